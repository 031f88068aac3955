import { UNTAGGED } from '../../monitor/envelope.js';
import { isStep, type StepEntry } from '../../monitor/entries.js';
import { isTimeout } from '../../monitor/format/machine.js';
import { runningLevel } from '../../monitor/levels.js';
import { areConcurrent, isIncoming, isWithin, type Edge, type LinkedRegion } from '../../monitor/machine.js';
import { regionFor } from '../../monitor/offers.js';
import { Participant } from '../../monitor/participant.js';
import { stepTaken } from '../../monitor/replay.js';
import { Interrupted, type Preemption } from './messages.js';
import { endBlock } from './blocks.js';
import { bypasses, endScope, preemptionOf, warnDriver } from './preemption.js';
import { messageOf } from './admission.js';
import { refuseReceiveAgain } from './refusals.js';
import { WAIT, type Request } from './request.js';
import { missed } from './skipping.js';
import { timedOut } from './timeouts.js';
import type { Replaying, RoleFiber, RoleState } from './role-state.js';

/**
 * Meets a restarted role's requests from its history, in the order in which they first happened. Nothing leaves the
 * role. A request that comes out of turn from another parallel branch waits; one that differs widens the rollback.
 * What came from outside between these steps is given by `PriorRun`.
 */
export class Replay implements Replaying {
  #awaited = -1;
  /** The blocks whose code has returned. */
  readonly #returned = new WeakSet<RoleFiber>();

  private constructor(
    readonly runner: RoleState,
    public position: number,
    readonly end: number,
  ) {}

  static of(runner: RoleState, from: number): Replay | undefined {
    const replay = new Replay(runner, from, runner.history!.end);
    return replay.#seek() ? replay : undefined;
  }

