import type { Action } from '../../../monitor/format/machine.js';
import type { LinkedRegion, Machine } from '../../../monitor/machine.js';
import type { Step } from '../../../monitor/violation.js';
import { monotonicClock } from '../../core/clock.js';
import { copy, copyValues } from '../../core/copy.js';
import { UsageError } from '../../core/errors.js';
import type { Scheduler } from '../../core/scheduler.js';
import { holdReceives, replaceAbandoned, WaitingReceive } from '../../roles/abandoned-receives.js';
import type { Endpoint } from '../../roles/behaviour.js';
import { allowedIn, runParallel, runScope, runTry, type BlockRunner, type Branch } from '../../roles/blocks.js';
import { Fiber } from '../../roles/fiber.js';
import { membersOf } from '../../roles/members.js';
import type { CuedOptions, EffectContext, Message, ScopeOutcome, TryOutcome } from '../../roles/messages.js';
import { excused, Heedful, moot, Promised, type Convert } from '../../roles/promises.js';
import { Request, type Cue, type RequestOptions, type Waiter } from '../../roles/request.js';
import type { Inputs } from './inputs.js';

/** What an endpoint needs of its run. */
export interface ClientRunner extends BlockRunner {
  readonly session: string;
  readonly machine: Machine;
  readonly host: BlockRunner['host'] & { readonly settings: { readonly scheduler: Scheduler } };
  readonly inputs: Inputs;
  readonly saved: unknown;
  /** When the role's next deadline is, by `Date.now`. */
  readonly deadline: number;
  /** What a page is shown as the role's state. */
  shown: unknown;
  /** Told of a step that the code asks for. */
  stepping(region: LinkedRegion): void;
  save(state: unknown): void;
  wake(): void;
}

/** An effect or a sleep. It does not start in a replay, which may have its outcome. */
export class Call extends Request {
  hasStarted = false;

  constructor(
    key: string,
    readonly start: () => unknown,
  ) {
    super('cued', undefined, key, [], true);
  }
}

let steps = 0;

/** A step of the role's own. */
export class OwnStep extends Request {
  /** Steps leave in this order, so that no branch keeps another waiting. */
  readonly serial: number = ++steps;
  /** Its time window is still far off. */
  isEarly = false;
}

const ARGUMENTS: Convert = { from: (cue) => (cue as Cue).args };

/** The `me` of a client's role code. Each call becomes a request, which its run meets from the transcript. */
export class ClientEndpoint extends Fiber<ClientRunner> implements Endpoint {
  /** Settles when the server has every step so far. It rejects for a failed one that the code has not awaited. */
  #sent: Promise<unknown> | undefined;

  get session(): string {
    return this.runner.session;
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
    return this.act('disconnect', from, '', []);
  }

  interrupt(label: string, ...payload: unknown[]): Promise<void> {
    return this.act('send', '', label, payload);
  }

  receive(from?: string): Promise<Message> {
    return this.listen('receive', from) as Promise<Message>;
  }

  accept(from?: string): Promise<Message> {
    return this.listen('accept', from) as Promise<Message>;
  }

  cued<Args extends unknown[]>(name: string, options: CuedOptions = {}): Promise<Args> {
    if (this.driven) throw new UsageError(`${this.role} is written as handlers, which take cues in \`cues\`.`);
    if ('state' in options) this.runner.shown = copy(options.state);
    for (const earlier of this.requests) if (earlier.options?.name === name) this.dequeue(earlier);
    return this.listen('cued', undefined, { name, lasting: options.lasting }, ARGUMENTS) as Promise<Args>;
  }

  par<Values>(branches: Branch | readonly Branch[]): Promise<Values> {
    const code = typeof branches === 'function' ? untilSent(branches) : branches.map(untilSent);
    return this.#enter(() => runParallel(this, code)) as Promise<Values>;
  }

  scope<Value>(body: (me: Endpoint) => Value | Promise<Value>): Promise<ScopeOutcome<Value>> {
    return this.#enter(() => runScope(this, untilSent(body)));
  }

