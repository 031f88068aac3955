import type { Envelope } from '../../monitor/envelope.js';
import type { CompiledProtocol, Protocol } from '../../monitor/format/protocol.js';
import { MICROSECONDS_PER_SECOND } from '../../monitor/format/timing.js';
import { failureModelOf } from '../../monitor/levels.js';
import { machinesOf } from '../../monitor/link.js';
import { Epochs } from '../../monitor/undo.js';
import { nextEdges, stepOf, type Step } from '../../monitor/violation.js';
import type { LocalActor } from '../roles/actor.js';
import { Played, type Behaviour, type Cast } from '../roles/behaviour.js';
import { messageOf, SessionError, UsageError } from '../core/errors.js';
import type { Happening, Observer, SessionEvent } from '../core/events.js';
import type { Settings } from '../core/options.js';
import { defer } from '../core/scheduler.js';
import type { Host } from '../roles/host.js';
import { unexpected } from '../roles/receiving.js';
import { RoleRunner } from '../roles/runner.js';
import { Losses } from './losses.js';
import { Observers } from '../core/observers.js';
import { Post } from './post.js';
import type { Session, SessionStatus } from './session.js';
import { Supervisor } from './supervisor.js';

/** What a session needs of its system. */
export interface Home {
  readonly observers: Observers;
  spawn(parent: LocalSession, protocol: string, cast: Cast, signal: AbortSignal): Session;
  forget(session: LocalSession): void;
}

type Results = Record<string, unknown>;

const NO_ROLLBACKS = new Epochs();
const completed = (): Error => new SessionError('endpoint-closed', 'The session has ended.');

/** A session whose roles are all in this process. */
export class LocalSession implements Session, Host {
  status: SessionStatus = 'starting';
  origin = 0;
  epochs: Epochs = NO_ROLLBACKS;
  readonly runners: Map<string, RoleRunner> = new Map();
  readonly postOffice: Post = new Post(this);
  /** Run when the session ends. */
  cleanups: (() => void)[] | undefined;
  #observers: Observers | undefined;
  #supervisor: Supervisor | undefined;
  #losses: Losses | undefined;
  /** Some role may never return although nothing is wrong, or may leave a peer waiting without breaking a rule. */
  #mayStall = false;
  #outcome: unknown;
  #done: Promise<Results> | undefined;
  #settle: (() => void) | undefined;
  /** What was asked of the roles before they had their runners. */
  #early: (() => void)[] | undefined;
  /** Seats that have neither finished nor been lost. */
  unfinished = 0;

  constructor(
    readonly home: Home,
    readonly id: string,
    readonly compiled: CompiledProtocol,
    /** The compiled protocol itself, or one of its subprotocols. */
    readonly definition: Protocol,
    readonly settings: Settings,
  ) {}

  get protocol(): string {
    return this.definition.name;
  }

