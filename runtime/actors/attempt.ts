import { isThenable } from '../../monitor/realms.js';
import type { Outcome } from '../core/actor-port.js';
import { ActorError, UsageError } from '../core/errors.js';
import { sharedController } from '../core/platform.js';
import { referenceTo, type Address, type Reference } from '../core/reference.js';
import type { EffectContext } from '../roles/messages.js';
import type { Context, Reminder } from './backend.js';
import type { Call, Draft, Entry, Reentry, Run } from './call.js';
import { Outward, type Caller } from './outward.js';
import { patch } from './patch.js';
import { copyArguments, copyData, isSameData } from './plain.js';
import type { Method } from './role.js';
import { CallSelf, Outgoing, type SelfHost } from './self.js';
import type { Completion, Stage } from './stage.js';
import { traceOf, type RunTrace } from './tracing.js';
import { checked } from './values.js';

const UNREAD: unique symbol = Symbol('unread');

/** One run of a call's method. It works on a copy of the state, so that nothing has changed until it commits. */
export class Attempt implements Run, Caller, SelfHost {
  readonly context: Context;
  readonly isQuery: boolean;
  #status: 'running' | 'ended' | 'abandoned' = 'running';
  #state: unknown = UNREAD;
  /** What the method has returned or thrown. */
  #outcome: Outcome | Outgoing | undefined;
  #steps: Outward | undefined;
  #tells: Outgoing[] | undefined;
  #reminders: Map<string, Reminder | undefined> | undefined;
  /** The reminders whose method has not been named yet. */
  #unnamed: Set<string> | undefined;
  #hasTailCall = false;
  /** One for each actor, so that `===`, `includes` and sets work on them. */
  #references: Map<string, Reference> | undefined;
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
    if (context.telemetry && !this.isRedo) this.trace = traceOf(context.telemetry, this.address, call, this.isQuery);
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

  beginReminder(name: string): void {
    (this.#unnamed ??= new Set()).add(name);
  }

  remind(name: string, reminder: Reminder | undefined): void {
    this.#assertOpen();
    this.#assertWrites('set or forget a reminder');
    this.#unnamed?.delete(name);
    (this.#reminders ??= new Map()).set(name, reminder);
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
      this.#assertOpen();
      this.#assertWrites(`run the effect ${name}`);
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
    if (!this.isRedo) this.#steps?.reportUnheeded();
    this.trace?.end('error' in completion.outcome ? completion.outcome : undefined);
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
    if (this.#unnamed?.size)
      throw new UsageError(
        `The reminder ${[...this.#unnamed][0]} calls nothing. Write self.remind(name, when).method(…).`,
      );
    const state = this.#checkedState();
    if (state !== this.call.base) this.#assertWrites('change the state');
    return { outcome, state, tells: this.#tells, reminders: this.#reminders, trace: this.trace?.carrier };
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
    this.#steps?.stop();
    this.#controller?.abort(this.#over());
  }

  /** A run that was given up goes on in silence, as nothing that it does has any effect. */
  #assertOpen(): void {
    if (this.#status === 'ended') throw this.#over();
  }

  #assertWrites(deed: string): void {
    if (!this.isQuery) return;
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
