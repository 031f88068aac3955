import { isThenable } from '../../monitor/realms.js';
import type { Outcome } from '../core/actor-port.js';
import { ActorError, messageOf, UsageError } from '../core/errors.js';
import { fingerprintOf } from '../core/fingerprint.js';
import { sharedController } from '../core/platform.js';
import { referenceTo, type Address, type Reference } from '../core/reference.js';
import type { EffectContext } from '../roles/messages.js';
import { Heedful } from '../roles/promises.js';
import type { Context, Reminder } from './backend.js';
import type { Call, Draft, Entry, Reentry, Run } from './call.js';
import type { Definition } from './definition.js';
import { patch } from './patch.js';
import { copyArguments, copyData, isSameData } from './plain.js';
import type { Request } from './request.js';
import type { Method } from './role.js';
import { CallSelf, Outgoing, type SelfHost } from './self.js';
import { Steps, type Step, type Stepper } from './steps.js';
import { traceOf, type RunTrace } from './tracing.js';
import { checked } from './values.js';

/** A chain that grows beyond this is taken for a recursion without end. */
const LONGEST_CHAIN = 1000;

/** What a call leaves behind. After an error, that is its outcome alone. */
export interface Completion {
  /** A request is a tail call. */
  readonly outcome: Outcome | Outgoing;
  /** It is the call's `base` itself, if nothing has changed. */
  readonly state: unknown;
  readonly tells?: readonly Outgoing[] | undefined;
  readonly reminders?: ReadonlyMap<string, Reminder | undefined> | undefined;
  readonly trace?: Request['trace'];
}

/** The actor, as a run of one of its calls sees it. */
export interface Stage {
  readonly context: Context;
  readonly address: Address;
  readonly definition: Definition;
  /** The innermost call that has begun. */
  readonly top: Call | undefined;
  readonly isRedo: boolean;
  record(call: Call, entry: Entry): void;
  saveDraft(call: Call, draft: Draft): void;
  /** Has the actor let a re-entrant call in, or else tell the run to proceed. */
  wake(): void;
  /** Says whether the call's run has been given up. */
  crashes(call: Call): boolean;
  complete(call: Call, completion: Completion): void;
  differs(call: Call, error: ActorError): void;
}

const UNREAD: unique symbol = Symbol('unread');

/** One run of a call's method. It works on a copy of the state, so that nothing has changed until it commits. */
export class Attempt implements Run, Stepper, SelfHost {
  readonly context: Context;
  readonly #isQuery: boolean;
  #status: 'running' | 'ended' | 'abandoned' = 'running';
  #state: unknown = UNREAD;
  /** What the method has returned or thrown. */
  #outcome: Outcome | Outgoing | undefined;
  #steps: Steps | undefined;
  #tells: Outgoing[] | undefined;
  #reminders: Map<string, Reminder | undefined> | undefined;
  #hasTailCall = false;
  #failures: [result: Heedful<unknown>, error: unknown][] | undefined;
  /** One for each actor, so that `===`, `includes` and sets work on them. */
  #references: Map<string, Reference> | undefined;
  #controller: AbortController | undefined;
  #trace: RunTrace | undefined;

  constructor(
    readonly stage: Stage,
    readonly call: Call,
  ) {
    this.context = stage.context;
    this.#isQuery = stage.definition.queries.has(call.request.method);
  }

