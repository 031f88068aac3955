import type { Action } from '../../monitor/format/machine.js';
import type { LinkedRegion } from '../../monitor/machine.js';
import { nextEdges, stepOf, Violation, type Step } from '../../monitor/violation.js';
import type { Cast } from './behaviour.js';
import { copyState, copyValues } from '../core/copy.js';
import type {
  EffectContext,
  Endpoint,
  Message,
  Preemption,
  ReceiveOptions,
  ScopeOutcome,
  TryOutcome,
} from './messages.js';
import { UsageError } from '../core/errors.js';
import { pace } from '../core/scheduler.js';
import { runParallel, runScope, runTry, type Branch } from './blocks.js';
import { runEffect, sleep, spawn } from './effects.js';
import { excused, Promised, type Convert } from './promises.js';
import { Request, WAIT, type Cues, type Occurrence, type RequestOptions, type Waiter } from './request.js';
import type { RoleRunner } from './runner.js';

/** What a send gives when it has nothing to wait for. */
export const RESOLVED: Promise<void> = Promise.resolve();
const NOTHING: never[] = [];

const after = (pause: Promise<void>, result: unknown): Promise<unknown> => pause.then(() => result);

/** The endpoint of one run of a role, for its whole protocol or for one block. It keeps the requests that must wait. */
export class RoleEndpoint implements Endpoint {
  /** In the order in which they were made. Never changed in place, as serving one can add or end others. */
  requests: readonly Request[] = NOTHING;
  /** Makes the error for any further use. Errors are costly, and most closed handles are never used again. */
  #closed: (() => unknown) | undefined;
  #controller: AbortController | undefined;
  /** Set by `scope` and `try` on the handle of their body. */
  onPreempt: ((preemption: Preemption) => void) | undefined;
  onClose: ((reason: () => unknown) => void) | undefined;
  /** The code of this level of a `try` is still running, so the role cannot leave yet. */
  unconfirmable = false;
  /** Handlers need not await their sends, so a violation is thrown at once, and the driver waits for `unsent`. */
  driven = false;
  unsent: Promise<unknown> | undefined;

  constructor(
    readonly runner: RoleRunner,
    readonly region: LinkedRegion,
  ) {}

  get session(): string {
    return this.runner.host.id;
  }

  get role(): string {
    return this.runner.name;
  }

