import type { Envelope } from '../../monitor/envelope.js';
import { History } from '../../monitor/history.js';
import { Notices, type Notice } from '../../monitor/levels.js';
import { isWithin, type LinkedRegion, type Machine } from '../../monitor/machine.js';
import type { Monitor } from '../../monitor/monitor.js';
import { Participant } from '../../monitor/participant.js';
import { Violation, type Fault } from '../../monitor/violation.js';
import { play, type Behaviour } from './behaviour.js';
import { copy } from '../core/copy.js';
import { SessionError } from '../core/errors.js';
import { BlockedSenders } from './blocked-senders.js';
import { Deadlines } from './deadlines.js';
import { finishDelegated, recall, type Delegation } from './delegation.js';
import { Effects } from './effects.js';
import { RoleEndpoint } from './endpoint.js';
import type { Host } from './host.js';
import { preempt } from './preemption.js';
import { attemptReceive } from './receiving.js';
import { Replay } from './replay.js';
import type { Cue, Request } from './request.js';
import { attemptSend } from './sending.js';

/** `ready` waits for `start`; `dormant` is a late role that has been started and waits for its first message. */
export type RoleStatus = 'ready' | 'dormant' | 'running' | 'finished' | 'closed';

const ended = (): Error => new SessionError('endpoint-closed', 'The role has ended, so its endpoint cannot be used.');
const abandoned = (): Error => new SessionError('abandoned', 'This run of the role was given up, after a crash.');

/** A role's place in a session. It outlives the runs of the role's code, and keeps the mailbox between them. */
export class RoleRunner extends Participant {
  status: RoleStatus = 'ready';
  result: unknown;
  root: RoleEndpoint | undefined;
  /** The handles of the blocks that the role's code has entered, by their region. */
  inner: Map<LinkedRegion, RoleEndpoint> | undefined;
  replaying: Replay | undefined;
  saved: unknown;
  /** The role has passed a checkpoint since it last saved. */
  shouldSave = false;
  cues: Cue[] | undefined;
  effects: Effects | undefined;
  notices: Notices | undefined;
  delegation: Delegation | undefined;
  /** Why the role's code cannot be run again, as it reads after the role's name. */
  pinned: string | undefined;
  /** The announcements of a weak choice leave together, so that a crash cannot split the receivers. */
  announcements: Envelope[] | undefined;
  readonly deadlines: Deadlines | undefined;
  #blocked: BlockedSenders | undefined;
  /** Handles to serve, while one is being served. */
  #awake: RoleEndpoint[] | undefined;
  #serving = false;

  constructor(
    readonly host: Host,
    machine: Machine,
    readonly behaviour: Behaviour,
    history: History | undefined = host.settings.recovery.strategy === 'none' ? undefined : new History(),
  ) {
    super(machine, history);
    this.deadlines = machine.timed && host.settings.monitor !== 'off' ? new Deadlines(this) : undefined;
  }

  /** Microseconds since the session started. */
  now(): number {
    return Math.round((this.host.settings.clock.now() - this.host.origin) * 1000);
  }

  /** Calls back at a time given in microseconds of the session, and gives a function that cancels. */
  at(time: number, callback: () => void, background?: boolean): () => void {
    return this.host.settings.clock.at(this.host.origin + time / 1000, callback, background);
  }

  get missedDeadline(): Violation | undefined {
    return this.deadlines?.missed;
  }

  start(): void {
    if (this.status !== 'ready' && this.status !== 'dormant') return;
    if (this.machine.role.late && this.mailbox.size === 0 && !this.history?.end) {
      this.status = 'dormant';
      return this.host.resting(this);
    }
    this.status = 'running';
    const root = (this.root = new RoleEndpoint(this, this.machine.root));
    this.deadlines?.update();
    play(this.behaviour, root);
  }

  /** A run of the role's code has thrown. One that was cut off no longer counts. */
  threw(root: RoleEndpoint, error: unknown): void {
    const counts = this.root === root || (this.delegation?.origin === root && this.status === 'running');
    if (counts) this.host.crashed(this, error);
  }

  returned(root: RoleEndpoint, result: unknown): void {
    if (this.delegation?.origin === root) return this.delegation.returned(result);
    if (this.root !== root) return;
    if (this.replaying) return this.host.diverged(this, this.replaying.position);
    if (this.monitor.settle()) this.sweep();
    if (!this.monitor.mayStop) {
      const violation = this.missedDeadline ?? this.violation({ code: 'unfinished', happened: 'returned' });
      if (this.host.settings.monitor === 'enforce') return this.host.crashed(this, violation);
    }
    this.finish(result);
  }

  finish(result: unknown): void {
    this.#stop('finished', ended);
    this.result = result;
    this.host.finished(this);
  }

  /** Cuts the running code off after a crash. The mailbox goes on filling until `start`. */
  halt(): void {
    this.#stop('ready', abandoned);
  }

  /** Ends the runner for good. Code that is still running gets the error. */
  close(reason: () => unknown, failed: boolean): void {
    this.#stop('closed', reason);
    if (failed && this.delegation) recall(this.delegation, reason());
  }

