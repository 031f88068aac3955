import type { Protocol } from '../../../monitor/format/protocol.js';
import { machinesOf } from '../../../monitor/link.js';
import { nextEdges, stepOf, type Step } from '../../../monitor/violation.js';
import { copy } from '../../core/copy.js';
import { messageOf, SessionError, UsageError } from '../../core/errors.js';
import type { Happening, Observer } from '../../core/events.js';
import { Observers } from '../../core/observers.js';
import type { Session, SessionStatus } from '../../sessions/session.js';
import { describeError } from '../wire/errors.js';
import type { Command } from '../wire/frames.js';
import { encodeWithin } from '../wire/values.js';
import type { Replica } from './replica.js';

export interface Accepted {
  /** Resolves when every role has a process and the session is in the store. From then on it outlives its starter. */
  readonly accepted: Promise<void>;
}

export interface Home {
  readonly observers: Observers;
  readonly running: Set<SessionHandle>;
  readonly maxFrameSize: number;
}

type Results = Record<string, unknown>;

/** A session as the user of one process sees it. It outlasts its replica, when the process joins the cluster anew. */
export class SessionHandle implements Session, Accepted {
  status: SessionStatus = 'starting';
  /** Run when the session ends. */
  cleanups: (() => void)[] | undefined;
  #replica: Replica | undefined;
  readonly #observers = new Observers();
  readonly #acceptance = new Later<void>();
  readonly #outcome = new Later<Results>();
  /** What was asked for while there was no replica. */
  readonly #early: ((replica: Replica) => void)[] = [];

  constructor(
    readonly home: Home,
    readonly id: string,
    readonly definition: Protocol,
    /** The session was started here. */
    readonly isOwn: boolean,
  ) {}

  get protocol(): string {
    return this.definition.name;
  }

  get accepted(): Promise<void> {
    return this.#acceptance.promise;
  }

  get done(): Promise<Results> {
    return this.#outcome.promise;
  }

  get hasEnded(): boolean {
    return this.status !== 'starting' && this.status !== 'running';
  }

  get observed(): boolean {
    return this.home.observers.size > 0 || this.#observers.size > 0;
  }

  attach(replica: Replica | undefined): void {
    this.#replica = replica;
    if (replica) for (const task of this.#early.splice(0)) task(replica);
  }

  begin(undoable: boolean, time: number): void {
    if (this.status !== 'starting') return;
    this.status = 'running';
    this.home.running.add(this);
    this.#acceptance.settle(true, undefined);
    this.tell({ type: 'start', undoable }, time);
  }

  end(status: 'completed' | 'failed' | 'cancelled', outcome: unknown, time = 0): void {
    if (this.hasEnded) return;
    const [known, completed] = [this.home.running.delete(this), status === 'completed'];
    this.status = status;
    this.#replica = undefined;
    for (const cleanup of this.cleanups ?? []) cleanup();
    if (known) this.tell(completed ? { type: 'end', status } : { type: 'end', status, error: outcome }, time);
    if (status === 'failed' && this.isOwn && !this.observed && !this.#outcome.isWanted && !this.#acceptance.isWanted)
      process.emitWarning(`A session of ${this.protocol} failed, and nobody awaits it: ${messageOf(outcome)}`);
    if (status === 'cancelled') this.done.catch(() => {});
    this.#acceptance.settle(completed, completed ? undefined : outcome);
    this.#outcome.settle(completed, outcome);
  }

  /** `time` is in seconds. */
  tell(happening: Happening, time: number): void {
    const event = { session: this.id, protocol: this.protocol, time, ...happening };
    this.home.observers.tell(event);
    this.#observers.tell(event);
  }

  observe(observer: Observer): () => void {
    return this.#observers.add(observer);
  }

  waiting(): Record<string, Step[]> {
    const runners = [...(this.#replica?.stations.values() ?? [])].map(({ runner }) => runner);
    const open = runners.filter(({ status }) => status !== 'finished' && status !== 'closed');
    return Object.fromEntries(open.map(({ name, monitor }) => [name, nextEdges(monitor).map(stepOf)]));
  }

  cancel(cause?: unknown): void {
    const because = cause === undefined ? '' : `: ${messageOf(cause)}`;
    const error = new SessionError('cancelled', `The session ${this.id} was cancelled${because}`, { cause });
    this.#withReplica((replica) => replica.end('cancelled', error));
  }

  cue(role: string, name: string, ...args: unknown[]): void {
    encodeWithin(args, this.home.maxFrameSize, () => `The cue ${name}`);
    this.#command(role, { verb: 'cue', name, args: copy(args) });
  }

  kill(role: string, error: unknown = new SessionError('killed', `${role} was killed`, { role })): void {
    this.#command(role, { verb: 'kill', error: describeError(error) });
  }

  lose(role: string, error: unknown = 'it was taken out'): void {
    this.#command(role, { verb: 'lose', error: describeError(error) });
  }

  suspect(role: string, suspected = true): void {
    this.#command(role, { verb: suspected ? 'suspect' : 'clear' });
  }

  #command(role: string, command: Command): void {
    if (!machinesOf(this.definition).has(role)) throw new UsageError(`${this.protocol} has no role ${role}.`);
    this.#withReplica((replica) => replica.commands.send(role, command));
  }

  #withReplica(task: (replica: Replica) => void): void {
    if (this.#replica) task(this.#replica);
    else if (!this.hasEnded) this.#early.push(task);
  }
}

/** A promise that is made on demand, so that one which nobody awaits cannot cause an unhandled rejection. */
class Later<Value> {
  #promise: Promise<Value> | undefined;
  #outcome: readonly [fulfilled: boolean, value: unknown] | undefined;
  #deliver: (() => void) | undefined;

  get isWanted(): boolean {
    return this.#promise !== undefined;
  }

  get promise(): Promise<Value> {
    return (this.#promise ??= new Promise((resolve, reject) => {
      this.#deliver = () => (this.#outcome![0] ? resolve(this.#outcome![1] as Value) : reject(this.#outcome![1]));
      if (this.#outcome) this.#deliver();
    }));
  }

  settle(fulfilled: boolean, value: unknown): void {
    this.#outcome ??= [fulfilled, value];
    this.#deliver?.();
  }
}
