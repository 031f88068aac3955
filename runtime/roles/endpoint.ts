import type { Action } from '../../monitor/format/machine.js';
import { edgeOf } from '../../monitor/machine.js';
import { Violation, type Step } from '../../monitor/violation.js';
import { copy, copyState, copyValues } from '../core/copy.js';
import { UsageError } from '../core/errors.js';
import { holdReceives, replaceAbandoned, WaitingReceive } from './abandoned-receives.js';
import { RoleHolder } from './actor-calls.js';
import type { Cast, Endpoint } from './behaviour.js';
import { allowedIn, runParallel, runScope, runTry, type Branch } from './blocks.js';
import { runEffect, runSubsession, sleep } from './effects.js';
import { Fiber } from './fiber.js';
import type { CuedOptions, EffectContext, Message, ReceiveOptions, ScopeOutcome, TryOutcome } from './messages.js';
import { excused, Promised, refused, RESOLVED, WaitingSend, type Convert } from './promises.js';
import { membersOf } from './members.js';
import { receivePlain, sendPlain } from './plain.js';
import { pause, pauseReceives, resumeCues } from './races.js';
import { Request, WAIT, type Cue, type Cues, type Occurrence, type RequestOptions, type Waiter } from './request.js';
import type { RoleState } from './role-state.js';
import { breakDeadlocks } from './room.js';

const NOTHING: never[] = [];

const ARGUMENTS: Convert = { from: (cue) => (cue as Cue).args };

const after = (pause: Promise<void>, result: unknown): Promise<unknown> =>
  result === undefined ? pause : pause.then(() => result);

/** The `me` of role code. It turns each call into a request, which is met at once or waits in the fiber. */
export class RoleEndpoint extends Fiber<RoleState> implements Endpoint {
  /** Handlers need not await their sends, so a violation is thrown at once, and their driver waits for this. */
  unsent: Promise<unknown> | undefined;
  /** The last request was a receive that was met at once. It has won any race against a cue. */
  #hasJustReceived = false;
  /** No promise has settled since a receive was met at once, so a further one is asked for together with it. */
  #isReceiptUnread = false;
  #onReceiptRead: (() => void) | undefined;
  /** The code that is running has taken a cue at once. What else it asks for belongs to a race that the cue has won. */
  #hasJustCued = false;

  get session(): string {
    return this.runner.host.id;
  }

  get role(): string {
    return this.runner.name;
  }

  get index(): number | undefined {
    return this.runner.machine.role.family?.index;
  }

  get saved(): unknown {
    return this.runner.saved;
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

  cued<Args extends unknown[]>(name: string, { state, lasting }: CuedOptions = {}): Promise<Args> {
    if (typeof name !== 'string') throw new UsageError('`cued` takes the name of a cue.');
    if (this.driven) throw new UsageError(`${this.role} is written as handlers, which take cues in \`cues\`.`);
    if (this.#hasJustCued) return new Promise(() => {});
    const shown = copy(state);
    const options = { cues: 'always', name, lasting, view: () => copy(shown) } as const;
    for (const earlier of this.requests) if (earlier.options?.name === name) this.dequeue(earlier);
    if (this.#hasJustReceived) pause(this, 'cues');
    return this.listen('cued', undefined, options, ARGUMENTS) as Promise<Args>;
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
    // The step is taken when the child has ended well, so that a failed child leaves its parent before the step.
    const spawned = runSubsession(this, roles, protocol).then(async ([{ peer, label }, results]) => {
      await this.act('spawn', peer, label, []);
      return results;
    });
    return excused(this, spawned);
  }

  allowed(): Step[] {
    return allowedIn(this);
  }

  canSend(to: string, label: string): boolean {
    return this.allowed().some((step) => step.action === 'send' && step.peer === to && step.label === label);
  }

  members(family: string): string[] {
    return membersOf(this.runner.machine.protocol, family);
  }

  timeLeft(): number {
    const deadline = this.runner.monitor.deadline(this.region);
    return deadline ? Math.max(0, deadline.closes - this.runner.now()) / 1000 : Infinity;
  }

  sleep(milliseconds: number): Promise<void> {
    // An answer must not wait for all of a function's sleep.
    if (!this.driven && !this.#hasJustCued) this.runner.cues?.accept(this.region);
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

  ref<Target>(target: unknown, key?: unknown): Target {
    return new RoleHolder(this).refer(this.runner.host.settings.actors.addressOf(target, key)) as Target;
  }

  tell<Target>(target: unknown): Target {
    return new RoleHolder(this, true).refer(this.runner.host.settings.actors.addressOf(target)) as Target;
  }

  /** A step of the role's own. The payload list becomes the message's. */
  act(action: Action, peer: string, label: string, payload: unknown[]): Promise<void> {
    copyValues(payload);
    const { runner } = this;
    const edge = action === 'send' && this.#isPlain() ? edgeOf(runner.monitor.node, action, peer, label) : undefined;
    if (edge?.plain !== true) return this.#request(action, peer, label, payload);
    let room;
    try {
      room = sendPlain(runner, edge, payload);
    } catch (error) {
      return this.#refuse(error);
    }
    this.#hasJustReceived = false;
    const wait = this.#paced(room) as Promise<void> | undefined;
    return wait === undefined ? RESOLVED : this.#endsLater(wait);
  }

  /** Whether the next request may take the short way. Not a getter, as V8 is slow to call a private one. */
  #isPlain(): boolean {
    return this.requests.length === 0 && this.paused === undefined && !this.isClosed && this.runner.isPlain;
  }

  #request(action: Action, peer: string, label: string, payload: unknown[]): Promise<void> {
    const request = new Request(action, peer, label, payload, false);
    holdReceives(this);
    let result;
    try {
      result = this.attempt(request);
    } catch (error) {
      return this.#refuse(error);
    }
    this.#hasJustReceived = false;
    if (result !== WAIT) return result === undefined ? RESOLVED : this.#endsLater(result as Promise<void>);
    const waiter = this.driven ? new WaitingSend() : new Promised(undefined);
    this.park(request, waiter);
    if (waiter instanceof WaitingSend) this.#oversee(waiter.outcome);
    return waiter.promise as Promise<void>;
  }

  /** A send that has to wait ends in a later turn, and is a step then too. */
  #endsLater(sent: Promise<void>): Promise<void> {
    void sent.then(holdReceives.bind(undefined, this));
    if (this.driven) this.#oversee(sent);
    return sent;
  }

  #oversee(outcome: Promise<unknown>): void {
    this.unsent = outcome.catch((error: unknown) => {
      if (error instanceof Violation && !this.isClosed) this.runner.host.crashed(this.runner, error);
    });
  }

  #refuse(error: unknown): Promise<never> {
    if (this.driven) throw error;
    return refused(this, error);
  }

