// Every generated state is one of the two classes here. Only its type says which methods may be called, and the
// monitor is what knows where the role stands.
import type { Action } from '../../monitor/format/machine.js';
import { dueIn } from '../../monitor/format/rounds.js';
import type { Cast } from '../roles/behaviour.js';
import { copyValues } from '../core/copy.js';
import type { Endpoint } from '../roles/behaviour.js';
import type { Message, ReceiveOptions } from '../roles/messages.js';
import { UsageError } from '../core/errors.js';
import { Reference, referenceTo } from '../core/reference.js';
import { Fiber } from '../roles/fiber.js';
import { excused, RESOLVED, type Convert } from '../roles/promises.js';
import { adaptRoles } from './adapt.js';
import { scope, tryBlock } from './blocks.js';
import { receiveRound, sendRound, type PayloadOf } from './families.js';
import { StateContext, type BlockCode, type Converter, type SteppedEndpoint } from './context.js';
import type { Done, State } from './states.js';

/** What does not use a state up. */
abstract class BaseState {
  constructor(readonly context: StateContext) {}

  /** Runs a task once the sends that led here have gone out. */
  abstract whenReached<Value>(task: (step: Step) => Value | Promise<Value>): Value | Promise<Value>;

  get session(): string {
    return this.context.me.session;
  }

  get role(): string {
    return this.context.me.role;
  }

  get index(): number | undefined {
    return this.context.me.index;
  }

  get signal(): AbortSignal {
    return this.context.me.signal;
  }

  members(family: string): string[] {
    return this.context.me.members(family);
  }

  timeLeft(): number {
    return this.context.me.timeLeft();
  }

  sleep(milliseconds: number): Promise<void> {
    return this.whenReached(() => this.context.me.sleep(milliseconds)) as Promise<void>;
  }

  cued(...args: Parameters<Endpoint['cued']>): Promise<unknown> {
    return this.whenReached(() => this.context.me.cued(...args)) as Promise<unknown>;
  }

  effect(...args: Parameters<Endpoint['effect']>): Promise<unknown> {
    return this.whenReached(() => this.context.me.effect(...args)) as Promise<unknown>;
  }

  ref(target: never, key: string): Reference {
    return this.#inTurn(this.context.me.ref(target, key));
  }

  tell(target: never): Reference {
    return this.#inTurn(this.context.me.tell(target));
  }

  /** The same reference, whose calls wait for the sends that led here. */
  #inTurn(given: unknown): Reference {
    const holder = Reference.holderOf(given as Reference)!;
    return referenceTo(Reference.addressOf(given as Reference), {
      invoke: (target, method, args) => {
        copyValues(args);
        return this.whenReached(() => holder.invoke(target, method, args));
      },
    });
  }
}

/** A state that the role has reached. */
export class Step extends BaseState {
  #used = false;

  /** The first state of a role or block. In a run that starts from a savepoint, only that can open it. */
  static first(context: StateContext): Step {
    const step = new Step(context);
    step.#used = context.markToResume !== undefined;
    return step;
  }

  whenReached<Value>(task: (step: Step) => Value): Value {
    return task(this);
  }

