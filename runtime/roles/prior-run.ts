import { isStep, type Call, type Cued, type Entry, type StepEntry } from '../../monitor/entries.js';
import { isIncoming, type LinkedRegion } from '../../monitor/machine.js';
import type { Offer } from '../../monitor/offers.js';
import { isPin } from '../../monitor/pins.js';
import { stepTaken } from '../../monitor/replay.js';
import { PriorCalls } from './prior-calls.js';
import { bindingCalls, priorEvents, withoutVoidCalls, type PriorEvent } from './prior-events.js';
import { PriorInputs } from './prior-inputs.js';
import { PriorOrder } from './prior-order.js';
import { WAIT, type Request } from './request.js';
import type { EarlierCall, NextStep, Prior, RoleFiber, RoleState, Setback } from './role-state.js';
import { objection, reportStanding, undoPins, type PassedPin } from './undoing.js';

/** Milliseconds after which an outcome is given out of turn, as the role's code seems to wait for it. */
const STALL = 1000;

/**
 * What a restarted role's last run had from the outside: the outcomes of its calls, its cues and its missed deadlines.
 * The new run is given them in the same order among its steps. That goes on past the end of the replay, through what
 * the rollback has undone, for as long as the new run takes the same steps. Once it departs, the later pins are undone.
 */
export class PriorRun implements Prior {
  readonly #order: PriorOrder;
  readonly #inputs: PriorInputs;
  readonly #calls: PriorCalls;
  /** The events at which a request was held up since the last turn. */
  readonly #holding = new Set<PriorEvent>();
  readonly #lateOutcomes: (() => void)[] = [];
  /** Pending while pins are being undone. The role does nothing meanwhile. */
  #undoing: Promise<void> | undefined;
  #isTurnDue = false;
  /** The role's code has gone as far as it can with what it was given. */
  #isSettled = false;
  #cancelStall: (() => void) | undefined;

  private constructor(
    readonly runner: RoleState,
    events: PriorEvent[],
    readonly setback: Setback,
    /** The calls to actors that the new run has to make again. */
    readonly binding: readonly PriorEvent[] = [],
  ) {
    this.#order = new PriorOrder(runner.machine, events);
    this.#inputs = new PriorInputs(runner, this.#order, (reason) => void this.depart(reason));
    this.#calls = new PriorCalls(runner, this.#order);
  }

  /** For a run that starts at `from`. Pins that an earlier rollback has passed are still to blame on that one. */
  static of(
    runner: RoleState,
    from: number,
    undone: readonly Entry[],
    setback: Setback,
    revoked: readonly Entry[],
  ): PriorRun | undefined {
    const { prior, name, history } = runner;
    const crash = setback.role === name && setback.cause === 'crash' && !setback.isForeign ? setback : undefined;
    const events = priorEvents(
      runner,
      from,
      withoutVoidCalls(runner.effectState?.runs, [...undone, ...(prior?.undone ?? [])], revoked),
      crash,
    );
    // A cue that stays in the history stays refused.
    const cut = history!.end;
    for (const entry of undone) if (entry.kind === 'refusal' && entry.of < cut) history!.add(entry);
    const blamed = prior?.undone.some(isPin) && !undone.some(isPin) ? prior.setback : setback;
    return events.length > 0 ? new PriorRun(runner, events, blamed, bindingCalls(runner, from, events)) : undefined;
  }

  /** Holds what a store had until the role is reset. */
  static stored(runner: RoleState, undone: readonly Entry[]): PriorRun {
    const events = undone.map((entry) => ({ entry, position: undefined, passed: false }) as PriorEvent);
    return new PriorRun(runner, events, runner.host.latestSetback);
  }

  get undone(): Entry[] {
    return this.#order.events.filter(({ position }) => position === undefined).map(({ entry }) => entry);
  }

  get isReplaying(): boolean {
    return this.#order.head()?.position !== undefined;
  }