  listen(action: Request['action'], from?: string, options?: RequestOptions, convert?: Convert): Promise<unknown> {
    const request = new Request(action, from, '', NOTHING, true, options);
    const isReceive = action !== 'next' && convert === undefined;
    if (isReceive && this.requests.length > 0) replaceAbandoned(this, request);
    if (isReceive && this.#isReceiptUnread) pauseReceives(this);
    let result;
    try {
      result = this.attempt(request);
    } catch (error) {
      return this.#refuse(error);
    }
    this.#hasJustReceived = isReceive && result !== WAIT;
    if (result === WAIT) {
      const waiter = isReceive ? new WaitingReceive(this, request) : new Promised(convert);
      if (isReceive && this.paused === 'cues') resumeCues(this);
      this.park(request, waiter);
      return waiter.promise;
    }
    if (isReceive) this.#watchReceipt();
    if (convert === undefined) return result === undefined ? RESOLVED : Promise.resolve(result);
    return result instanceof Promise ? result.then(convert.from.bind(convert)) : Promise.resolve(convert.from(result));
  }

  /** Only where another receive may follow, and be replayed, as it costs a promise. */
  #watchReceipt(): void {
    const { monitor, history } = this.runner;
    if (history === undefined || (monitor.position === undefined && monitor.node.senders.length === 0)) return;
    this.#isReceiptUnread = true;
    void RESOLVED.then((this.#onReceiptRead ??= () => void (this.#isReceiptUnread = false)));
  }

  /** Gives the result of a new request, or a promise of it when the role has to let others run first, or `WAIT`. */
  attempt(request: Request): unknown {
    const isPlain = request.incoming === true && request.action !== 'cued' && this.#isPlain();
    return (isPlain ? receivePlain(this.runner, request.peer) : undefined) ?? this.#attemptInTurn(request);
  }

  #attemptInTurn(request: Request): unknown {
    this.assertOpen();
    if (request.incoming && !this.#hasJustCued) this.runner.cues?.accept(this.region);
    const behindSend = this.requests.length > 0 && this.requests.some(({ incoming }) => !incoming);
    const result = behindSend ? WAIT : this.runner.attempt(this, request);
    if (result === WAIT) {
      this.assertOpen();
      return WAIT;
    }
    if (request.action === 'cued') {
      this.#hasJustCued = true;
      void Promise.resolve().then(() => (this.#hasJustCued = false));
    }
    this.runner.moved(this);
    // A role cannot take more messages than were sent, unless it may go on without them.
    return request.incoming && !this.runner.machine.lossy ? result : this.#paced(result);
  }

  /** Gives the result of a step, or a promise of that when the role has to let others run first. */
  #paced(result: unknown): unknown {
    const pause = this.runner.host.settings.scheduler.pace();
    return pause === undefined ? result : after(pause, result);
  }

  park(request: Request, waiter: Waiter): void {
    this.enqueue(request, waiter);
    const { runner } = this;
    runner.cues?.review();
    if (request.incoming === false) return;
    if (runner.mailbox.size >= runner.host.settings.mailboxSize) breakDeadlocks(runner);
    runner.host.resting(runner);
  }
}