  assertUnused(): void {
    if (!this.#used) return;
    const mark = this.context.markToResume;
    throw new UsageError(
      mark
        ? `${this.role} starts again from the savepoint ${mark.name}. Call its \`resume\` first.`
        : `${this.role} has used this state already. Each step gives the state for the next one.`,
    );
  }

  use(): StateContext {
    this.assertUnused();
    this.#used = true;
    return this.context;
  }

  get due(): string {
    this.assertUnused();
    return dueIn(this.context.node.state);
  }

  send(to: string, label: string, ...payload: unknown[]): Step | Pending {
    return this.act('send', to, label, payload);
  }

  connect(to: string, label = '', ...payload: unknown[]): Step | Pending {
    return this.act('connect', to, label, payload);
  }

  disconnect(from: string): Step | Pending {
    return this.act('disconnect', from, '', []);
  }

  /** Only where an interrupt can be the first step of a branch. */
  interrupt(label: string, ...payload: unknown[]): Step | Pending {
    return this.act('send', '', label, payload);
  }

  act(action: Action, peer: string, label: string, payload: unknown[]): Step | Pending {
    const context = this.use();
    const { me } = context;
    const sent = me.act(
      action,
      context.peer(peer, label),
      label,
      me.runner.machine.delegates ? lend(payload) : payload,
    );
    if (sent === RESOLVED) return new Step(context);
    const refused = (error: unknown): never => {
      // The step had no effect, so the role may try another.
      this.#used = false;
      throw error;
    };
    return new Pending(
      context,
      sent.then(() => new Step(context), refused),
    );
  }

  receive(from?: string, options?: ReceiveOptions): Promise<unknown> {
    const context = this.use();
    return context.me.listen('receive', named(context, from), options, new Arrival(context));
  }

  receiveOr(work: PromiseLike<unknown>): Promise<unknown> {
    const { context } = this;
    const { me } = context;
    const earlier = me.requests;
    const arrival = this.receive();
    const request = me.requests.find((one) => !earlier.includes(one));
    // A receive that went on waiting would take a message to nobody.
    const withdraw = (): boolean => !!request && me.requests.includes(request) && !!me.dequeue(request);
    const first = new Promise((resolve, reject) => {
      arrival.then(resolve, reject);
      work.then(
        (value) => withdraw() && resolve({ label: undefined, value, next: new Step(context) }),
        (error: unknown) => {
          if (!withdraw()) return;
          this.#used = false;
          reject(error);
        },
      );
    });
    return excused(me, first);
  }

  accept(from?: string): Promise<unknown> {
    const context = this.use();
    return context.me.listen('accept', named(context, from), undefined, new Arrival(context));
  }

  sendAll(family: string, label: string, ...payload: unknown[]): Pending {
    copyValues(payload);
    return this.sendEach(family, label, () => payload);
  }

  sendEach(family: string, label: string, payloadOf: PayloadOf): Pending {
    const context = this.use();
    const sent = sendRound(context, family, label, (...member) => lend(payloadOf(...member)));
    return new Pending(
      context,
      sent.then(() => new Step(context)),
    );
  }

  receiveAll(_family?: string, options?: ReceiveOptions): Promise<unknown> {
    return this.#then(receiveRound(this.use(), options), (messages) => {
      for (const { payload } of messages) borrow(payload);
      return { messages };
    });
  }

  async repeat(body: (state: Step, position: number) => Step | PromiseLike<Step>): Promise<Step> {
    const { due } = this;
    let state = new Step(this.use());
    for (let position = 0; state.due === due; position++) state = await body(state, position);
    return state;
  }

  par(branches: readonly BlockCode[]): Promise<unknown> {
    const context = this.use();
    const running = context.me.par<unknown[]>(branches.map((code) => (me: Endpoint) => run(code, me, context)));
    return this.#then(running, (values) => ({ values }));
  }

  parEach(branch: BlockCode): Promise<unknown> {
    const context = this.use();
    const running = context.me.par((me, position) => run(branch, me, context, position));
    return this.#then(running, (values) => ({ values }));
  }

  scope(body: BlockCode): Promise<unknown> {
    return this.#then(scope(STATES, this.use(), body));
  }

  loop(body: BlockCode): Promise<unknown> {
    return this.#then(scope(STATES, this.use(), body, 'exit'));
  }

  try(body: BlockCode, handlers: Readonly<Record<string, BlockCode>>): Promise<unknown> {
    return this.#then(tryBlock(STATES, this.use(), body, handlers));
  }

  spawn(roles: Cast = {}, protocol?: string): Promise<unknown> {
    return this.#then(this.use().me.spawn(adaptRoles(STATES, roles), protocol), (results) => ({ results }));
  }

  end(result: unknown): Ending {
    this.use();
    return new Ending(result);
  }

  /** Gives the outcome of a step together with the state after it. */
  #then<Value extends object>(step: Promise<Value>, name = (value: Value): object => value): Promise<unknown> {
    const { context } = this;
    return excused(
      context.me,
      step.then((value) => ({ ...name(value), next: new Step(context) })),
    );
  }
}

