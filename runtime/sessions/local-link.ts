import type { Envelope } from '../../monitor/envelope.js';
import { failureModelOf } from '../../monitor/levels.js';
import { machinesOf } from '../../monitor/link.js';
import { unexpected } from '../roles/admission.js';
import type { Player } from '../roles/behaviour.js';
import type { Reply } from '../roles/role-state.js';
import { RoleRunner } from '../roles/runner.js';
import { overflow } from './backpressure.js';
import { InFlight } from './in-flight.js';
import { cascadeOf, isFact, type Command, type Decision, type SessionLink } from './link.js';
import type { LiveSession } from './live-session.js';
import { betweenReleases, floorsOf, LEAST_BETWEEN_RELEASES, release, waitingIn } from './release.js';
import { isAtRest, leftAlone } from './rest.js';
import type { Results } from './session-state.js';

/** The link of a session whose roles are all in this process. There is nothing to commit, so all happens at once. */
export class LocalLink implements SessionLink {
  /** In the order of the protocol's roles. */
  #runners: readonly RoleRunner[] = [];
  #inFlight: InFlight | undefined;
  /** The commands that came before the roles had been cast. */
  #early: [string, Command][] | undefined;
  /** Roles that have neither finished nor been lost. */
  #unfinished = 0;
  /** Some role may never return although nothing is wrong, or may leave a peer waiting without breaking a rule. */
  #mayStall = false;
  #untilRelease = LEAST_BETWEEN_RELEASES;

  constructor(readonly session: LiveSession) {}

  /** `behaviours` are in the order of the protocol's roles. */
  begin(behaviours: readonly Player[]): void {
    const { session } = this;
    if (session.hasEnded) return;
    for (const machine of machinesOf(session.definition).values()) {
      session.install(new RoleRunner(session, machine, behaviours[this.#unfinished++]!));
      this.#mayStall ||= machine.unchecked || machine.role.late === true;
    }
    this.#runners = [...session.runners.values()];
    // Not sooner, as the first session of a protocol has just built its machines.
    session.origin = session.settings.clock.now();
    session.begin();
    for (const [role, command] of this.#early?.splice(0) ?? []) this.command(role, command);
    for (const runner of session.runners.values()) runner.start();
  }

  post(envelope: Envelope, receiver?: number): Promise<void> | undefined {
    const room = this.session.settings.transport ? this.#carry(envelope) : this.#deliver(envelope, receiver);
    // Not now, as the sender may have further copies of this message to post.
    if (--this.#untilRelease === 0) this.#releaseSoon();
    return room;
  }

  #deliver(envelope: Envelope, index?: number): Promise<void> | undefined {
    const receiver = index === undefined ? this.session.runners.get(envelope.to) : this.#runners[index];
    const room = receiver?.arrive(envelope);
    if (room !== undefined) this.#limitMailbox(receiver!, envelope);
    return room;
  }

  #limitMailbox({ mailbox }: RoleRunner, envelope: Envelope): void {
    const error = overflow(mailbox.size, envelope, this.session.settings.mailboxSize);
    if (error) this.session.end('failed', error);
  }

  #carry(envelope: Envelope): Promise<void> | undefined {
    const { settings, runners } = this.session;
    this.#inFlight ??= new InFlight(settings.transport!, settings.mailboxSize * runners.size, (arrived) => {
      if (arrived && !this.session.epochs.isWithdrawn(arrived)) void this.#deliver(arrived);
      this.resting();
    });
    return this.#inFlight.carry(envelope);
  }

  /** Never at once: the caller may be an observer, in the middle of a step. */
  command(role: string, command: Command): void {
    const { session } = this;
    if (session.status === 'starting') (this.#early ??= []).push([role, command]);
    else session.queue.soon(() => (session.hasEnded ? undefined : session.obey(role, command)));
  }

  propose(decisions: readonly Decision[]): void {
    const { session } = this;
    for (const decision of decisions) if (!session.hasEnded) session.apply(decision);
    if (session.hasEnded || isFact(decisions[0]!)) return;
    if (decisions[0]!.type === 'level') return session.losses.announce();
    this.#unfinished = [...session.runners.values()].filter(({ isOut }) => !isOut).length;
    if (decisions[0]!.type !== 'lost') return;
    this.#announceLoss();
    this.#review();
  }

  #announceLoss(): void {
    const { losses, runners, definition } = this.session;
    const inFlight = this.#inFlight;
    if (!inFlight || failureModelOf(definition) !== 'masked') return losses.announce();
    const hasArrived = (): boolean =>
      [...inFlight.messages].every(({ from }) => runners.get(from)?.status !== 'closed');
    inFlight.when(hasArrived, () => losses.announce());
  }