  start(method: Method): void {
    const { call, context } = this;
    if (context.telemetry && !this.isRedo) this.#trace = traceOf(context.telemetry, this.address, call, this.#isQuery);
    if (call.record) this.#stepper.later();
    let result;
    try {
      const self = new CallSelf(this);
      const args = copyArguments(call.request.args, this);
      result = this.#trace ? this.#trace.call(method, self, args) : method(self, ...args);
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
    let reference = this.#references?.get(target.id);
    if (!reference) {
      reference = referenceTo(this.context.directory.resolve(target), this);
      (this.#references ??= new Map()).set(target.id, reference);
    }
    return reference;
  }

  prepare(target: Address, method: string, args: unknown[]): Outgoing {
    this.#assertOpen();
    return new Outgoing(target, method, checked(this.context.backend, 'arguments', target, method, args));
  }

  tell(outgoing: Outgoing): void {
    this.#assertWrites(`tell ${outgoing.target.id}`);
    (this.#tells ??= []).push(outgoing);
  }

  tailCall(outgoing: Outgoing): Outgoing {
    this.#hasTailCall = true;
    return outgoing;
  }

  remind(name: string, reminder: Reminder | undefined): void {
    this.#assertOpen();
    this.#assertWrites('set or forget a reminder');
    (this.#reminders ??= new Map()).set(name, reminder);
  }

  invoke(target: Address, method: string, given: unknown[]): Promise<unknown> {
    return this.#step(() => {
      const { args } = this.prepare(target, method, given);
      const kind = target.signature?.queries.has(method) ? 'query' : 'call';
      const name = this.#stepper.isOrdered ? `${kind} ${target.id}.${method}(${fingerprintOf(args)})` : kind;
      return { name, type: target.type, start: (step) => this.#send(step, new Outgoing(target, method, args)) };
    });
  }

  effect(name: string, effect: (context: EffectContext) => unknown): Promise<unknown> {
    return this.#step(() => {
      this.#assertOpen();
      this.#assertWrites(`run the effect ${name}`);
      return { name: `effect ${name}`, start: (step) => void this.#runEffect(step, name, effect) };
    });
  }

  // Steps.

  get #stepper(): Steps {
    // A re-entrant call may have to be made again, if the call that it has re-entered throws.
    return (this.#steps ??= new Steps(this, this.context.backend.replays || !!this.call.next || this.isRedo));
  }

  #step(describe: () => Step): Promise<unknown> {
    let step;
    try {
      step = describe();
    } catch (error) {
      return Promise.reject(error);
    }
    const outcome = this.#stepper.make(step);
    const result: Heedful<unknown> = new Heedful((resolve, reject) => {
      void outcome.then((outcome) => {
        if ('value' in outcome) return resolve(copyData(outcome.value, this));
        (this.#failures ??= []).push([result, outcome.error]);
        reject(outcome.error);
      });
    });
    return result.excuse();
  }

  #send(step: string, { target, method, args }: Outgoing): void {
    const { backend, directory } = this.context;
    const { id, method: own, chain: outer, readOnly } = this.call.request;
    if (backend.knows(target.type) === false) return this.#refuse(step, directory.unknown(target));
    if (outer.length >= LONGEST_CHAIN) {
      const message = `${this.address.id}.${own} is called through ${LONGEST_CHAIN} others, and calls on. Use a tail call for a loop.`;
      return this.#refuse(step, new ActorError('deadlock', target.id, message));
    }
    const chain = [...outer, { actor: this.address.id, call: id, method: own }];
    const trace = this.#trace?.carrier;
    const request: Request = { id: directory.newId(), method, args, chain, replyTo: { step }, trace };
    this.record({ kind: 'sent', step });
    backend.send(target.id, {
      kind: 'request',
      request: this.#isQuery || readOnly ? { ...request, readOnly: true } : request,
    });
  }

  #refuse(step: string, error: unknown): void {
    this.record({ kind: 'outcome', step, outcome: { error } });
  }

