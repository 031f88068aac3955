// Calls in transactions and watches are not stored and never replayed, so they run apart from an actor's queue.
import { isThenable } from '../../monitor/realms.js';
import type { Outcome } from '../core/actor-port.js';
import { ActorError } from '../core/errors.js';
import type { Address, Reference } from '../core/reference.js';
import type { Activation } from './activation.js';
import type { Changes, Context, Reminder } from './backend.js';
import { Intents, Outgoing } from './intents.js';
import { halt, Outstanding } from './outstanding.js';
import { patch } from './patch.js';
import { copyArguments, copyData, isSameData } from './plain.js';
import { References } from './references.js';
import { callEnded, notAQuery, readOnly, unknownMethod } from './refusals.js';
import type { Method } from './role.js';
import { CallSelf, type SelfHost } from './self.js';
import type { TableHost } from './tables/records.js';
import { methodOf } from './tables/row-calls.js';
import type { Edits } from './tables/row-store.js';
import { Tables } from './tables/tables.js';
import { RowView } from './tables/view.js';
import { traceOf, type RunTrace } from './tracing.js';
import { READ_STATE, WRITE_STATE, type Claim } from './transactions/claims.js';
import { checked } from './values.js';
import type { Invocation, Reply } from './verbs.js';

const UNREAD: unique symbol = Symbol('unread');

/** The transaction or the watch that a workspace is for. */
export interface Scope {
  /** Aborts when it is over. */
  readonly signal: AbortSignal;
  /** The transactions whose changes it goes on from, although they are not committed, in order. */
  readonly earlier: readonly { readonly changes?: Changes | undefined }[];
  /** If it cannot have the lock, it has been given up. */
  lock(claim: Claim): boolean;
  /** Gives nothing once it has been given up. */
  invoke(caller: number, invocation: Invocation): Promise<Outcome | undefined>;
}

/** One actor as a transaction or a watch has it. Nothing in it is seen by others before it is installed. */
export class Workspace {
  readonly runs: Set<WorkspaceRun> = new Set();
  readonly reminders: Map<string, Reminder | undefined> = new Map();
  /** The state as its calls have left it, if they have changed it. Nobody changes it in place. */
  written: { readonly state: unknown } | undefined;
  #rows: RowView | undefined;

  constructor(
    readonly actor: Activation,
    readonly scope: Scope,
  ) {}

  get state(): unknown {
    const latest = this.written ?? this.scope.earlier.findLast(({ changes }) => 'state' in changes!)?.changes;
    return latest ? latest.state : this.actor.committedState();
  }

  get rows(): RowView {
    const beneath = (): Edits[] => this.scope.earlier.flatMap(({ changes }) => changes!.rows?.edits ?? []);
    return (this.#rows ??= new RowView(this.actor.address.id, this.actor.rows, beneath));
  }

  get changes(): Changes | undefined {
    const { written, reminders } = this;
    const rows = this.#rows?.changes;
    if (written) return { state: written.state, rows, reminders };
    return rows || reminders.size > 0 ? { rows, reminders } : undefined;
  }

  async run(call: number, invocation: Invocation): Promise<Reply> {
    const { address, definition, fault } = this.actor;
    if (fault) throw fault;
    // No rollback reaches into a transaction or a watch.
    this.actor.timeline?.pin();
    if (invocation.readOnly && definition.methods.includes(invocation.method))
      throw notAQuery(address, invocation.method);
    // A call that comes back to the actor sees the state as the waiting calls have it.
    for (const waiting of this.runs) waiting.publish();
    const run = new WorkspaceRun(this, call, invocation);
    this.runs.add(run);
    try {
      return await run.perform();
    } finally {
      this.runs.delete(run);
    }
  }
}

/** One call in a workspace. A throw ends all of the work, so there is nothing to take back. */
class WorkspaceRun implements SelfHost, TableHost {
  readonly context: Context;
  readonly address: Address;
  readonly #isQuery: boolean;
  readonly #outstanding = new Outstanding();
  #state: unknown = UNREAD;
  /** What `#state` is a copy of. */
  #base: unknown;
  #intents: Intents | undefined;
  #references: References | undefined;
  #tables: Tables | undefined;
  #trace: RunTrace | undefined;
  #hasEnded = false;
  /** Other processes may hear of its children only once the store has them. */
  #births: Promise<void> | undefined;
  /** Fails the call, whatever its code goes on to do. */
  #fail!: (error: unknown) => void;

  constructor(
    readonly workspace: Workspace,
    readonly call: number,
    readonly invocation: Invocation,
  ) {
    ({ context: this.context, address: this.address } = workspace.actor);
    this.#isQuery = workspace.actor.definition.queries.has(invocation.method);
  }

