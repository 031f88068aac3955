import { isStep } from '../../monitor/entries.js';
import type { Envelope } from '../../monitor/envelope.js';
import { Notices, type Notice } from '../../monitor/levels.js';
import type { Edge, LinkedRegion, Machine } from '../../monitor/machine.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Channel } from '../../monitor/mailbox.js';
import { Participant } from '../../monitor/participant.js';
import type { Cuts } from '../../monitor/undo.js';
import type { Violation } from '../../monitor/violation.js';
import { copy } from '../core/copy.js';
import { messageOf, SessionError, UsageError } from '../core/errors.js';
import { Played, Registered, type Behaviour, type Player } from './behaviour.js';
import { BlockedSenders } from './blocked-senders.js';
import { closeInner } from './blocks.js';
import { BranchTurns } from './branch-turns.js';
import type { Compensations } from './compensations.js';
import { CueQueue } from './cues.js';
import { Deadlines } from './deadlines.js';
import { hasDelegateEnded, recall } from './delegation.js';
import { EffectState } from './effect-state.js';
import { RoleEndpoint } from './endpoint.js';
import { leaveFinished } from './finished-blocks.js';
import { withReferences } from './holding.js';
import { Interrupted } from './messages.js';
import { deliverPlain } from './plain.js';
import { play } from './play.js';
import { isEndPutOff, preempt } from './preemption.js';
import { PriorRun } from './prior-run.js';
import { mayHaveIgnored } from './promises.js';
import { isPaused, isReceive, pauseReceives, tookCue } from './races.js';
import { attemptReceive, deliverDirectly } from './receiving.js';
import { refusedInReplay, refuseStepAgain } from './refusals.js';
import { Replay } from './replay.js';
import { WAIT, type Cue, type Request } from './request.js';
import { RoleState, type RoleFiber, type RoleHost, type RoleStatus, type Setback } from './role-state.js';
import { breakDeadlocks, isWaitingForRoom } from './room.js';
import { attemptSend } from './sending.js';
import { RaceTimer } from './timeouts.js';

export const ANSWER: unique symbol = Symbol('answer');

/** Code that speaks for a client, which may be connected to any process. It gives its answers to `reply` of the host. */
export interface Answering {
  [ANSWER](runner: RoleRunner, ticket: string, inquiry: unknown): void;
}

const ended = (): Error => new SessionError('endpoint-closed', 'The role has ended, so its endpoint cannot be used.');
const abandoned = (): Error => new SessionError('abandoned', 'This run of the role was given up, after a crash.');

/** Runs one role of one session. It outlives the runs of the role's code, and keeps the mailbox between them. */
export class RoleRunner extends RoleState {
  declare cues: CueQueue | undefined;
  result: unknown;
  readonly behaviour: Behaviour;
  readonly deadlines: Deadlines | undefined;
  /** Only for a role that decides a race with a timeout. */
  declare readonly raceTimer: RaceTimer | undefined;
  #blocked: BlockedSenders | undefined;
  /** Fibers to serve, while one is being served. */
  #awake: RoleFiber[] | undefined;
  #serving = false;

  constructor(host: RoleHost, machine: Machine, player: Player) {
    super(host, machine);
    this.behaviour = player instanceof Registered ? player.behaviour : player;
    if (player instanceof Registered) this.effectState = new EffectState(host, this.name, player.effects);
    this.deadlines = machine.timed && host.settings.monitor !== 'off' ? new Deadlines(this) : undefined;
    if (machine.races && machine.lossy) this.raceTimer = new RaceTimer(this);
  }

  /** The role will do nothing more, unless a rollback brings it back. */
  get isOut(): boolean {
    return this.status === 'finished' || this.status === 'closed';
  }

  missedDeadline(edge?: Edge): Violation | undefined {
    return this.deadlines?.missedAt(edge);
  }

  missDeadlineAgain(): void {
    this.deadlines?.missAgain();
  }

  get cueQueue(): CueQueue {
    return (this.cues ??= new CueQueue(this));
  }