  recover(runner: RoleRunner): void {
    const { name } = runner;
    const decisions = this.session.supervisor.decide(name, this.session.runners);
    const cascade = cascadeOf(decisions);
    // Here that is only a request whose refusal its role has yet to hear.
    if (cascade?.outOfReach.length) return (cascade.giveUp(), this.recover(runner));
    cascade?.undoCalls();
    this.propose(decisions);
    for (const [link, rollback] of cascade?.others ?? []) link.propose([rollback]);
  }

  committed(): undefined {}

  reply(_runner: RoleRunner, ticket: string, reply: Reply): void {
    this.session.asks.answer(ticket, reply);
  }

  finished(runner: RoleRunner): void {
    // Where violations only warn, a role may return before its end.
    this.#mayStall ||= !runner.monitor.mayStop;
    this.#unfinished--;
    this.#review();
  }

  resting(): void {
    if (this.#mayStall) this.#review();
  }

  get isAtWork(): boolean {
    return this.session.status === 'starting' || !!this.#inFlight?.messages.size;
  }

  recorded(): void {}

  attend(): void {}

  hasFinished(role: string): boolean {
    return this.session.runners.get(role)!.status === 'finished';
  }

  isRecovering(): boolean {
    return false;
  }

  isSuspected(): boolean {
    return false;
  }

  close(failed: boolean): Promise<unknown> | undefined {
    const owing = failed
      ? [...this.session.runners.values()].flatMap(({ effectState }) => effectState?.owed ?? [])
      : [];
    return owing.length > 0 ? Promise.all(owing.map((owed) => owed.undoAll())) : undefined;
  }

  /** Ends the session if no role has anything left to do. */
  #review(): void {
    const { session } = this;
    if (session.status !== 'running') return;
    if (this.#unfinished === 0) return this.#conclude();
    if (!this.#mayStall || this.#inFlight?.messages.size) return;
    const waiting: RoleRunner[] = [];
    for (const runner of session.runners.values()) {
      if (runner.isOut) continue;
      if (!isAtRest(runner)) return;
      if (!runner.monitor.mayStop || runner.machine.unchecked) waiting.push(runner);
    }
    if (waiting.length === 0) this.#conclude();
    else if (waiting.length === 1) session.end('failed', leftAlone(waiting[0]!));
  }

  #conclude(): void {
    const { session } = this;
    const runners = [...session.runners.values()];
    // A role that joins late may not have been called again after a rollback.
    if (runners.some(({ isOut, prior }) => !isOut && prior?.depart() !== undefined)) return;
    if (failureModelOf(session.definition) === 'none') {
      for (const runner of runners.filter(({ machine, status }) => !machine.unchecked && status !== 'closed')) {
        for (const orphan of runner.mailbox.list()) runner.violation(unexpected(orphan));
      }
    }
    if (!session.hasEnded) this.complete(Object.fromEntries(runners.map(({ name, result }) => [name, result])));
  }

  protected complete(results: Results): void {
    this.session.end('completed', results);
  }

  #releaseSoon(): void {
    this.session.queue.soon(() => {
      const { session } = this;
      const { strategy, historyLimit } = session.settings.recovery;
      const runners = [...session.runners.values()];
      const waiting = waitingIn(session.runners, this.#inFlight?.messages ?? []);
      // The work is about linear in these, which keeps its share of each message constant.
      const unstable = runners.reduce((sum, { history }) => sum + (history ? history.end - history.floor : 0), 0);
      this.#untilRelease = Math.max(betweenReleases(runners.length), waiting.length, unstable >> 3);
      if (strategy === 'none' || session.hasEnded || runners.some(({ replaying }) => replaying)) return;
      release(session, floorsOf(session.runners, waiting, historyLimit).positions);
    });
  }
}