  async perform(): Promise<Reply> {
    const { context, address, invocation } = this;
    const kind = this.#isQuery ? 'query' : 'call';
    const trace = (this.#trace = context.telemetry && traceOf(context.telemetry, address, invocation, kind, false));
    const onAbort = (): void => trace!.end(this.#hasEnded ? undefined : { error: this.signal.reason });
    if (trace) this.signal.addEventListener('abort', onAbort);
    try {
      const reply = await new Promise<Reply>(
        (resolve, reject) => void this.#reply().then(resolve, (this.#fail = reject)),
      );
      trace?.end(undefined);
      return reply;
    } catch (error) {
      trace?.end({ error });
      throw error;
    } finally {
      if (trace) this.signal.removeEventListener('abort', onAbort);
    }
  }

  async #reply(): Promise<Reply> {
    const { context, address, workspace } = this;
    const { method, args } = this.invocation;
    const [code, self, given] = [this.#code(), new CallSelf(this), copyArguments(args, this)];
    let result = this.#trace ? this.#trace.call(code, self, given) : code(self, ...given);
    if (isThenable(result)) result = await result;
    this.#intents?.check(address, method, result);
    const tail = result instanceof Outgoing ? result : undefined;
    const value = tail ? undefined : checked(context.backend, 'answer', address, method, result);
    while (!this.#outstanding.isEmpty) await this.#outstanding.drain(context.scheduler);
    if (this.#births) await this.#births;
    this.publish();
    this.#hasEnded = true;
    const { tells = [], reminders = [] } = this.#intents ?? {};
    for (const [name, reminder] of reminders)
      if (workspace.scope.lock(WRITE_STATE)) workspace.reminders.set(name, reminder);
    const trace = this.#trace?.carrier;
    const invocationOf = ({ target, method, args }: Outgoing): Invocation => ({
      actor: target.id,
      method,
      args,
      trace,
    });
    return {
      value,
      tail: tail && { ...invocationOf(tail), readOnly: this.#isQuery },
      isQuery: this.#isQuery,
      tells: tells.map(invocationOf),
      hasWritten: workspace.changes !== undefined,
      isContended: workspace.actor.locks?.isContended === true,
    };
  }

  #code(): Method {
    const { address, definition } = this.workspace.actor;
    const { method } = this.invocation;
    const code = methodOf(definition, method, this.context.checks);
    if (code) return code;
    throw unknownMethod(address, method, definition);
  }

  /** Makes its change of the state that of the workspace, and so of the other calls in the actor. */
  publish(): void {
    const { workspace, context, address } = this;
    if (this.#state === UNREAD || isSameData(this.#base, this.#state)) return;
    this.#assertWrites('change the state');
    const state = (this.#base = checked(context.backend, 'state', address, this.invocation.method, this.#state));
    if (!workspace.scope.lock(WRITE_STATE)) return;
    workspace.written = { state };
    for (const other of workspace.runs) {
      if (other === this || other.#state === UNREAD) continue;
      other.#state = patch(other.#state, other.#base, state, other);
      other.#base = state;
    }
  }

  // What `self`, references and tables call.

  /** Without the lock the run has been given up, and nothing comes of what it reads. */
  get state(): unknown {
    this.#assertOpen();
    if (this.#state !== UNREAD) return this.#state;
    this.workspace.scope.lock(READ_STATE);
    return (this.#state = copyData((this.#base = this.workspace.state), this));
  }

  set state(state: unknown) {
    void this.state;
    this.#state = state;
  }

  get signal(): AbortSignal {
    return this.workspace.scope.signal;
  }

  get tables(): Tables {
    return (this.#tables ??= new Tables(this, this.workspace.actor.definition.tables));
  }

  get rows(): RowView {
    return this.workspace.rows;
  }

  refer(target: Address): Reference {
    return (this.#references ??= new References(this.context.directory, this)).to(target);
  }

  prepare(target: Address, method: string, args: unknown[]): Outgoing {
    this.#assertOpen();
    return new Outgoing(target, method, checked(this.context.backend, 'arguments', target, method, args));
  }

  intend(deed?: string): Intents {
    this.assertTables(deed);
    return (this.#intents ??= new Intents());
  }

  invoke(target: Address, method: string, args: unknown[]): Promise<unknown> {
    try {
      return this.#send(target.id, method, this.prepare(target, method, args).args);
    } catch (error) {
      return this.#refuse(error);
    }
  }

  get spawner(): string {
    return this.context.directory.newId();
  }

  /** By the time that the transaction is over here, whoever has kept the child holds it. */
  adopt(child: string): void {
    const { signal, context } = this;
    if (signal.aborted) return;
    context.backend.spawn(child);
    const hold = context.holds.open().add(child);
    signal.addEventListener('abort', () => hold.release());
    this.#births = context.backend.stored();
  }

  effect(name: string): Promise<unknown> {
    const { id } = this.address;
    const { method } = this.invocation;
    if (this.#isQuery) return this.#refuse(readOnly(this.address, method, `run the effect ${name}`));
    const message = `${id}.${method} cannot run the effect ${name} in a transaction, which may be aborted or run again. Pass its result in as an argument, or tell a method that runs it after the commit.`;
    return this.#refuse(new ActorError('effect-in-transaction', id, message));
  }

  assertTables(deed?: string): void {
    this.#assertOpen();
    if (deed !== undefined) this.#assertWrites(deed);
  }

  lock(claim: Claim): boolean {
    return this.workspace.scope.lock(claim);
  }

  track(work: Promise<unknown>): void {
    this.#outstanding.add(work).catch((error: unknown) => this.#fail(error));
  }

  callRows(actor: string, method: string, args: unknown[]): Promise<unknown> {
    return this.#ask(actor, method, args);
  }

  #send(actor: string, method: string, args: unknown[]): Promise<unknown> {
    return this.#outstanding.add(this.#ask(actor, method, args).then((value) => copyData(value, this)));
  }

  async #ask(actor: string, method: string, args: unknown[]): Promise<unknown> {
    const invocation = { actor, method, args, readOnly: this.#isQuery, trace: this.#trace?.carrier };
    if (this.#births) await this.#births;
    const outcome = await this.workspace.scope.invoke(this.call, invocation);
    if (outcome && 'error' in outcome) throw outcome.error;
    return outcome ? outcome.value : halt();
  }

  #refuse(error: unknown): Promise<never> {
    const refusal = Promise.reject<never>(error);
    if (!this.#hasEnded) this.track(refusal);
    return refusal;
  }

  #assertOpen(): void {
    if (this.#hasEnded) throw callEnded(this.address, this.invocation.method, true);
  }

  #assertWrites(deed: string): void {
    if (this.#isQuery) throw readOnly(this.address, this.invocation.method, deed);
  }
}