/** The state after a send that has to wait: for room, for its time window, or for others to have a turn. */
export class Pending extends BaseState implements PromiseLike<Step> {
  #reached!: Promise<Step>;

  constructor(context: StateContext, reached: Promise<Step>) {
    super(context);
    this.#follow(reached);
  }

  #follow(reached: Promise<Step>): void {
    this.#reached = reached;
    // The role gets the error with its next step, which may be a while off.
    reached.catch(() => {});
  }

  then: PromiseLike<Step>['then'] = (...callbacks) => this.#reached.then(...callbacks);

  whenReached<Value>(task: (step: Step) => Value | PromiseLike<Value>): Promise<Value> {
    return excused(this.context.me, this.#reached.then(task));
  }

  get due(): never {
    throw new UsageError(`${this.role} must await a send before it asks what is due after it.`);
  }

  /** Puts a task before the next step, which fails if the task does. */
  prepend(task: (step: Step) => void): void {
    this.#follow(this.whenReached((step) => (task(step), step)));
  }
}

type Method = (this: Step, ...args: unknown[]) => unknown;

function forward(names: (keyof Step)[], call: (pending: Pending, method: Method, args: unknown[]) => unknown): void {
  for (const name of names) {
    const method = Reflect.get(Step.prototype, name) as Method;
    Reflect.set(Pending.prototype, name, function (this: Pending, ...args: unknown[]) {
      return call(this, method, args);
    });
  }
}

forward(['send', 'connect', 'disconnect', 'interrupt', 'sendAll', 'sendEach'], (pending, method, args) => {
  copyValues(args);
  return new Pending(pending.context, pending.whenReached((step) => method.apply(step, args)) as Promise<Step>);
});

forward(
  ['receive', 'receiveOr', 'accept', 'receiveAll', 'repeat', 'par', 'parEach', 'scope', 'loop', 'try', 'spawn', 'end'],
  (pending, method, args) => pending.whenReached((step) => method.apply(step, args)),
);

const named = ({ families }: StateContext, from: string | undefined): string | undefined =>
  from !== undefined && families?.has(from) ? undefined : from;

class Arrival implements Convert {
  constructor(readonly context: StateContext) {}

  from({ from, label, payload, missed }: Message): Message & { next: Step } {
    if (this.context.me.runner.machine.delegates) borrow(payload);
    const next = new Step(this.context);
    return missed ? { from, label, payload, missed, next } : { from, label, payload, next };
  }
}

/** A `Done` that has a result. The last state itself is one without. */
class Ending {
  constructor(readonly result: unknown) {}
}

/** Ends a role whose first state has been sent to another role, which plays the rest. */
export function delegated<Result = undefined>(state: State, result?: Result): Done<Result> {
  const { me } = (state as unknown as Step).context;
  if (me.runner.delegation?.origin !== me) throw new UsageError(`${me.role} has not been delegated yet.`);
  return new Ending(result) as unknown as Done<Result>;
}

export const STATES: Converter = { run, lend, borrow };

async function run(code: BlockCode, me: Endpoint, parent?: StateContext, extra?: unknown): Promise<unknown> {
  const done = await code(Step.first(new StateContext(me, parent)), extra);
  return done instanceof Ending ? done.result : done instanceof Step ? undefined : done;
}

function lend(payload: readonly unknown[]): unknown[] {
  return payload.map((value) => {
    if (value instanceof Pending) throw new UsageError('Await a state before you delegate it.');
    return value instanceof Step ? value.use().me : value;
  });
}

function borrow(payload: unknown[]): void {
  payload.forEach((value, index) => {
    if (value instanceof Fiber) payload[index] = new Step(new StateContext(value as SteppedEndpoint, undefined));
  });
}
