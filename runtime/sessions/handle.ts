import type { Step } from '../../monitor/violation.js';
import { copy } from '../core/copy.js';
import { messageOf, SessionError, UsageError } from '../core/errors.js';
import type { Observer, Parking, Standing } from '../core/events.js';
import { Observers } from '../core/observers.js';
import type { Settings } from '../core/options.js';
import { Asks } from './asks.js';
import type { Command, HandleLink } from './link.js';
import { SessionState, type EndStatus, type Results } from './session-state.js';
import type { AskOptions, Session, Turn, TurnOptions } from './session.js';

const NO_OBSERVERS = new Observers();

/** What a handle needs of its system. */
export interface HandleHost {
  readonly observers: Observers;
  /** The session is about to end, so its id may be used again. */
  cancelling(session: SessionHandle): void;
  /** Throws a `UsageError` for a value that could not reach a role. `describe` names it. */
  checkValue(value: unknown, describe: () => string): void;
}

/** What the user calls on a session, wherever its roles are. It needs no protocol. */
export abstract class SessionHandle<Host extends HandleHost = HandleHost> extends SessionState implements Session {
  declare parked: Parking | undefined;
  /** Absent while this process joins its cluster anew. */
  #link: HandleLink | undefined;
  /** What was asked for meanwhile. */
  #unlinked: ((link: HandleLink) => void)[] | undefined;
  #asks: Asks | undefined;
  #failure: unknown;
  protected systemObservers: Observers;

  constructor(
    readonly system: Host,
    id: string,
    settings: Settings,
    isOwn: boolean,
  ) {
    super(id, settings, isOwn);
    this.systemObservers = system.observers;
  }

  abstract waiting(): Record<string, Step[]>;
  /** Ends the session in this process, whatever the others do. `elsewhere` is what stands of the roles that are not here. */
  abstract end(status: EndStatus, outcome: unknown, elsewhere?: readonly Standing[]): void;
  abstract begin(resumed?: boolean): void;
  protected abstract hasRole(role: string): boolean;

  get asks(): Asks {
    if (this.#asks) return this.#asks;
    this.#asks = new Asks((role, command) => this.#withLink((link) => link.command(role, command)));
    if (this.hasEnded) this.#asks.end(this.id, this.status, this.#failure);
    return this.#asks;
  }

  override get isAttended(): boolean {
    return super.isAttended || this.#asks?.isPending === true;
  }

  override get done(): Promise<Results> {
    const done = super.done;
    this.#link?.attend();
    return done;
  }

  override observe(observer: Observer): () => void {
    const stop = super.observe(observer);
    this.#link?.attend();
    return stop;
  }

  cancel(cause?: unknown): void {
    if (this.hasEnded) return;
    const error = cancellation(this.id, cause);
    this.system.cancelling(this);
    this.#withLink((link) => link.propose([{ type: 'end', status: 'cancelled', error }]));
  }

  cue(role: string, name: string, ...args: unknown[]): void {
    this.system.checkValue(args, () => `The cue ${name}`);
    if (!this.hasEnded) this.hold(args);
    this.#command(role, { verb: 'cue', name, args: copy(args) });
  }

  async ask(role: string, name: string, args: readonly unknown[] = [], options: AskOptions = {}): Promise<void> {
    this.#checkRole(role);
    if (typeof name !== 'string' || !Array.isArray(args))
      throw new UsageError(
        "`ask` takes a role, the name of a cue and a list, as in ask('Reviewer', 'approve', [note]).",
      );
    this.system.checkValue(args, () => `The cue ${name}`);
    if (!this.hasEnded) this.hold(args);
    return this.asks.ask(role, name, copy(args as unknown[]), options);
  }

  async turn(role: string, options: TurnOptions = {}): Promise<Turn> {
    this.#checkRole(role);
    // Those who wait together each get their own.
    return copy(await this.asks.turn(role, options));
  }

  /** For the server of a client, to the role that speaks for it. The role may be asked more than once. */
  async inquire(role: string, inquiry: unknown, signal: AbortSignal): Promise<unknown> {
    this.#checkRole(role);
    this.system.checkValue(inquiry, () => `A step of ${role}`);
    return this.asks.inquire(role, inquiry, signal);
  }

  kill(role: string, error: unknown = new SessionError('killed', `${role} was killed`, { role })): void {
    this.#command(role, { verb: 'kill', error });
  }

  lose(role: string, error?: unknown): void {
    this.#command(role, { verb: 'lose', error });
  }

  suspect(role: string, suspected = true): void {
    this.#command(role, { verb: suspected ? 'suspect' : 'clear' });
  }

  #command(role: string, command: Command): void {
    this.#checkRole(role);
    this.#withLink((link) => link.command(role, command));
  }

  #checkRole(role: string): void {
    if (!this.hasRole(role)) throw new UsageError(`${this.protocol} has no role ${role}.`);
  }

  #withLink(task: (link: HandleLink) => void): void {
    if (this.#link) task(this.#link);
    else if (!this.hasEnded) (this.#unlinked ??= []).push(task);
  }

  /** Says where the user's calls go from now on. */
  connect(link: HandleLink | undefined): void {
    this.#link = link;
    if (!link) return this.#asks?.detached();
    for (const task of this.#unlinked?.splice(0) ?? []) this.#withLink(task);
  }

  /** From now on only its own observers hear of this handle, as it is not the one that runs the session here. */
  mute(): void {
    this.systemObservers = NO_OBSERVERS;
    this.stopTracing();
  }

  /** The session is parked, or has been resumed. */
  park(parking: Parking | undefined): void {
    this.parked = parking;
    this.emit(parking ? { type: 'parked', ...parking } : { type: 'resumed' });
  }

  protected endAsks(outcome: unknown): void {
    if (this.status !== 'completed') this.#failure = outcome;
    // Whoever asks is told of the failure, so no warning need be.
    if (this.#asks?.isPending && this.status === 'failed') this.done.catch(() => {});
    this.#asks?.end(this.id, this.status, outcome);
  }
}

export function cancellation(id: string, cause: unknown): SessionError {
  const because = cause === undefined ? '' : `: ${messageOf(cause)}`;
  return new SessionError('cancelled', `The session ${id} was cancelled${because}`, { cause });
}
