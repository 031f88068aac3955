import { isError, isThenable } from '../../monitor/realms.js';
import type { Violation } from '../../monitor/violation.js';
import { copy } from '../core/copy.js';
import type { Task } from '../core/run-queue.js';
import { Interrupted } from './messages.js';
import type { RoleEndpoint } from './endpoint.js';
import { HandlerEndpoint, type Calls } from './handler-endpoint.js';
import { checkNextState, handlerName, type CueWaiter, type Turn } from './handler-hints.js';
import { withReferences } from './holding.js';
import { RESOLVED } from './promises.js';
import { react, snapshotOf } from './react.js';
import { Request, WAIT, type Occurrence, type RequestOptions } from './request.js';
import type { Actor, Handlers } from './behaviour.js';

const WITHOUT_CUES = { cues: 'none' } as const;
const NOTHING: never[] = [];

/**
 * One run of a role that is written as handlers. It is called back for each message, since an async loop would keep
 * a suspended frame and three promises for every idle role.
 */
export class HandlerRun implements Calls, CueWaiter, Task {
  nextTask: Task | undefined;
  lastHandler: string | undefined;
  calling = false;
  current: HandlerEndpoint | undefined;
  #state: unknown;
  readonly #request = new Request('next', undefined, '', NOTHING, true);
  /** What the handler in progress was called for, or what `run` is to call one for. */
  #turn: Turn | undefined;
  /** The missed deadline that `overdue` has been called for. */
  #overdue: Violation | undefined;
  /** Only for a role with cues. `before` is the state to go back to if the cue in hand is refused. */
  #cues: (RequestOptions & { before: unknown }) | undefined;

  constructor(
    readonly handlers: Handlers,
    readonly me: RoleEndpoint,
    readonly actor: Actor | undefined,
  ) {}

  start(): void {
    const { handlers, me } = this;
    me.driven = true;
    // The saved state is boxed, since `undefined` is a state too.
    const resumed = me.saved as [unknown] | undefined;
    const state = snapshotOf(handlers, resumed ? resumed[0] : handlers.state);
    this.#state = handlers.snapshot ? state : withReferences(me.runner, state);
    if (handlers.cues) this.#cues = { cues: 'actionable', view: () => this.#copyOfState(), before: undefined };
    if (resumed) this.#listen();
    else this.#handle('start');
  }

  /** Never at once, as the sender is still in the middle of its step. */
  resolve(occurrence: unknown): void {
    this.#turn = occurrence as Occurrence;
    this.me.runner.host.queue.add(this);
  }

  reject(error: unknown): void {
    this.current = undefined;
    this.me.runner.host.queue.soon(() => this.#recover(error));
  }

  run(): void {
    if (this.#turn !== undefined) this.#react(this.#turn);
    else this.me.runner.returned(this.me, this.#state);
  }

  #handle(turn: Turn): void {
    this.#react((this.#turn = turn));
  }

  #react(turn: Turn): void {
    const { actor } = this;
    let next;
    try {
      if (this.#cues !== undefined && this.me.runner.cues?.isOpen) this.#cues.before = this.#copyOfState();
      next = actor === undefined ? this.#call(turn) : actor.run(this.#call.bind(this, turn));
    } catch (error) {
      return this.reject(error);
    }
    if (!isThenable(next)) this.#listen(next);
    else if (next === RESOLVED) this.#listen();
    else this.#after((this.me.running = Promise.resolve(next)));
  }

  #call(turn: Turn): unknown {
    this.me.assertOpen();
    this.me.renewSignal();
    this.calling = true;
    try {
      return react(this.handlers, this.#state, turn, (this.current = new HandlerEndpoint(this)));
    } finally {
      this.calling = false;
    }
  }

  #copyOfState(): unknown {
    return this.handlers.snapshot ? this.handlers.snapshot(this.#state) : copy(this.#state);
  }

  #after(pending: Promise<unknown>): void {
    pending.then(
      (state) => this.#listen(state),
      (error: unknown) => this.#recover(error),
    );
  }

  #listen(state?: unknown): void {
    const { handlers, me } = this;
    const { runner, unsent } = me;
    if (state !== undefined && state !== this.#state) {
      if (typeof this.#state === 'object') checkNextState(runner, this.#turn!, this.#state, state);
      this.#state = state;
    }
    if (handlers.cues && this.#turn && (this.#turn !== 'start' || handlers.start))
      this.lastHandler = handlerName(this.#turn);
    this.#turn = this.current = undefined;
    me.unsent = undefined;
    const pending = unsent ?? runner.effectState?.actorsAnswered;
    if (pending !== undefined) return this.#after(pending);
    try {
      me.assertOpen();
      // A handler that was told to stop has left work undone, which a run from here would never take up.
      if (runner.shouldSave === true && runner.history !== undefined && !runner.unrecoverable && !me.isAborted)
        runner.save([snapshotOf(handlers, this.#state)]);
      const request = this.#request.renew(this.#cues ?? WITHOUT_CUES);
      const occurrence = me.attempt(request);
      if (occurrence === WAIT) me.park(request, this);
      else if (occurrence instanceof Promise)
        occurrence.then(
          (later) => this.resolve(later),
          (error: unknown) => this.reject(error),
        );
      else this.resolve(occurrence);
    } catch (error) {
      this.reject(error);
    }
  }

  /** Goes on after a handler that was cut short. Any other error is a crash. */
  #recover(error: unknown): void {
    const { me, handlers } = this;
    this.current = undefined;
    // Node's own functions wrap the reason of an aborted signal.
    const reason = isError(error) && error.name === 'AbortError' ? error.cause : error;
    if (me.isClosed) return me.runner.threw(me, error);
    const { cues } = me.runner;
    if (reason instanceof Interrupted) {
      cues?.lapse();
      // The signal only warns of an interrupt, which is still to be taken. A send that meets one has taken it.
      return reason === me.signal.reason ? this.#listen() : this.#handle(reason.by);
    }
    if (cues?.isOpen) {
      cues.refuse(error);
      this.#state = this.#cues!.before;
      return this.#listen();
    }
    const missedDeadline = me.runner.missedDeadline();
    if (!missedDeadline || reason !== missedDeadline || !handlers.overdue || this.#overdue === missedDeadline)
      return me.runner.threw(me, error);
    this.#overdue = missedDeadline;
    this.#handle(missedDeadline);
  }
}