  fork(region: LinkedRegion): RoleEndpoint {
    if (this.history && region.owner?.kind === 'parallel')
      this.turns ??= new BranchTurns(this.host.settings.scheduler, (branch) => this.wakeAround(branch));
    this.turns?.note(region);
    return new RoleEndpoint(this, region);
  }

  start(): void {
    if (this.status !== 'ready' && this.status !== 'dormant') return;
    if (this.machine.role.late && this.mailbox.size === 0 && !this.history?.end) {
      this.status = 'dormant';
      return this.host.resting(this);
    }
    this.status = 'running';
    const root = (this.root = this.fork(this.machine.root));
    this.saved = withReferences(this, this.saved);
    this.#setTimers();
    this.prior?.start();
    const owed = this.effectState?.owed;
    // What an earlier run began to take back must be gone before this one does it again.
    if (owed?.hasDue) void this.#settleThenPlay(owed, root);
    else play(this.behaviour, root);
  }

  async #settleThenPlay(owed: Compensations, root: RoleEndpoint): Promise<void> {
    await this.host.committed(this);
    await owed.settle();
    if (this.root === root) play(this.behaviour, root);
  }

  threw(root: RoleFiber, error: unknown): void {
    if (this.root !== root && this.delegation?.origin !== root) return;
    if (mayHaveIgnored(root)) return this.host.settings.scheduler.defer(() => this.threw(root, error));
    const { cues, history, replaying, resuming } = this;
    const refused = refusedInReplay(error);
    if (refused && replaying) return this.host.diverged(this, replaying.position, refused);
    if (resuming && replaying) return resuming.differs(replaying.position, `throw "${messageOf(error)}"`, error);
    if (!cues?.isOpen || !history?.canReplayTo(history.end) || this.unrecoverable)
      return this.host.crashed(this, error);
    // A function cannot go on from where it was, so a replay takes it back to just before the cue.
    cues.refuse(error);
    if (this.root === root) this.#runAgain();
  }

  returned(root: RoleFiber, result: unknown): void {
    if (this.delegation?.origin === root) {
      this.delegation.outcome = { result };
      return this.#review();
    }
    if (this.root !== root) return;
    if (mayHaveIgnored(root)) return this.host.settings.scheduler.defer(() => this.returned(root, result));
    const answered = this.effectState?.actorsAnswered;
    if (answered) return void answered.then(() => this.returned(root, result));
    if (this.replaying) return this.host.diverged(this, this.replaying.position, 'return');
    if (this.resuming?.allows('return', root.region) === false || this.prior?.hasSkipped(root.region)) return;
    const undoing = this.prior?.depart();
    if (undoing) return void undoing.then(() => this.returned(root, result));
    this.cues?.accept();
    if (this.monitor.settle()) this.sweep();
    if (!this.monitor.mayStop) {
      const violation = this.missedDeadline() ?? this.violation({ code: 'unfinished', happened: 'returned' });
      if (this.host.settings.monitor === 'enforce') return this.host.crashed(this, violation);
    }
    this.#finish(result);
  }

  #finish(result: unknown): void {
    this.#stop('finished', ended);
    this.result = result;
    this.host.finished(this);
  }

  /** Cuts the running code off after a crash. The mailbox goes on filling until `start`. */
  halt(): void {
    this.#stop('ready', abandoned);
  }

  /** Ends the role for good. Code that is still running gets the error. */
  close(reason: () => unknown, failed: boolean): void {
    this.#stop('closed', reason);
    if (failed && this.delegation) recall(this.delegation, reason());
  }

  /** Lets go of a role that only waits. Its code is not told, so no `catch` or `finally` in it takes that for an end. */
  drop(reason: () => unknown): void {
    this.effectState?.dropTimers();
    for (const fiber of [this.root, ...(this.inner?.values() ?? [])]) {
      for (const request of fiber?.requests ?? []) fiber!.dequeue(request);
      if (fiber && fiber !== this.root) fiber.onClose = undefined;
    }
    this.#stop('closed', reason);
  }

  #stop(status: RoleStatus, reason: () => unknown): void {
    const { root } = this;
    this.status = status;
    this.root = undefined;
    this.prior?.stop();
    this.effectState?.forgetActorCalls();
    this.#setTimers();
    root?.close(reason);
    closeInner(this, this.machine.root, reason);
    this.#unblock();
  }

  /** Where a rollback takes this role, if anywhere. */
  cutIn(cuts: Cuts): number | undefined {
    return cuts.get(this.name);
  }

  /**
   * Undoes the history from `position` on, after the epoch was raised. `start` then replays up to there. The actors have
   * gone back on the calls from `revoked` on.
   */
  reset(position: number, setback: Setback, revoked: number = Infinity): void {
    this.halt();
    this.timeline?.cut(position);
    const { snapshot, undone } = this.rollBack(position, this.host.epochs);
    const from = snapshot?.position ?? 0;
    this.prior = PriorRun.of(this, from, undone, setback, undone.slice(Math.max(0, revoked - position)));
    this.cues?.reset(undone.some((entry) => isStep(entry) || entry.kind === 'cue'));
    if (this.effectState ?? snapshot?.effects) this.effects.counts = snapshot?.effects;
    this.saved = copy(snapshot?.state);
    this.result = undefined;
    this.shouldSave = false;
    this.replaying = Replay.of(this, from);
    if (!this.replaying) this.sweep();
    this.#unblock();
  }

  /** Where the role stands for its peers, which during a replay is further than its code has got. */
  standingMonitor(): Monitor {
    if (!this.replaying) return this.monitor;
    const ahead = new Participant(this.machine);
    ahead.monitor.restore(this.monitor.snapshot());
    for (let at = this.replaying.position; at < this.replaying.end; at++) ahead.replay(this.history!.at(at)!);
    return ahead.monitor;
  }

  /** Takes the messages out whose send was undone, for a role that is not reset itself. */
  withdrawUndone(): void {
    const { root, history, mailbox } = this;
    const warnings = mailbox.interrupts.length;
    this.withdraw(this.host.epochs);
    this.#unblock();
    // A handler was told to stop for an interrupt that now never happened, so it has to run again.
    if (root?.driven && root.isAborted && mailbox.interrupts.length < warnings && history!.canReplayTo(history!.end))
      this.#runAgain();
  }

  /** Replays the role although it has not crashed. */
  #runAgain(): void {
    this.reset(this.history!.end, this.host.latestSetback);
    this.#startSoon();
  }

  #startSoon(): void {
    this.host.queue.soon(() => this.start());
  }

  /** Takes a message in. Gives a promise when its sender has to wait for room. */
  arrive(envelope: Envelope): Promise<void> | undefined {
    return this.#serving === false && this.isPlain && deliverPlain(this, envelope) ? undefined : this.#takeIn(envelope);
  }

  #takeIn(envelope: Envelope): Promise<void> | undefined {
    if (this.status === 'closed') return undefined;
    if (!this.#serving && !this.isPlain && deliverDirectly(this, envelope)) return void this.#review();
    const channel = this.deliver(envelope);
    if (this.status === 'dormant') this.#startSoon();
    else this.wakeAround(channel?.region ?? this.machine.root);
    if (this.monitor.position && isWaitingForRoom(this)) breakDeadlocks(this);
    if (!channel || channel.size < this.#capacity()) return undefined;
    if (channel.size === this.#capacity()) breakDeadlocks(this);
    return (this.#blocked ??= new BlockedSenders()).wait(channel);
  }

  /** A role that has ended takes nothing more, and must not hold its senders up. */
  #capacity(): number {
    return this.isOut ? Infinity : this.host.settings.mailboxSize;
  }

  #unblock(): void {
    if (this.#blocked?.resume(this.#capacity()) === 0) this.#blocked = undefined;
  }

  override shift(channel: Channel): void {
    super.shift(channel);
    this.#unblock();
  }

  protected override dropped(envelope: Envelope): void {
    super.dropped(envelope);
    this.#unblock();
  }

  notify(notices: readonly Notice[]): void {
    for (const notice of notices) (this.notices ??= new Notices()).add(notice);
    this.wakeAll();
  }

  cue(cue: Cue): void {
    const code = this.behaviour instanceof Played ? this.behaviour.behaviour : this.behaviour;
    this.cueQueue.add(cue, typeof code === 'function' ? undefined : Object.getOwnPropertyNames(code.cues ?? {}));
    this.wakeAll();
  }

  inquire(ticket: string, inquiry: unknown): void {
    const { behaviour, host, name } = this;
    if (ANSWER in behaviour) return (behaviour as Answering)[ANSWER](this, ticket, inquiry);
    const message = `${name} is not played by a client. Give that role clientRole(), in \`start\` or \`register\`.`;
    host.reply(this, ticket, { error: new UsageError(message) });
  }

  attempt(fiber: RoleFiber, request: Request): unknown {
    if (fiber.paused && isPaused(fiber, request)) return WAIT;
    const result = this.#meet(fiber, request);
    if (result === WAIT) return WAIT;
    if (request.action === 'cued') tookCue(fiber);
    this.turns?.note(fiber.region);
    return result;
  }

  #meet(fiber: RoleFiber, request: Request): unknown {
    if (this.replaying && request.incoming && request.action !== 'cued') leaveFinished(fiber);
    if (!request.incoming && (this.replaying || this.prior)) refuseStepAgain(fiber, request);
    const earlier = this.prior?.attempt(fiber, request);
    if (earlier) return earlier;
    if (this.replaying) return this.replaying.attempt(fiber, request);
    if (this.prior && (this.resuming?.allows(request, fiber.region) === false || isEndPutOff(this))) return WAIT;
    if (request.action === 'cued') return this.cueQueue.take(fiber, request) ?? WAIT;
    return request.incoming ? attemptReceive(fiber, request) : attemptSend(fiber, request);
  }

  moved(fiber: RoleFiber): void {
    if (fiber.requests.length > 0 || this.monitor.position || this.replaying) this.#wake(fiber);
    else this.#review();
  }

  wakeAround(region: LinkedRegion): void {
    for (let fiber = this.fiberFor(region); fiber;) {
      this.#wake(fiber);
      fiber = fiber.region.owner && this.fiberFor(fiber.region.owner.region);
    }
  }

  wakeAll(): void {
    for (const fiber of [...(this.inner?.values() ?? []), this.root]) if (fiber) this.#wake(fiber);
  }

  #wake(first: RoleFiber): void {
    // Serving a request can post a message, whose receiver's step can come back here.
    if (this.#serving) return void (this.#awake ??= []).push(first);
    if (first.requests.length === 0 && this.monitor.position === undefined) return this.#review();
    this.#serving = true;
    try {
      for (let fiber: RoleFiber | undefined = first; fiber; fiber = this.#awake?.pop()) {
        do if (this.monitor.position) preempt(this);
        while (this.#serve(fiber));
      }
    } finally {
      this.#serving = false;
    }
    this.#review();
  }

  /** Meets the first waiting request that can be met now, and says whether there was one. */
  #serve(fiber: RoleFiber): boolean {
    for (const request of fiber.requests) {
      let result;
      try {
        result = this.attempt(fiber, request);
      } catch (error) {
        fiber.dequeue(request).reject(error, false);
        // The code that is cut short has also made the sends behind this one.
        if (error instanceof Interrupted && !request.incoming)
          for (const later of fiber.requests) if (!later.incoming) fiber.dequeue(later).reject(error, true);
        return true;
      }
      if (result !== WAIT) {
        fiber.dequeue(request).resolve(result);
        if (isReceive(request) && fiber.requests.some(isReceive)) pauseReceives(fiber);
        return true;
      }
      // Sends keep their order, and what was asked for after one has to wait for it.
      if (!request.incoming || fiber.isClosed) break;
    }
    return false;
  }

  #setTimers(): void {
    this.deadlines?.update();
    this.raceTimer?.update();
  }

  #review(): void {
    this.#setTimers();
    this.cues?.review();
    this.#unblock();
    if (this.delegation && hasDelegateEnded(this)) this.#finish(this.delegation.outcome!.result);
  }
}
