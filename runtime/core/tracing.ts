import type { Envelope } from '../../monitor/envelope.js';
import type { Happening } from './events.js';
import type { Settings } from './options.js';
import { guarded, runAs, runWithin } from './telemetry-guard.js';
import type { Carrier, Ending, Note, SessionTrace, Telemetry, Work } from './telemetry.js';

export interface Traced {
  readonly id: string;
  readonly protocol: string;
  readonly settings: Settings;
  /** The roles that are in this process. */
  readonly runners: ReadonlyMap<string, unknown>;
}

/** Tells a telemetry of one session, such that a cluster tells each thing once. It is no observer of the session. */
export class Tracing {
  /** The log is in a store, so whoever commits a record tells of it, and not the starter. */
  isStored = false;
  #isInMemory = false;
  #isCounted = false;
  /** Only in the process that started the session. */
  #startedAt: number | undefined;

  private constructor(
    readonly session: Traced,
    readonly telemetry: Telemetry,
    readonly trace: SessionTrace,
  ) {}

  /** Call it in the context of whoever starts the session. */
  static start(session: Traced, telemetry: Telemetry): Tracing | undefined {
    const trace = guarded(telemetry, () => telemetry.start(session.id, session.protocol));
    if (!trace) return undefined;
    const tracing = new Tracing(session, telemetry, trace);
    tracing.#startedAt = session.settings.clock.now();
    tracing.#enter();
    return tracing;
  }

  static join(session: Traced, telemetry: Telemetry, carrier: Carrier | undefined): Tracing | undefined {
    const trace = guarded(telemetry, () => telemetry.join(session.id, session.protocol, carrier));
    return trace && new Tracing(session, telemetry, trace);
  }

  get carrier(): Carrier | undefined {
    return guarded(this.telemetry, () => this.trace.carrier());
  }

  sent(envelope: Envelope): void {
    const { from, to, label } = envelope;
    const trace = guarded(this.telemetry, () => this.trace.sent({ from, to, label }));
    if (typeof trace === 'string') envelope.trace = trace;
  }

  received({ from, to, label, trace }: Envelope): void {
    guarded(this.telemetry, () => this.trace.received({ from, to, label }, trace));
  }

  /** Runs a task in the context of the session. */
  within<Value>(task: () => Value): Value {
    return runWithin(this.telemetry, this.trace, task);
  }

  /** Runs an effect or an `undo` in a context of its own. */
  run<Value>(work: Work, task: () => Value | Promise<Value>): Promise<Value> {
    return runAs(this.telemetry, () => this.trace.begin(work), task);
  }

  note(note: Note): void {
    guarded(this.telemetry, () => this.trace.note(note));
  }

  hear(happening: Happening): void {
    switch (happening.type) {
      case 'start':
        this.#countStart();
        return this.#enter();
      case 'unload':
        return this.leave();
      case 'violation':
      case 'crash':
        return this.note(happening);
      case 'lost':
        return this.#speaksForAll ? this.note(happening) : undefined;
      case 'recovery':
        return this.#recovered(happening);
      case 'end':
        return this.#end({ status: happening.status, error: happening.error });
      default:
    }
  }

  /** The session leaves this process's memory. Without an `ending`, it goes on. */
  leave(ending?: Ending): void {
    if (this.#isInMemory) this.note({ type: 'left', ending });
    this.#isInMemory = false;
  }

  get #speaksForAll(): boolean {
    return this.#startedAt !== undefined && !this.isStored;
  }

  #enter(): void {
    if (!this.#isInMemory) this.note({ type: 'entered' });
    this.#isInMemory = true;
  }

  /** Not in `start`, as the caller may turn out to join a session that has the same id. */
  #countStart(): void {
    if (this.#startedAt !== undefined && !this.#isCounted) this.note({ type: 'started' });
    this.#isCounted = true;
  }

  #recovered({
    role,
    cause,
    strategy,
    attempt,
    undone,
    origin,
    standing,
  }: Extract<Happening, { type: 'recovery' }>): void {
    // Every process hears of a rollback, and hears again when it has undone a pin.
    if (!this.session.runners.has(role) || undone.length > 0 || standing) return;
    const isTakeover = cause === 'crash' && attempt === 0 && !origin;
    this.note({ type: 'recovery', role, cause: isTakeover ? 'takeover' : cause, strategy, attempt });
  }

  #end(ending: Ending): void {
    this.#countStart();
    const seconds = (this.session.settings.clock.now() - (this.#startedAt ?? 0)) / 1000;
    if (this.#speaksForAll) this.note({ type: 'ended', seconds, ...ending });
    this.leave(ending);
  }
}