  /** Made on demand, so that a session which nobody awaits cannot cause an unhandled rejection. */
  get done(): Promise<Results> {
    if (this.#done) return this.#done;
    this.#done = new Promise((resolve, reject) => {
      this.#settle = () => (this.status === 'completed' ? resolve(this.#outcome as Results) : reject(this.#outcome));
      if (this.hasEnded) this.#settle();
    });
    for (const { deadlines } of this.runners.values()) deadlines?.setTimer();
    return this.#done;
  }

  get awaited(): boolean {
    return this.#done !== undefined;
  }

  get hasEnded(): boolean {
    return this.status !== 'starting' && this.status !== 'running';
  }

  /** `behaviours` are in the order of the protocol's roles. */
  begin(behaviours: readonly Behaviour[]): void {
    if (this.hasEnded) return;
    this.status = 'running';
    for (const machine of machinesOf(this.definition).values()) {
      const runner = new RoleRunner(this, machine, behaviours[this.runners.size]!);
      this.runners.set(runner.name, runner);
      this.#mayStall ||= machine.unchecked || machine.role.late === true;
      if (runner.behaviour instanceof Played)
        (this.cleanups ??= []).push((runner.behaviour.actor as LocalActor).engage(this, runner.name));
    }
    this.unfinished = this.runners.size;
    // Not sooner, as the first session of a protocol has just built its machines.
    this.origin = this.settings.clock.now();
    this.emit({ type: 'start', undoable: this.settings.recovery.strategy !== 'none' }, 0);
    for (const task of this.#early ?? []) task();
    this.#early = undefined;
    for (const runner of this.runners.values()) runner.start();
  }

  cancel(cause?: unknown): void {
    const because = cause === undefined ? '' : `: ${messageOf(cause)}`;
    this.#end('cancelled', new SessionError('cancelled', `The session ${this.id} was cancelled${because}`, { cause }));
  }

  fail(error: unknown): void {
    this.#end('failed', error);
  }

  observe(observer: Observer): () => void {
    return (this.#observers ??= new Observers()).add(observer);
  }

  waiting(): Record<string, Step[]> {
    const runners = [...this.runners.values()].filter(({ status }) => status !== 'finished' && status !== 'closed');
    return Object.fromEntries(runners.map(({ name, monitor }) => [name, nextEdges(monitor).map(stepOf)]));
  }

  cue(role: string, name: string, ...args: unknown[]): void {
    this.#withRunner(role, (runner) => runner.cue(name, args));
  }

  kill(role: string, error: unknown = new SessionError('killed', `${role} was killed`, { role })): void {
    this.#withRunner(role, (runner) => {
      if (runner.status === 'running') this.crashed(runner, error);
    });
  }

  lose(role: string, error?: unknown): void {
    this.#withRunner(role, (runner) => this.losses.lose(runner, error));
  }

  suspect(role: string, suspected = true): void {
    this.#withRunner(role, () => this.losses.suspect(role, suspected));
  }

  /** Never at once: the caller may be an observer, in the middle of a step. */
  #withRunner(role: string, task: (runner: RoleRunner) => void): void {
    if (!machinesOf(this.definition).has(role)) throw new UsageError(`${this.protocol} has no role ${role}.`);
    const run = (): void =>
      queueMicrotask(() => (this.status === 'running' ? task(this.runners.get(role)!) : undefined));
    if (this.status === 'starting') (this.#early ??= []).push(run);
    else run();
  }

  get losses(): Losses {
    return (this.#losses ??= new Losses(this));
  }

  get observed(): boolean {
    return this.home.observers.size > 0 || (this.#observers !== undefined && this.#observers.size > 0);
  }

  emit(happening: Happening, time?: number): void {
    if (!this.observed) return;
    time ??= this.runners.size === 0 ? 0 : Math.round((this.settings.clock.now() - this.origin) * 1000);
    const event: SessionEvent = {
      session: this.id,
      protocol: this.protocol,
      time: time / MICROSECONDS_PER_SECOND,
      ...happening,
    };
    this.home.observers.tell(event);
    this.#observers?.tell(event);
  }

  post(envelope: Envelope): Promise<void> | undefined {
    return this.postOffice.post(envelope);
  }

  isSuspected(role: string): boolean {
    return this.#losses?.suspected.has(role) === true;
  }

  spawn(protocol: string, cast: Cast, signal: AbortSignal): Promise<Results> {
    return this.home.spawn(this, protocol, cast, signal).done;
  }

  finished(runner: RoleRunner): void {
    // Where violations only warn, a role may return before its end.
    this.#mayStall ||= runner.status === 'finished' && !runner.monitor.mayStop;
    this.unfinished--;
    this.review();
  }

  resting(): void {
    if (this.#mayStall) this.review();
  }

  crashed(runner: RoleRunner, error: unknown): void {
    if (this.status === 'running') (this.#supervisor ??= new Supervisor(this)).crashed(runner, error);
  }

  diverged(runner: RoleRunner, position: number): void {
    this.#supervisor!.diverged(runner, position);
  }

  levelFinished(runner: RoleRunner, lane: number): void {
    this.losses.levelFinished(runner.name, lane);
  }

  /** Ends the session if no role has anything left to do. */
  review(): void {
    if (this.status !== 'running') return;
    if (this.unfinished === 0) return this.#complete();
    if (!this.#mayStall || !this.postOffice.isEmpty) return;
    const waiting: RoleRunner[] = [];
    for (const runner of this.runners.values()) {
      if (runner.status === 'finished' || runner.status === 'closed') continue;
      if (!isAtRest(runner)) return;
      if (!runner.monitor.mayStop || runner.machine.unchecked) waiting.push(runner);
    }
    const [stuck] = waiting;
    if (!stuck) this.#complete();
    else if (waiting.length === 1)
      this.fail(stuck.violation({ code: 'unfinished', happened: 'is left alone, as all others have ended' }));
  }

  #complete(): void {
    const runners = [...this.runners.values()];
    if (failureModelOf(this.definition) === 'none') {
      for (const runner of runners.filter(({ machine, status }) => !machine.unchecked && status !== 'closed')) {
        for (const orphan of runner.mailbox.list()) runner.violation(unexpected(orphan));
      }
    }
    this.#end('completed', Object.fromEntries(runners.map(({ name, result }) => [name, result])));
  }

  #end(status: Exclude<SessionStatus, 'starting' | 'running'>, outcome: unknown): void {
    if (this.hasEnded) return;
    this.status = status;
    this.#outcome = outcome;
    let failure: SessionError | undefined;
    const reason = (): unknown =>
      status === 'failed'
        ? (failure ??= new SessionError('session-failed', `The session failed: ${messageOf(outcome)}`, {
            cause: outcome,
          }))
        : outcome;
    for (const runner of this.runners.values())
      runner.close(status === 'completed' ? completed : reason, status !== 'completed');
    for (const cleanup of this.cleanups ?? []) cleanup();
    this.emit(status === 'completed' ? { type: 'end', status } : { type: 'end', status, error: outcome });
    if (status === 'failed' && !this.observed) defer(() => this.#warnIfUnheard());
    if (status === 'cancelled') this.#done?.catch(() => {});
    this.runners.clear();
    this.cleanups = this.#supervisor = this.#losses = this.#observers = undefined;
    this.home.forget(this);
    this.#settle?.();
  }

  #warnIfUnheard(): void {
    if (!this.#done)
      process.emitWarning(`A session of ${this.protocol} failed, and nobody awaits it: ${messageOf(this.#outcome)}`);
  }
}

/** The role waits for a message that is not there, and nothing but a message will move it. */
export function isAtRest({ status, root, mailbox, machine, replaying, cues }: RoleRunner): boolean {
  if (status === 'dormant') return mailbox.size === 0;
  if (!root || root.requests.length === 0 || replaying || cues?.length || mailbox.size > 0) return false;
  return !machine.timed || machine.role.late === true
    ? root.requests.every(
        ({ incoming, cancel, options }) =>
          incoming && !cancel && (machine.role.late ?? (options?.cues ?? 'none') === 'none'),
      )
    : false;
}