  get #entry(): StepEntry {
    return this.runner.history!.at(this.position) as StepEntry;
  }

  attempt(fiber: RoleFiber, request: Request): unknown {
    const entry = this.#entry;
    const region = this.#regionOf(entry);
    const step = 'time' in entry ? stepTaken(entry) : undefined;
    const ended = this.#endedBy(entry);

    if (entry.kind === 'send' || (entry.kind === 'step' && !isIncoming(entry.action))) {
      const same = request.action === step!.action && request.peer === step!.peer && request.label === step!.label;
      if (same && (ended || isWithin(region, fiber.region))) {
        if (entry.kind === 'send' && !this.runner.hasSent(request.payload, entry.envelope))
          return this.#diverge(request);
        const edge = this.#advance();
        if (ended)
          endScope(this.runner, edge!.from, { from: this.runner.name, label: request.label, payload: request.payload });
        return undefined;
      }
    }
    // A block that the code entered is ended by `preempt`.
    if (ended && this.runner.inner?.has(ended)) {
      if (entry.kind === 'send') this.preempt();
      return WAIT;
    }
    if (this.#isPassedOver(fiber.region, region)) return this.#diverge(request);
    if (!isWithin(region, fiber.region)) return request.peer === '' ? this.#interruptAnew(fiber, request) : WAIT;
    if (request.action === 'cued') return this.#mismatch(fiber, request);
    if (ended && entry.kind !== 'send') {
      if (!request.incoming && bypasses(fiber, request, ended)) return this.#diverge(request);
      const preemption = this.#takePreemption();
      if (request.action === 'next' || (request.incoming && 'label' in preemption)) return preemption;
      throw new Interrupted(preemption);
    }
    if (
      step &&
      isIncoming(step.action) &&
      request.incoming &&
      (isTimeout(step) || (request.peer ?? step.peer) === step.peer)
    ) {
      if (this.runner.turns?.holds(fiber.region)) return WAIT;
      this.#advance();
      if (entry.kind === 'receive') return messageOf(this.runner, entry.envelope, region);
      return isTimeout(step) ? timedOut() : missed(step.peer, step.label);
    }
    return this.#mismatch(fiber, request);
  }

  /** Whether the code has chosen a block, and the step in `next` once decided for another branch. */
  #isPassedOver(code: LinkedRegion, next: LinkedRegion): boolean {
    const block = this.runner.monitor.position?.undecidedAround(code);
    return !!block && isWithin(next, block.region) && !block.children.some((child) => isWithin(next, child));
  }

  /** Ends a block where it was ended before, once its code has dealt with the last message that it got there. */
  preempt(): void {
    const { runner, position } = this;
    const entry = this.#entry;
    const ended = this.#endedBy(entry);
    if (!ended || entry.kind === 'step' || runner.prior?.isBusy) return;
    const fiber = runner.inner?.get(ended);
    if (!fiber) return entry.kind === 'send' ? undefined : warnDriver(runner, preemptionOf(runner, entry));
    if (entry.kind === 'confirm' && fiber.unconfirmable) return;
    this.#soon(() => {
      // The code of the block makes its own interrupt, unless it cannot go on.
      if (entry.kind === 'send' && !this.#isStuck(fiber)) return;
      if (runner.inner?.get(ended) === fiber) endBlock(runner, ended, this.#takePreemption());
      runner.wakeAll();
    }, position);
  }

  #isStuck(fiber: RoleFiber): boolean {
    const children = [...this.runner.inner!.values()].filter(
      ({ region }) => region.owner && this.runner.fiberFor(region.owner.region) === fiber,
    );
    if (children.length > 0) return children.every((child) => this.#isStuck(child));
    return fiber.requests.length > 0 || this.#returned.has(fiber);
  }

  /** Whether a block's code, which has returned, has yet to be ended from outside as it was before. */
  expectsMore(fiber: RoleFiber): boolean {
    const { runner } = this;
    this.#returned.add(fiber);
    this.preempt();
    const instance = runner.monitor.instanceOf(fiber.region).join();
    for (let position = this.position; position < this.end; position++) {
      const entry = runner.history!.at(position)!;
      if (!('region' in entry) || entry.region === UNTAGGED) continue;
      const region = runner.machine.regions[entry.region]!;
      if ('envelope' in entry && entry.envelope.kind === 'interrupt' && entry.envelope.lane === fiber.region.lane) {
        return entry.envelope.instance.join() === instance;
      }
      if (region === fiber.region.owner!.region) return false;
    }
    return false;
  }

  isCutShortNext(region: LinkedRegion): boolean {
    const entry = this.runner.history!.at(this.nextStepIn(region) ?? -1) as StepEntry | undefined;
    for (let block = region; entry && block.owner; block = block.owner.region) {
      if (!this.runner.inner?.has(block)) continue;
      if (entry.kind === 'switch' && this.#regionOf(entry).owner === block.owner) return true;
      if (entry.kind === 'receive' && entry.envelope.kind === 'interrupt' && entry.envelope.lane === block.lane)
        return true;
    }
    return false;
  }

  nextStepIn(region: LinkedRegion): number | undefined {
    for (let position = this.position; position < this.end; position++) {
      const entry = this.runner.history!.at(position)!;
      if (isStep(entry) && !areConcurrent(this.#regionOf(entry), region)) return position;
    }
    return undefined;
  }

  /** An interrupt from a block that the role once left without one would wait for ever, so the rollback widens. */
  #interruptAnew({ region }: RoleFiber, request: Request): typeof WAIT {
    const { runner } = this;
    const ahead = new Participant(runner.machine);
    ahead.monitor.restore(runner.monitor.snapshot());
    for (let position = this.position; position < this.end; position++) {
      const entry = runner.history!.at(position)!;
      const edge = ahead.replay(entry);
      if (ahead.monitor.at(region) === runner.monitor.at(region)) continue;
      const endsItsBlock = edge?.from.kind === 'scope' && isWithin(region, edge.from.children[0]!);
      if (edge && !endsItsBlock && !isWithin(edge.from.region, region)) runner.host.diverged(runner, position, request);
      break;
    }
    return WAIT;
  }

  /** Code that never entered its blocks may make its requests in any order, so a receive gets time for the others. */
  #mismatch(fiber: RoleFiber, request: Request): typeof WAIT {
    if (!request.incoming) return this.#diverge(request);
    // A driver that listens all the time makes its sends whenever they are ready.
    if (request.action === 'next' && request.options?.cues === 'always') return WAIT;
    this.#soon(() => {
      // Nobody may be left to hear of a refusal, so the receives behind it are looked at too.
      if (refuseReceiveAgain(fiber, request)) this.runner.wakeAround(fiber.region);
      else this.#diverge(request);
    }, this.position);
    return WAIT;
  }

  /** Runs a task after the role's code has gone as far as it can, unless the replay has moved on by then. */
  #soon(task: () => void, position: number): void {
    if (this.#awaited === position) return;
    this.#awaited = position;
    this.runner.host.settings.scheduler.defer(() => {
      if (this.runner.replaying !== this || this.position !== position || this.runner.status !== 'running') return;
      this.#awaited = -1;
      task();
    });
  }

  #diverge(request: Request): typeof WAIT {
    this.runner.host.diverged(this.runner, this.position, request);
    return WAIT;
  }

  #takePreemption(): Preemption {
    const preemption = preemptionOf(this.runner, this.#entry as Exclude<StepEntry, { kind: 'step' }>);
    this.#advance();
    return preemption;
  }

  #regionOf({ region }: StepEntry): LinkedRegion {
    return this.runner.machine.regions[region] ?? this.runner.machine.root;
  }

  /** The region that an entry ends from outside, if it is an interrupt or a change of level. */
  #endedBy(entry: StepEntry): LinkedRegion | undefined {
    const { runner } = this;
    if (entry.kind === 'step' || entry.region === UNTAGGED) return undefined;
    if ('envelope' in entry)
      return entry.envelope.kind === 'interrupt' ? regionFor(runner.monitor, entry.envelope) : undefined;
    const level = this.#regionOf(entry);
    return runner.monitor.at(level.owner!.region) === level.owner ? runningLevel(runner.monitor, level.owner!) : level;
  }

  #advance(): Edge | undefined {
    const { runner } = this;
    const edge = runner.replay(this.#entry);
    if (edge?.checkpoint) runner.shouldSave = true;
    runner.latestRegion = this.#regionOf(this.#entry);
    runner.turns?.note(runner.latestRegion);
    runner.cues?.giveUpWaits(runner.latestRegion);
    runner.prior?.replayed(this.position);
    this.position++;
    if (!this.#seek()) {
      runner.replaying = undefined;
      runner.sweep();
    }
    // Not now: the request in hand has yet to be taken off its fiber.
    if (runner.inner || !runner.replaying) runner.host.queue.soon(() => this.#wakeNext());
    return edge;
  }

  #wakeNext(): void {
    const { runner } = this;
    const entry = runner.replaying === this ? this.#entry : undefined;
    if (entry && !this.#endedBy(entry)) runner.wakeAround(this.#regionOf(entry));
    else runner.wakeAll();
  }

  #seek(): boolean {
    while (this.position < this.end && !isStep(this.runner.history!.at(this.position)!)) this.position++;
    return this.position < this.end;
  }
}