  async #runEffect(step: string, name: string, effect: (context: EffectContext) => unknown): Promise<void> {
    const { backend } = this.context;
    // The outside must not see work that could yet be lost.
    await backend.stored();
    if (this.#status !== 'running') return;
    const key = `${this.address.id}/${this.call.request.id}/${name}/${step.slice(step.lastIndexOf('#') + 1)}`;
    const run = (): unknown => effect({ key, signal: this.signal });
    let outcome: Outcome;
    try {
      const result = await (this.#trace ? this.#trace.effect(name, key, run) : run());
      outcome = { value: checked(backend, 'result', this.address, name, result) };
    } catch (error) {
      outcome = { error };
    }
    if (this.#status !== 'running' || this.crashes()) return;
    this.record({ kind: 'outcome', step, outcome });
    this.proceed();
  }

  /** An error that the method has not waited for must neither end the process nor go unnoticed. */
  #reportUnheeded(): void {
    const { id } = this.address;
    for (const [{ isHeeded }, error] of this.#failures!) {
      const message = `A call or an effect that ${id}.${this.call.request.method} did not await has failed: ${messageOf(error)}`;
      if (!isHeeded && !this.isRedo) this.context.backend.report('call-failed', message, id);
    }
  }

  get isActive(): boolean {
    return this.#status === 'running' && this.stage.top === this.call;
  }

  get hasReturned(): boolean {
    return this.#outcome !== undefined;
  }

  get isRedo(): boolean {
    return this.stage.isRedo;
  }

  get isSettling(): boolean {
    return this.#steps?.isSettling === true;
  }

  record(entry: Entry): void {
    this.stage.record(this.call, entry);
  }

  crashes(): boolean {
    return this.stage.crashes(this.call);
  }

  draft(): Draft {
    return { state: this.#checkedState(), at: this.#steps?.given ?? 0 };
  }

  saveDraft(): void {
    this.stage.saveDraft(this.call, this.draft());
  }

  reentered(reentry: Reentry): void {
    this.#stepper.given++;
    this.apply(reentry);
  }

  apply({ before, after }: Reentry): void {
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
    const message =
      `${id}.${this.call.request.method} has run again, and has not repeated its ${missing.replace(/(\(\w+\))?#\d+$/, '')} with the same arguments. ` +
      'Compute in an effect whatever can differ between runs, such as the time or a random value.';
    this.stage.differs(this.call, new ActorError('replay-mismatch', id, message));
  }

  // The end.

  #returned(result: unknown): void {
    if (result instanceof Outgoing) return this.#ended(result);
    const { method } = this.call.request;
    let outcome;
    try {
      if (this.#hasTailCall) throw new UsageError(`${this.address.id}.${method} must return what its tail call gives.`);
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
    if (this.#failures) this.#reportUnheeded();
    this.#trace?.end('error' in completion.outcome ? completion.outcome : undefined);
    this.stage.complete(this.call, completion);
  }

  /** Gives a promise while it is not known whether they exist. */
  #checkReceivers(): Promise<void> | undefined {
    const outcome = this.#outcome!;
    if ('error' in outcome || (!this.#tells && !this.#hasTailCall)) return undefined;
    for (const { target } of [...(this.#tells ?? []), ...(outcome instanceof Outgoing ? [outcome] : [])]) {
      const known = this.context.backend.knows(target.type);
      if (known === false) throw this.context.directory.unknown(target);
      if (known !== true) return known;
    }
    return undefined;
  }

  #completion(): Completion {
    const outcome = this.#outcome!;
    if ('error' in outcome) return { outcome, state: this.call.base };
    const state = this.#checkedState();
    if (state !== this.call.base) this.#assertWrites('change the state');
    return { outcome, state, tells: this.#tells, reminders: this.#reminders, trace: this.#trace?.carrier };
  }

  #checkedState(): unknown {
    const { base, request } = this.call;
    if (this.#state === UNREAD || isSameData(base, this.#state)) return base;
    return checked(this.context.backend, 'state', this.address, request.method, this.#state);
  }

  abandon(): void {
    if (this.#status !== 'running') return;
    this.#close('abandoned');
    this.#trace?.end({ error: this.#over() });
  }

  #close(status: 'ended' | 'abandoned'): void {
    this.#status = status;
    this.#steps?.stop();
    this.#controller?.abort(this.#over());
  }

  /** A run that was given up goes on in silence, as nothing that it does has any effect. */
  #assertOpen(): void {
    if (this.#status === 'ended') throw this.#over();
  }

  #assertWrites(deed: string): void {
    if (!this.#isQuery) return;
    const { id } = this.address;
    const message = `${id}.${this.call.request.method} is a query, and may not ${deed}. Move it to \`methods\`.`;
    throw new ActorError('read-only', id, message);
  }

  #over(): ActorError {
    const { id } = this.address;
    const reason = this.#status === 'ended' ? 'has ended. Await its work, or set a reminder' : 'was given up';
    return new ActorError('call-ended', id, `This run of ${id}.${this.call.request.method} ${reason}.`);
  }
}
