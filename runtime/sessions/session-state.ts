import type { CompiledProtocol, Protocol } from '../../monitor/format/protocol.js';
import { MICROSECONDS_PER_SECOND } from '../../monitor/format/timing.js';
import { copyFor } from '../core/copy.js';
import { Deferred } from '../core/deferred.js';
import { messageOf } from '../core/errors.js';
import { loggable } from '../core/event-json.js';
import type { Happening, Observer } from '../core/events.js';
import { unnamedIn, type Hold } from '../core/holds.js';
import { Observers } from '../core/observers.js';
import type { Settings } from '../core/options.js';
import { warn } from '../core/platform.js';
import { Reference } from '../core/reference.js';
import { Tracing, type Traced } from '../core/tracing.js';
import type { SessionStatus } from './session.js';

export type Results = Record<string, unknown>;

export type EndStatus = Exclude<SessionStatus, 'starting' | 'running'>;

type Standing = Extract<Happening, { type: 'end' }>['standing'];

/** What a session is a run of. Sessions of one protocol with the same options may share one. */
export interface SessionSpec {
  readonly compiled: CompiledProtocol;
  /** The compiled protocol itself, or one of its subprotocols. */
  readonly definition: Protocol;
  readonly settings: Settings;
}

/** What the user sees of a session's life: its status, its promises and its events. */
export abstract class SessionState {
  status: SessionStatus = 'starting';
  /** The clock's time when the session started. */
  origin: number | undefined;
  /** Only with the option `telemetry`. Other sessions do not even have the field. */
  declare tracing: Tracing | undefined;
  #observers: Observers | undefined;
  #acceptance: Deferred<void> | undefined;
  #outcome: Deferred<Results> | undefined;
  /** Run when the session ends. */
  #cleanups: (() => void)[] | undefined;
  /** Only once it has met an unnamed actor. Other sessions do not even have the field. */
  declare private held: Hold | undefined;
  /** Likewise, results with unnamed actors that nobody here has asked for yet. */
  declare private unclaimed: unknown;

  constructor(
    readonly id: string,
    public settings: Settings,
    /** The session was started in this process. */
    readonly isOwn: boolean,
  ) {}

  abstract get protocol(): string;
  protected abstract readonly systemObservers: Observers;

  get hasEnded(): boolean {
    return this.status !== 'starting' && this.status !== 'running';
  }

  get accepted(): Promise<void> {
    return (
      this.#acceptance?.promise ??
      (this.status === 'starting' ? (this.#acceptance = new Deferred()).promise : Promise.resolve())
    );
  }

  get done(): Promise<Results> {
    if (this.unclaimed) {
      (this.#outcome = new Deferred()).settle(true, this.handOut(this.unclaimed));
      this.unclaimed = undefined;
    }
    return (this.#outcome ??= new Deferred()).promise;
  }

  get awaited(): boolean {
    return this.#outcome?.isWanted === true;
  }

  /** Somebody in this process would notice if the session's end went unheard here. */
  get isAttended(): boolean {
    return this.awaited || !!this.#observers?.size;
  }

  get observed(): boolean {
    return this.systemObservers.size > 0 || (this.#observers !== undefined && this.#observers.size > 0);
  }

  observe(observer: Observer): () => void {
    return (this.#observers ??= new Observers()).add(observer);
  }

  /** Keeps the unnamed actors in this value alive, until the session ends or leaves this process. */
  hold(value: unknown): void {
    for (const actor of Reference.hasUnnamed ? unnamedIn(value) : [])
      (this.held ??= this.settings.actors.holds.open(`session ${this.id}`, this)).add(actor);
  }

  letGo(): void {
    this.held?.release();
  }

  onEnd(cleanup: () => void): void {
    (this.#cleanups ??= []).push(cleanup);
  }

  /** `time` is in microseconds since the start, and by default now. */
  emit(happening: Happening, time?: number): void {
    if (this.status === 'running') this.tell(happening, time);
  }

  tell(happening: Happening, time?: number): void {
    this.tracing?.hear(happening);
    if (!this.observed) return;
    time ??= this.origin === undefined ? 0 : Math.max(0, Math.round((this.settings.clock.now() - this.origin) * 1000));
    const event = { session: this.id, protocol: this.protocol, time: time / MICROSECONDS_PER_SECOND, ...happening };
    this.systemObservers.tell(loggable(event));
    this.#observers?.tell(event);
  }

  /** Call it in the context of whoever starts the session. */
  startTracing(this: SessionState & Traced): void {
    if (this.settings.telemetry) this.tracing = Tracing.start(this, this.settings.telemetry);
  }

  /** For a handle that is not the one that runs the session here. */
  protected stopTracing(): void {
    if (!this.tracing) return;
    this.tracing.leave();
    this.tracing = undefined;
  }

  protected markRunning(resumed = false): void {
    this.status = 'running';
    this.#acceptance?.settle(true, undefined);
    this.emitStart(resumed);
  }

  emitStart(resumed: boolean): void {
    const undoable = this.settings.recovery.strategy !== 'none';
    if (resumed) this.emit({ type: 'start', undoable, resumed });
    else this.emit({ type: 'start', undoable }, this.isOwn ? 0 : undefined);
  }

  protected cleanUp(): void {
    for (const cleanup of this.#cleanups ?? []) cleanup();
    this.#cleanups = undefined;
  }

  /** Tells everybody of the end, once `status` has it. */
  protected settle(hadBegun: boolean, outcome: unknown, standing: Standing): void {
    const status = this.status as EndStatus;
    const completed = status === 'completed';
    // Of another process's session, the observers here have heard nothing before it began.
    if (hadBegun || this.isOwn)
      this.tell({ type: 'end', status, ...(!completed && { error: outcome }), ...(standing?.length && { standing }) });
    if (status === 'failed' && this.isOwn && !this.observed)
      this.settings.scheduler.defer(() => this.#warnIfUnheard(outcome));
    this.#observers = undefined;

    if (!hadBegun) (this.#acceptance ??= new Deferred()).settle(completed, completed ? undefined : outcome);
    const hasUnnamed = completed && Reference.hasUnnamed && unnamedIn(outcome).size > 0;
    const isForOutside = hasUnnamed && (this.isOwn || this.awaited);
    if (hasUnnamed && !isForOutside) this.unclaimed = outcome;
    (this.#outcome ??= new Deferred()).settle(completed, isForOutside ? this.handOut(outcome) : outcome);
    this.letGo();
    // Whoever cancels knows of it.
    if (status === 'cancelled') this.done.catch(() => {});
  }

  /** Whoever awaits the results holds the unnamed actors in them from now on. */
  protected handOut(results: unknown): unknown {
    return copyFor(this.settings.actors.outside, results);
  }

  #warnIfUnheard(error: unknown): void {
    if (!this.awaited && !this.#acceptance?.isWanted)
      warn(`A session of ${this.protocol} failed, and nobody awaits it: ${messageOf(error)}`);
  }
}
