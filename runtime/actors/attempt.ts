import { isThenable } from '../../monitor/realms.js';
import type { Outcome } from '../core/actor-port.js';
import { ActorError } from '../core/errors.js';
import { sharedController } from '../core/platform.js';
import type { Address, Reference } from '../core/reference.js';
import type { EffectContext } from '../roles/messages.js';
import type { Context } from './backend.js';
import type { Call, Draft, Entry, Reentry, Run } from './call.js';
import { Intents, Outgoing } from './intents.js';
import { Outward, type Caller } from './outward.js';
import { patch } from './patch.js';
import { copyArguments, copyData, isSameData } from './plain.js';
import { References } from './references.js';
import { callEnded, readOnly } from './refusals.js';
import type { Method } from './role.js';
import { CallSelf, type SelfHost } from './self.js';
import type { Completion, Stage } from './stage.js';
import type { RowChanges } from './tables/committed.js';
import { CallTables, type TableUser } from './tables/in-calls.js';
import type { Tables } from './tables/tables.js';
import { kindOf, traceOf, type RunTrace } from './tracing.js';
import { checked } from './values.js';

const UNREAD: unique symbol = Symbol('unread');
const NO_INTENTS: Partial<Intents> = {};

/** One run of a call's method. It works on a copy of the state, so that nothing has changed until it commits. */
export class Attempt implements Run, Caller, SelfHost, TableUser {
  readonly context: Context;
  readonly isQuery: boolean;
  #status: 'running' | 'ended' | 'abandoned' = 'running';
  #state: unknown = UNREAD;
  /** What the method has returned or thrown. */
  #outcome: Outcome | Outgoing | undefined;
  #steps: Outward | undefined;
  #intents: Intents | undefined;
  #references: References | undefined;
  #tables: CallTables | undefined;
  #controller: AbortController | undefined;
  trace: RunTrace | undefined;

  constructor(
    readonly stage: Stage,
    readonly call: Call,
  ) {
    this.context = stage.context;
    this.isQuery = stage.definition.queries.has(call.request.method);
  }

  start(method: Method): void {
    const { call, context } = this;
    if (context.telemetry && !this.isRedo)
      this.trace = traceOf(
        context.telemetry,
        this.address,
        call.request,
        kindOf(call.request, this.isQuery),
        !!call.record,
      );
    if (call.record) this.#outward.later();
    let result;
    try {
      const self = new CallSelf(this);
      const args = copyArguments(call.request.args, this);
      result = this.trace ? this.trace.call(method, self, args) : method(self, ...args);
    } catch (error) {
      return this.#ended({ error });
    }
    if (!isThenable(result)) return this.#returned(result);
    result.then(
      (value) => this.#returned(value),
      (error: unknown) => this.#ended({ error }),
    );
  }

  // What `self` and references call.

  get address(): Address {
    return this.stage.address;
  }