  #stop(status: RoleStatus, reason: () => unknown): void {
    const { root } = this;
    this.status = status;
    this.root = undefined;
    this.deadlines?.update();
    root?.close(reason);
    this.closeInner(this.machine.root, reason);
    this.#unblock();
  }

  /** Closes the handles of the blocks from this region down, outer ones first. */
  closeInner(region: LinkedRegion, reason: () => unknown): void {
    for (const handle of this.inner?.values() ?? []) {
      if (!isWithin(handle.region, region)) continue;
      this.inner!.delete(handle.region);
      handle.close(reason);
    }
  }

  /** Undoes the history from `position` on, after the epoch was raised. `start` then replays up to there. */
  reset(position: number): void {
    const history = this.history!;
    this.halt();
    this.effects?.beforeCut(history, position);
    const { snapshot, cues } = this.rollBack(position, this.host.epochs);
    if (cues.length > 0)
      this.cues = [...cues.map(({ name, args }) => ({ cue: name, args: [...args] })), ...(this.cues ?? [])];
    const from = snapshot?.position ?? 0;
    (this.effects ??= new Effects()).restore(history, from, snapshot?.effects);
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

  /** Takes the messages out whose send was undone, for a runner that is not reset itself. */
  withdrawUndone(): void {
    const { root, history, mailbox } = this;
    const warnings = mailbox.interrupts.length;
    this.withdraw(this.host.epochs);
    this.#unblock();
    // A handler was told to stop for an interrupt that now never happened, so it has to run again.
    if (root?.driven && root.isAborted && mailbox.interrupts.length < warnings && history!.canReplayTo(history!.end)) {
      this.reset(history!.end);
      queueMicrotask(() => this.start());
    }
  }

  /** `state` must be a copy that nobody changes. */
  save(state: unknown): void {
    this.shouldSave = false;
    if (!this.history || this.replaying) return;
    const { history, monitor, effects } = this;
    history.save({
      position: history.end,
      monitor: monitor.snapshot(),
      state,
      effects: effects?.counts(),
    });
  }

  /** Takes a message in. Gives a promise when its sender has to wait for room. */
  arrive(envelope: Envelope): Promise<void> | undefined {
    if (this.status === 'closed') return undefined;
    const channel = this.deliver(envelope);
    if (this.status === 'dormant') queueMicrotask(() => this.start());
    else this.wakeAround(channel?.region ?? this.machine.root);
    if (!channel || channel.size < this.#capacity) return undefined;
    return (this.#blocked ??= new BlockedSenders()).wait(channel);
  }

  /** A role that has ended takes nothing more, and must not hold its senders up. */
  get #capacity(): number {
    return this.status === 'finished' || this.status === 'closed' ? Infinity : this.host.settings.mailboxSize;
  }

  #unblock(): void {
    if (this.#blocked?.resume(this.#capacity) === 0) this.#blocked = undefined;
  }

  notify(notices: readonly Notice[]): void {
    for (const notice of notices) (this.notices ??= new Notices()).add(notice);
    this.wakeAll();
  }

  cue(name: string, args: unknown[]): void {
    (this.cues ??= []).push({ cue: name, args: copy(args) });
    this.wakeAround(this.machine.root);
  }

  /** Meets a request, or gives `WAIT`. It throws what the role's code should get. */
  attempt(handle: RoleEndpoint, request: Request): unknown {
    if (this.replaying) return this.replaying.attempt(handle, request);
    return request.incoming ? attemptReceive(handle, request) : attemptSend(handle, request);
  }

  /** Lets whatever depended on a step of this handle go on. */
  moved(handle: RoleEndpoint): void {
    if (handle.requests.length > 0 || this.monitor.position || this.replaying) this.#wake(handle);
    else this.#review();
  }

  /** The innermost handle that is in charge of a region. */
  handleFor(region: LinkedRegion): RoleEndpoint | undefined {
    for (let at = region; this.inner && at.owner; at = at.owner.region)
      if (this.inner.has(at)) return this.inner.get(at);
    return this.root;
  }

  wakeAround(region: LinkedRegion): void {
    for (let handle = this.handleFor(region); handle;) {
      this.#wake(handle);
      handle = handle.region.owner && this.handleFor(handle.region.owner.region);
    }
  }

  wakeAll(): void {
    for (const handle of [...(this.inner?.values() ?? []), this.root]) if (handle) this.#wake(handle);
  }

  #wake(first: RoleEndpoint): void {
    // Serving a request can post a message, whose receiver's step can come back here.
    if (this.#serving) return void (this.#awake ??= []).push(first);
    this.#serving = true;
    try {
      for (let handle: RoleEndpoint | undefined = first; handle; handle = this.#awake?.pop()) {
        do if (this.monitor.position) preempt(this);
        while (handle.serve());
      }
    } finally {
      this.#serving = false;
    }
    this.#review();
  }

  #review(): void {
    this.deadlines?.update();
    this.#unblock();
    if (this.delegation?.origin) finishDelegated(this);
  }

  /** Describes a fault and tells the observers. */
  violation(fault: Fault, within?: LinkedRegion): Violation {
    const violation = new Violation(this.host.id, this.monitor, fault, within);
    if (this.host.settings.monitor !== 'off') this.host.emit({ type: 'violation', violation });
    return violation;
  }

  /** Reports a fault of the role's own, and throws unless violations only warn. */
  refuse(fault: Fault, within: LinkedRegion): void {
    const { monitor } = this.host.settings;
    if (monitor === 'off') return;
    const violation = this.violation(fault, within);
    if (monitor === 'enforce') throw violation;
  }

  /** Tells the observers of a message. Only a timed role has read the clock for it. */
  report(
    type: 'send' | 'receive' | 'skip',
    { from, to, label, payload }: Pick<Envelope, 'from' | 'to' | 'label' | 'payload'>,
    position: number,
    time: number,
  ): void {
    this.host.emit(
      { type, from, to, label, payload, role: this.name, position },
      this.machine.timed ? time : undefined,
    );
  }

  protected override dropped({ from, to, label, payload }: Envelope): void {
    if (this.host.observed) this.host.emit({ type: 'drop', from, to, label, payload });
  }
}