  try<Value>(level: (me: Endpoint, crashed: readonly string[]) => Value | Promise<Value>): Promise<TryOutcome<Value>> {
    return this.#enter(() => runTry(this, untilSent(level)));
  }

  /** The role is at a block only once the steps before it are confirmed. */
  #enter<Value>(run: () => Promise<Value>): Promise<Value> {
    return excused(this, this.sent().then(run));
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
    return Math.max(0, this.runner.deadline - Date.now());
  }

  sleep(milliseconds: number): Promise<void> {
    if (!this.driven) this.#goOn();
    return this.effect('@sleep', ({ signal }) => sleep(milliseconds, signal));
  }

  effect<Value>(name: string, run: (context: EffectContext) => Value | Promise<Value>): Promise<Value> {
    const key = this.runner.inputs.keyFor(name, this.region);
    const start = (): unknown => run({ key: `${this.session}/${this.role}/${key}`, signal: this.signal });
    return this.#ask(new Call(key, start), new Promised(undefined)) as Promise<Value>;
  }

  save(state: unknown): void {
    this.assertOpen();
    if (!isInParallel(this.region)) return this.runner.save(state);
    throw new UsageError('A parallel branch cannot save. Save before or after the par.');
  }

  spawn(): never {
    throw new UsageError('A client cannot start a subsession.');
  }

  ref(): never {
    throw new UsageError(
      "In a client, call an actor through the client and in an effect: me.effect('name', () => client.ref(…).method()).",
    );
  }

  tell(): never {
    return this.ref();
  }

  /** A step of the role's own. It resolves when the server has taken it. */
  act(action: Action, peer: string, label: string, payload: unknown[]): Promise<void> {
    holdReceives(this);
    if (!this.isClosed) this.runner.stepping(this.region);
    const outcome = this.#ask(new OwnStep(action, peer, label, copyValues(payload), false), new Promised(undefined));
    const result = new Heedful<void>((resolve, reject) => void outcome.then(() => resolve(), reject)).excuse();
    const unheeded = outcome.catch((error: unknown) => (result.isHeeded ? undefined : Promise.reject(error)));
    (this.#sent = Promise.all([this.#sent, unheeded])).catch(() => {});
    return result;
  }

  listen(action: Request['action'], from?: string, options?: RequestOptions, convert?: Convert): Promise<unknown> {
    const request = new Request(action, from, '', [], true, options);
    const isReceive = action !== 'next' && !convert;
    this.#goOn();
    if (isReceive) replaceAbandoned(this, request);
    return this.#ask(request, isReceive ? new WaitingReceive(this, request) : new Promised(convert));
  }

  /** Code that waits for something else has accepted its cue, unless a step for that has yet to be confirmed. */
  #goOn(): void {
    if (!this.isClosed && this.requests.every(({ incoming }) => incoming)) this.runner.inputs.accept(this.region);
  }

  #ask(request: Request, waiter: Waiter & { readonly promise: Promise<unknown> }): Promise<unknown> {
    try {
      this.assertOpen();
    } catch (error) {
      return moot(error);
    }
    this.enqueue(request, waiter);
    this.runner.wake();
    return waiter.promise;
  }

  /** Resolves when the server has all the steps of this code. */
  async sent(): Promise<void> {
    for (let sent; (sent = this.#sent);) {
      this.#sent = undefined;
      await sent;
    }
  }
}

/** The same code, which does not end before its steps are confirmed. So it need not await them, as in a server. */
export function untilSent<Rest extends unknown[], Value>(
  code: (me: Endpoint, ...rest: Rest) => Value | Promise<Value>,
): (me: Endpoint, ...rest: Rest) => Promise<Value> {
  return async (me, ...rest) => {
    const value = await code(me, ...rest);
    await (me as ClientEndpoint).sent();
    return value;
  };
}

const isInParallel = ({ owner }: LinkedRegion): boolean =>
  !!owner && (owner.kind === 'parallel' || isInParallel(owner.region));

function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const cancel = monotonicClock.at(monotonicClock.now() + milliseconds, () => {
      signal.removeEventListener('abort', cancel);
      resolve();
    });
    signal.addEventListener('abort', cancel);
  });
}