  get state(): unknown {
    this.#assertOpen();
    if (this.#state === UNREAD) this.#state = copyData(this.call.base, this);
    return this.#state;
  }

  set state(state: unknown) {
    this.#assertOpen();
    this.#state = state;
  }

  get signal(): AbortSignal {
    this.#controller ??= sharedController();
    if (this.#status !== 'running') this.#controller.abort(this.#over());
    return this.#controller.signal;
  }

  refer(target: Address): Reference {
    return (this.#references ??= new References(this.context.directory, this)).to(target);
  }

  prepare(target: Address, method: string, args: unknown[]): Outgoing {
    this.#assertOpen();
    return new Outgoing(target, method, checked(this.context.backend, 'arguments', target, method, args));
  }

  intend(deed?: string): Intents {
    this.assertMay(deed);
    return (this.#intents ??= new Intents());
  }

  get tables(): Tables {
    return (this.#tables ??= new CallTables(this)).tables;
  }

  assertMay(deed: string | undefined): void {
    this.#assertOpen();
    if (deed !== undefined && this.isQuery) throw readOnly(this.address, this.call.request.method, deed);
  }

  get spawner(): string {
    return this.call.request.id;
  }

  adopt(child: string): void {
    if (this.isRunning) this.stage.adopt(child);
  }

  holdFor(work: Promise<unknown>): void {
    this.#outward.holdFor(work);
  }

  invoke(target: Address, method: string, args: unknown[]): Promise<unknown> {
    try {
      return this.#outward.call(this.prepare(target, method, args));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  effect(name: string, effect: (context: EffectContext) => unknown): Promise<unknown> {
    try {
      this.assertMay(`run the effect ${name}`);
      return this.#outward.effect(name, effect);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  // What its steps call.

  get #outward(): Outward {
    // A re-entrant call may have to be made again, if the call that it has re-entered throws.
    return (this.#steps ??= new Outward(this, this.context.backend.replays || !!this.call.next || this.isRedo));
  }

  get isRunning(): boolean {
    return this.#status === 'running';
  }

  get isActive(): boolean {
    return this.#status === 'running' && this.stage.top === this.call;
  }

  get hasReturned(): boolean {
    return this.#outcome !== undefined;
  }

  get isRedo(): boolean {
    return this.stage.redo !== undefined;
  }

  get isSettling(): boolean {
    return this.#steps?.isBusy === true;
  }

  record(entry: Entry): void {
    this.stage.record(this.call, entry);
  }

  crashes(): boolean {
    return this.stage.crashes(this.call);
  }

  restart(): void {
    this.stage.restart();
  }

  draft(): Draft {
    return { state: this.#checkedState(), at: this.#steps?.given ?? 0 };
  }

  saveDraft(): void {
    this.stage.saveDraft(this.call, this.draft());
  }

  reentered(reentry: Reentry): void {
    this.#outward.given++;
    this.#patch(reentry.before, reentry.after);
  }

  apply(reentry: Reentry): Promise<void> | undefined {
    if (!this.stage.redo) return void this.#patch(reentry.before, reentry.after);
    const before = copyData(this.state);
    return this.stage.redo(reentry, before).then((after) => this.#patch(before, after));
  }

  #patch(before: unknown, after: unknown): void {
    this.#state = patch(this.state, before, after, this);
  }

  proceed(): void {
    this.#steps?.proceed();
  }

  wake(): void {
    if (this.#status === 'running') this.stage.wake();
  }

  differs(missing: string): void {
    const { id } = this.address;
    const step =
      missing.replace(/(\(\w+\))?#\d+$/, '') + (missing.startsWith('effect ') ? '' : ' with the same arguments');
    const message =
      `${id}.${this.call.request.method} has run again, and has not repeated its ${step} before it went on. ` +
      'Either its code has changed, or it uses the time or a random value outside an effect.';
    this.stage.differs(this.call, new ActorError('replay-mismatch', id, message));
  }

  // The end.

  #returned(result: unknown): void {
    if (result instanceof Outgoing) return this.#ended(result);
    const { method } = this.call.request;
    let outcome;
    try {
      outcome = { value: checked(this.context.backend, 'answer', this.address, method, result) };
    } catch (error) {
      outcome = { error };
    }
    this.#ended(outcome);
  }

  #ended(outcome: Outcome | Outgoing): void {
    this.#outcome = outcome;
    if (this.#steps) this.#steps.proceed();
    else this.commit();
  }

  commit(): void {
    if (this.#status !== 'running') return;
    let completion: Completion;
    try {
      const known = this.#checkReceivers();
      if (known) return void known.then(() => this.#ended(this.#outcome!));
      completion = this.#completion();
    } catch (error) {
      completion = { outcome: { error }, state: this.call.base };
    }
    if (this.crashes()) return;
    this.#close('ended');
    if (!this.isRedo) this.#steps?.reportUnheeded();
    this.trace?.end('error' in completion.outcome ? completion.outcome : undefined);
    this.stage.complete(this.call, completion);
  }

  /** Gives a promise while it is not known whether they exist. */
  #checkReceivers(): Promise<void> | undefined {
    const outcome = this.#outcome!;
    if ('error' in outcome || !this.#intents) return undefined;
    for (const { target } of [...this.#intents.tells, ...(outcome instanceof Outgoing ? [outcome] : [])]) {
      const known = this.context.backend.knows(target.type);
      if (known === false) throw this.context.directory.unknown(target);
      if (known !== true) return known;
    }
    return undefined;
  }

  #completion(): Completion {
    const outcome = this.#outcome!;
    if ('error' in outcome) return { outcome, state: this.call.base };
    const { request, base } = this.call;
    const rows = this.#tables?.changes();
    const state = this.#checkedState();
    if (state !== base) this.assertMay('change the state');
    this.#intents?.check(this.address, request.method, outcome);
    const { tells, reminders } = this.#intents ?? NO_INTENTS;
    const rowsBefore = rows && ((): RowChanges => this.#tables!.rows.inverse);
    return { outcome, state, rows, rowsBefore, tells, reminders, trace: this.trace?.carrier };
  }

  #checkedState(): unknown {
    const { base, request } = this.call;
    if (this.#state === UNREAD || isSameData(base, this.#state)) return base;
    return checked(this.context.backend, 'state', this.address, request.method, this.#state);
  }

  abandon(): void {
    if (this.#status !== 'running') return;
    this.#close('abandoned');
    this.trace?.end({ error: this.#over() });
  }

  #close(status: 'ended' | 'abandoned'): void {
    this.#status = status;
    this.#steps?.close();
    this.#controller?.abort(this.#over());
  }

  /** A run that was given up goes on in silence, as nothing that it does has any effect. */
  #assertOpen(): void {
    if (this.#status === 'ended') throw this.#over();
  }

  #over(): ActorError {
    return callEnded(this.address, this.call.request.method, this.#status === 'ended');
  }
}