  get isBusy(): boolean {
    const head = this.#order.head();
    return this.#undoing !== undefined || (head !== undefined && !isStep(head.entry));
  }

  get isWaiting(): boolean {
    return this.#inputs.isWaiting || this.#isCallDue || this.#lateOutcomes.length > 0;
  }

  /** The code may be on its way to a call, whose arguments the next input must not change. */
  get #isCallDue(): boolean {
    return !this.#isSettled && this.#calls.isOneDue;
  }

  // What the role's code asks for.

  reach(call: Call, region: LinkedRegion): Promise<void> | undefined {
    let known = this.#calls.unmade(call.key);
    // An undone sleep keeps its end, unless the new run asks for less time than is left of it.
    if (known && known.position === undefined && (call.until ?? 0) < (known.entry.until ?? 0)) {
      this.#calls.forget(call.key);
      known = undefined;
    }
    if (!known && !call.repeatable && this.hasSkipped(region)) return this.#undoing;
    const isExpected = known
      ? known.position !== undefined || this.#isNext(known, region, (entry) => entry.kind !== 'call')
      : call.until !== undefined || this.isReplaying || this.#isNext(undefined, region, () => true);
    if (!isExpected) void this.depart();
    return this.#undoing;
  }

  claim(key: string, fiber: RoleFiber): EarlierCall | undefined {
    const earlier = this.#calls.claim(key, fiber);
    if (earlier) this.#moved();
    return earlier;
  }

  attempt(fiber: RoleFiber, request: Request): unknown {
    if (this.#undoing) return WAIT;
    if (request.incoming && this.#isCallDue) {
      this.#turnSoon();
      return WAIT;
    }
    const head = this.#order.head(fiber.region);
    if (!head || isStep(head.entry)) return undefined;
    const { entry } = head;
    if (this.#waitsForBranch(head)) return WAIT;
    if (entry.kind === 'cue' && this.#order.isConcurrent(head, fiber.region)) return WAIT;
    if (entry.kind === 'cue' && wants(request, entry)) {
      if (this.runner.turns?.holds(fiber.region)) return WAIT;
      this.#calls.pass(head);
      this.#moved();
      const isLast = !this.#order.after(head).some((later) => later.entry.kind === 'cue');
      return this.runner.cueQueue.giveAgain(fiber, request, entry, head.position!, isLast);
    }
    // An XState machine listens all the time, so it is not held up by anything.
    if (entry.kind !== 'outcome' || request.action !== 'next' || request.options?.cues !== 'always')
      this.#holding.add(head);
    this.#turnSoon();
    return WAIT;
  }

  holds(region: LinkedRegion): boolean {
    return this.#inputs.holds(region);
  }

  holdsInterrupt(region: LinkedRegion): boolean {
    return this.#inputs.holdsInterrupt(region);
  }

  beforeLateOutcome(region: LinkedRegion): Promise<void> | undefined {
    if (this.#isSettled && !this.#inputs.holdsLateOutcome(region)) return undefined;
    return new Promise((resolve) => this.#lateOutcomes.push(resolve));
  }

  offer(from: string | undefined, within: LinkedRegion): Offer | undefined {
    return this.#inputs.offer(from, within);
  }

  // The steps of the new run.

  replayed(position: number): void {
    for (let head; (head = this.#order.head()) && (head.position ?? Infinity) <= position;) this.#calls.pass(head);
    this.#moved();
  }

  allows(step: NextStep, region: LinkedRegion): boolean {
    // The pins before an early input may be those of the input that it waits for.
    if (isIncoming(step.action) && this.#match(step, region, isStep) && this.holds(region)) return false;
    if (!this.hasSkipped(region) && !this.#match(step, region)) void this.depart();
    return !this.#undoing;
  }

  hasSkipped(region: LinkedRegion): boolean {
    const { runner } = this;
    const isSkipped = (event: PriorEvent): boolean =>
      this.#calls.unmade((event.entry as Call).key) === event && !this.#order.isConcurrent(event, region);
    const skipped = runner.resuming || this.#undoing ? undefined : this.binding.find(isSkipped);
    if (!skipped) return false;
    this.#undoing = new Promise(() => {});
    // Not in the middle of a step.
    runner.host.queue.soon(
      () =>
        runner.prior === this &&
        runner.status === 'running' &&
        runner.host.diverged(runner, skipped.position!, 'go on without it'),
    );
    return true;
  }

  took(entry: StepEntry, region: LinkedRegion): void {
    const payload = 'envelope' in entry ? entry.envelope.payload : [];
    const step = 'time' in entry ? { ...stepTaken(entry), payload } : undefined;
    const match = step && !(isIncoming(step.action) && this.#inputs.ahead(region)) && this.#match(step, region);
    if (!match) void this.depart();
    else if (match !== true) {
      for (const event of this.#order.pendingBefore(match)) {
        if (event.entry.kind !== 'call' || this.#order.isConcurrent(event, region)) continue;
        // It has not been made this time, and a later call with its key would have other inputs.
        this.#calls.forget(event.entry.key);
      }
      this.#order.remove(match);
    }
    this.#moved();
  }

  /** The undone step that this one repeats, or `true` if there is nothing left to compare it with. */
  #match(step: NextStep, region: LinkedRegion, counts: (entry: Entry) => boolean = isStepOrPin): PriorEvent | boolean {
    const next = this.#order.nextUndone(region, ({ entry }) => counts(entry));
    if (!next) return true;
    const { entry } = next;
    if (!('time' in entry)) return false;
    const { action, peer, label } = stepTaken(entry);
    const isSameAction = isIncoming(action) ? isIncoming(step.action) : action === step.action;
    const isSame = isSameAction && peer === step.peer && label === step.label;
    return isSame && (entry.kind === 'step' || this.runner.hasSent(step.payload, entry.envelope)) && next;
  }

  /** Whether no undone step or pin that `counts` stands between this region's code and the event. */
  #isNext(event: PriorEvent | undefined, region: LinkedRegion, counts: (entry: Entry) => boolean): boolean {
    const next = this.#order.nextUndone(
      region,
      (other) => other === event || (isStepOrPin(other.entry) && counts(other.entry)),
    );
    return next === event || next === undefined;
  }

  /** `reason` is for the error, if it is not that the role has done something else. */
  depart(reason?: string): Promise<void> | undefined {
    const { runner, setback } = this;
    if (this.#undoing) return this.#undoing;
    this.#inputs.abandon();
    const pins = this.#order.events.flatMap(({ entry, position }): PassedPin[] => {
      if (position !== undefined || !isPin(entry)) return [];
      return [entry.kind === 'call' ? { entry, outcome: this.#calls.outcomeOf(entry.key) } : { entry: entry as Cued }];
    });
    const error = objection(runner, pins, setback, reason);
    if (error) {
      // The pins stay, in case a rollback comes before the failure.
      this.#undoing = new Promise(() => {});
      reportStanding(
        runner,
        pins.map(({ entry }) => entry),
        setback,
      );
      runner.host.fail(runner, error);
      return this.#undoing;
    }
    this.#calls.forgetUndone();
    this.#order.keep(({ entry, position }) => position !== undefined || entry.kind === 'outcome');
    if (pins.length > 0) this.#undoing = undoPins(runner, pins, setback).then((failure) => this.#undone(failure));
    this.#turnSoon();
    return this.#undoing;
  }

  #undone(failure: unknown): Promise<void> | undefined {
    const { runner } = this;
    if (runner.prior !== this) return undefined;
    if (failure) {
      runner.host.fail(runner, failure);
      return new Promise(() => {});
    }
    this.#undoing = undefined;
    this.#turnSoon();
    runner.wakeAll();
    runner.host.resting(runner);
    return undefined;
  }

  // Giving the events again.

  /** The role's code has been given something, or has done something. */
  #moved(): void {
    this.#isSettled = false;
    this.#turnSoon();
  }

  /** Goes on in the next turn, when the role's code has gone as far as it can. */
  #turnSoon(): void {
    if (this.#isTurnDue) return;
    this.#isTurnDue = true;
    this.runner.host.settings.scheduler.defer(() => {
      this.#isTurnDue = false;
      if (this.runner.prior === this && this.runner.status === 'running' && !this.#undoing) this.#turn();
    });
  }

  #turn(): void {
    const { runner } = this;
    const held = [...this.#holding].filter(({ passed }) => !passed);
    this.#holding.clear();
    this.#cancelStall?.();
    this.#inputs.review();
    const due = this.#due(held);
    if (due) {
      this.#calls.pass(due);
      if (due.entry.kind === 'overdue') runner.missDeadlineAgain();
      return this.#moved();
    }
    const cue = held.find(({ entry }) => entry.kind === 'cue');
    if (cue?.position !== undefined) return runner.host.diverged(runner, cue.position, 'go on without it');
    if (cue) void this.depart();
    for (const event of held) if (event.entry.kind === 'outcome') this.#calls.pass(event);

    if (!this.#order.head() && this.#calls.areAllMade && this.undone.length === 0 && !this.#undoing)
      runner.prior = undefined;
    else if (this.#calls.hasWaiters || this.#order.head()?.entry.kind === 'outcome') this.#watchForStall();
    this.#isSettled = true;
    this.#wakeLateOutcomes();
    runner.wakeAll();
    runner.host.resting(runner);
  }

  /** The event to pass now. An outcome does not wait for the sends that a parallel branch has yet to repeat. */
  #due(held: readonly PriorEvent[]): PriorEvent | undefined {
    const head = this.#order.head();
    if (head && (head.entry.kind === 'overdue' || this.#calls.isAwaited(head) || this.#isUnwanted(head, held)))
      return head;
    if (!head || !isStep(head.entry)) return undefined;
    return this.#order.events.find(
      (event) =>
        this.#calls.isAwaited(event) &&
        this.#order.head(this.#order.regionOf(event)) === event &&
        !this.#waitsForBranch(event),
    );
  }

  /** Whether an undone cue or outcome has to wait for an input of a parallel branch. */
  #waitsForBranch(event: PriorEvent): boolean {
    return event.position === undefined && this.holds(this.#order.regionOf(event));
  }

  /** An outcome must not hold the role up if its call was given up, or if the role does something else first. */
  #isUnwanted(event: PriorEvent, held: readonly PriorEvent[]): boolean {
    return event.entry.kind === 'outcome' && (!this.#calls.unmade(event.entry.key) || held.includes(event));
  }

  #watchForStall(): void {
    this.#cancelStall = this.runner.at(this.runner.now() + STALL * 1000, () => {
      const outcomes = this.#order.events.filter(({ entry, passed }) => entry.kind === 'outcome' && !passed);
      const stalled = outcomes.find((event) => this.#calls.isAwaited(event)) ?? outcomes[0];
      if (stalled && stalled.position === undefined && this.#inputs.holdsOutcome(this.#order.regionOf(stalled))) return;
      if (stalled) this.#calls.pass(stalled);
      this.#moved();
    });
  }

  start(): void {
    this.#turnSoon();
  }

  stop(): void {
    this.#cancelStall?.();
    this.#inputs.stop();
    this.#wakeLateOutcomes();
  }

  #wakeLateOutcomes(): void {
    for (const resolve of this.#lateOutcomes.splice(0)) resolve();
  }
}

const isStepOrPin = (entry: Entry): boolean => isStep(entry) || isPin(entry);

function wants({ action, options }: Request, { name }: Cued): boolean {
  return action === 'cued' ? options!.name === name : action === 'next' && options?.cues !== 'none';
}