  get index(): number | undefined {
    return this.runner.machine.role.family?.index;
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.#closed) this.#controller.abort(this.#closed());
    }
    return this.#controller.signal;
  }

  get saved(): unknown {
    return this.runner.saved;
  }

  get isAborted(): boolean {
    return this.#controller?.signal.aborted === true;
  }

  get isClosed(): boolean {
    return this.#closed !== undefined;
  }

  send(to: string, label: string, ...payload: unknown[]): Promise<void> {
    return this.act('send', to, label, payload);
  }

  connect(to: string, label = '', ...payload: unknown[]): Promise<void> {
    return this.act('connect', to, label, payload);
  }

  disconnect(from: string): Promise<void> {
    return this.act('disconnect', from, '', NOTHING);
  }

  interrupt(label: string, ...payload: unknown[]): Promise<void> {
    return this.act('send', '', label, payload);
  }

  receive(from?: string, options?: ReceiveOptions): Promise<Message> {
    return this.listen('receive', from, options) as Promise<Message>;
  }

  accept(from?: string): Promise<Message> {
    return this.listen('accept', from) as Promise<Message>;
  }

  /** For drivers, which enter and leave blocks without saying so: whatever happens to the role next. */
  next(options: RequestOptions & { cues: Cues }): Promise<Occurrence> {
    return this.listen('next', undefined, options) as Promise<Occurrence>;
  }

  par<Values>(branches: Branch | readonly Branch[]): Promise<Values> {
    return excused(this, runParallel(this, branches)) as Promise<Values>;
  }

  scope<Value>(body: (me: Endpoint) => Value | Promise<Value>): Promise<ScopeOutcome<Value>> {
    return excused(this, runScope(this, body));
  }

  try<Value>(level: (me: Endpoint, crashed: readonly string[]) => Value | Promise<Value>): Promise<TryOutcome<Value>> {
    return excused(this, runTry(this, level));
  }

  spawn(roles: Cast, protocol?: string): Promise<Record<string, unknown>> {
    return excused(this, spawn(this, roles, protocol));
  }

  allowed(): Step[] {
    return nextEdges(this.runner.monitor, this.region).map(stepOf);
  }

  canSend(to: string, label: string): boolean {
    return this.allowed().some((step) => step.action === 'send' && step.peer === to && step.label === label);
  }

  members(family: string): string[] {
    const { name, roles } = this.runner.machine.protocol;
    const members = roles.filter((role) => role.family?.name === family).map((role) => role.name);
    if (members.length === 0) throw new UsageError(`${name} has no role family ${family}.`);
    return members;
  }

  timeLeft(): number {
    const deadline = this.runner.monitor.deadline(this.region);
    return deadline ? Math.max(0, deadline.closes - this.runner.now()) / 1000 : Infinity;
  }

  sleep(milliseconds: number): Promise<void> {
    return excused(this, sleep(this, milliseconds));
  }

  save(state: unknown): void {
    this.assertOpen();
    for (let { owner } = this.region; owner; { owner } = owner.region) {
      if (owner.kind === 'parallel')
        throw new UsageError('A parallel branch cannot save. Save before or after the par.');
    }
    this.runner.save(copyState(state));
  }

  effect<Value>(name: string, run: (context: EffectContext) => Value | Promise<Value>): Promise<Value> {
    return excused(this, runEffect(this, name, run));
  }

  /** A step of the role's own. The payload list becomes the message's. */
  act(action: Action, peer: string, label: string, payload: unknown[]): Promise<void> {
    const sent = this.#perform(new Request(action, peer, label, copyValues(payload), false)) as Promise<void>;
    if (this.driven && sent !== RESOLVED) {
      this.unsent = sent.catch((error: unknown) => {
        if (error instanceof Violation && !this.#closed) this.runner.host.crashed(this.runner, error);
      });
    }
    return sent;
  }

  listen(action: Request['action'], from?: string, options?: RequestOptions, convert?: Convert): Promise<unknown> {
    return this.#perform(new Request(action, from, '', NOTHING, true, options), convert);
  }

  #perform(request: Request, convert?: Convert): Promise<unknown> {
    let result;
    try {
      result = this.attempt(request);
    } catch (error) {
      if (this.driven) throw error;
      return this.#closed ? excused(this, Promise.reject(error)) : Promise.reject(error);
    }
    if (result === WAIT) {
      const waiter = new Promised(convert);
      this.park(request, waiter);
      return waiter.promise;
    }
    if (!convert) return result === undefined ? RESOLVED : Promise.resolve(result);
    return result instanceof Promise ? result.then(convert.from.bind(convert)) : Promise.resolve(convert.from(result));
  }

  /** Gives the result of a new request, or a promise of it when the role has to let others run first, or `WAIT`. */
  attempt(request: Request): unknown {
    this.assertOpen();
    const behindSend = this.requests.length > 0 && this.requests.some(({ incoming }) => !incoming);
    const result = behindSend ? WAIT : this.runner.attempt(this, request);
    if (result === WAIT) {
      this.assertOpen();
      return WAIT;
    }
    this.runner.moved(this);
    // A role cannot take more messages than were sent, unless it may go on without them.
    const pause = request.incoming && !this.runner.machine.lossy ? undefined : pace();
    return pause ? after(pause, result) : result;
  }

  park(request: Request, waiter: Waiter): void {
    request.waiter = waiter;
    this.requests = this.requests.length === 0 ? [request] : [...this.requests, request];
    if (request.incoming) this.runner.host.resting(this.runner);
  }

  /** Meets the first waiting request that can be met now, and says whether there was one. */
  serve(): boolean {
    for (const request of this.requests) {
      let result;
      try {
        result = this.runner.attempt(this, request);
      } catch (error) {
        this.#remove(request).waiter!.reject(error, false);
        return true;
      }
      if (result !== WAIT) {
        this.#remove(request).waiter!.resolve(result);
        return true;
      }
      // Sends keep their order, and what was asked for after one has to wait for it.
      if (!request.incoming || this.#closed) break;
    }
    return false;
  }

  #remove(request: Request): Request {
    request.cancel?.();
    this.requests = this.requests.length <= 1 ? NOTHING : this.requests.filter((other) => other !== request);
    return request;
  }

  assertOpen(): void {
    if (this.#closed) throw this.#closed();
  }

  /** Stops the work in hand. The handle stays usable, and `renewSignal` readies it for the work that follows. */
  abort(reason: () => unknown, requests: readonly Request[] = this.requests): void {
    for (const request of requests) this.#remove(request).waiter!.reject(reason(), true);
    if (!this.#closed) this.#controller ??= new AbortController();
    this.#controller?.abort(reason());
  }

  /** Stops the work in hand, with a fresh signal for what follows. It makes no signal that nobody has read. */
  abortAndRenew(reason: unknown): void {
    for (const request of this.requests) this.#remove(request).waiter!.reject(reason, true);
    this.#controller?.abort(reason);
    this.renewSignal();
  }

  renewSignal(): void {
    if (this.#controller?.signal.aborted && !this.#closed) this.#controller = undefined;
  }

  close(reason: () => unknown): void {
    if (this.#closed) return;
    this.#closed = reason;
    this.abort(reason);
    this.onClose?.(reason);
  }
}
