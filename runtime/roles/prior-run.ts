import { isStep, type Call, type Cued, type Entry, type Outcome, type StepEntry } from '../../monitor/entries.js';
import { isIncoming, type LinkedRegion } from '../../monitor/machine.js';
import { isPin } from '../../monitor/pins.js';
import { stepTaken } from '../../monitor/replay.js';
import { bindingCalls, priorEvents, withoutVoidCalls, type PriorEvent } from './prior-events.js';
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
  /** The calls that the new run has yet to make, and the outcomes that it has yet to be given, by key. */
  readonly #calls = new Map<string, PriorEvent & { entry: Call }>();
  readonly #outcomes = new Map<string, PriorEvent & { entry: Outcome }>();
  readonly #waiters = new Map<string, (outcome: Outcome | undefined) => void>();
  /** The events at which a request was held up since the last turn. */
  readonly #holding = new Set<PriorEvent>();
  /** Pending while pins are being undone. The role does nothing meanwhile. */
  #undoing: Promise<void> | undefined;
  #isTurnDue = false;
  #cancelStall: (() => void) | undefined;

  private constructor(
    readonly runner: RoleState,
    events: PriorEvent[],
    readonly setback: Setback,
    /** The calls to actors that the new run has to make again. */
    readonly binding: readonly PriorEvent[] = [],
  ) {
    this.#order = new PriorOrder(runner.machine, events);
    for (const event of events) {
      const { entry } = event;
      if (entry.kind === 'outcome') this.#outcomes.set(entry.key, Object.assign(event, { entry }));
      if (entry.kind !== 'call') continue;
      if (!entry.nested) this.#calls.set(entry.key, Object.assign(event, { entry }));
      event.passed = event.position !== undefined;
    }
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

  // What the role's code asks for.

  reach(call: Call, region: LinkedRegion): Promise<void> | undefined {
    let known = this.#calls.get(call.key);
    // An undone sleep keeps its end, unless the new run asks for less time than is left of it.
    if (known && known.position === undefined && (call.until ?? 0) < (known.entry.until ?? 0)) {
      this.#forget(call.key);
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
    const call = this.#calls.get(key);
    if (!call) return undefined;
    this.#calls.delete(key);
    this.#pass(call);
    for (const event of call.entry.name.startsWith('new ') ? this.#order.events : [])
      if (event.entry.kind === 'call' && event.entry.key.startsWith(`${key}/`)) this.#pass(event);
    const outcome = new Promise<Outcome | undefined>((resolve, reject) => {
      const event = this.#outcomes.get(key);
      if (!event) return resolve(undefined);
      const { signal } = fiber;
      const stop = (): void => {
        // A call that came to its end did so although it was told to stop.
        if (!event.rerun && !fiber.isClosed) return;
        this.#waiters.delete(key);
        reject(signal.reason as unknown);
      };
      signal.addEventListener('abort', stop, { once: true });
      this.#waiters.set(key, (given) => (signal.removeEventListener('abort', stop), resolve(given)));
      // One that was set aside for want of its call takes its place in the order again.
      if (event.passed) this.#order.reopen(event);
    });
    this.#advanced();
    return { call: call.entry, outcome };
  }

  attempt(fiber: RoleFiber, request: Request): unknown {
    if (this.#undoing) return WAIT;
    const head = this.#order.head(fiber.region);
    if (!head || isStep(head.entry)) return undefined;
    const { entry } = head;
    if (entry.kind === 'cue' && this.#order.isConcurrent(head, fiber.region)) return WAIT;
    if (entry.kind === 'cue' && wants(request, entry)) {
      this.#pass(head);
      this.#advanced();
      const isLast = !this.#order.after(head).some((later) => later.entry.kind === 'cue');
      return this.runner.cueQueue.giveAgain(fiber, request, entry, head.position!, isLast);
    }
    // An XState machine listens all the time, so it is not held up by anything.
    if (entry.kind !== 'outcome' || request.action !== 'next' || request.options?.cues !== 'always')
      this.#holding.add(head);
    this.#advanced();
    return WAIT;
  }

  // The steps of the new run.

  replayed(position: number): void {
    for (let head; (head = this.#order.head()) && (head.position ?? Infinity) <= position;) this.#pass(head);
    this.#advanced();
  }

  allows(step: NextStep, region: LinkedRegion): boolean {
    if (!this.hasSkipped(region) && !this.#match(step, region)) void this.depart();
    return !this.#undoing;
  }

  hasSkipped(region: LinkedRegion): boolean {
    const { runner } = this;
    const isSkipped = (event: PriorEvent): boolean =>
      this.#calls.get((event.entry as Call).key) === event && !this.#order.isConcurrent(event, region);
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
    const match = 'time' in entry && this.#match({ ...stepTaken(entry), payload }, region);
    if (!match) void this.depart();
    else if (match !== true) {
      for (const event of this.#order.pendingBefore(match)) {
        if (event.entry.kind !== 'call' || this.#order.isConcurrent(event, region)) continue;
        // It has not been made this time, and a later call with its key would have other inputs.
        this.#forget(event.entry.key);
      }
      this.#order.remove(match);
    }
    this.#advanced();
  }

  /** The undone step that this one repeats, or `true` if there is nothing left to compare it with. */
  #match(step: NextStep, region: LinkedRegion): PriorEvent | boolean {
    const next = this.#order.nextUndone(region, ({ entry }) => isStep(entry) || isPin(entry));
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
      (other) => other === event || ((isStep(other.entry) || isPin(other.entry)) && counts(other.entry)),
    );
    return next === event || next === undefined;
  }

  depart(): Promise<void> | undefined {
    const { runner, setback } = this;
    if (this.#undoing) return this.#undoing;
    const pins = this.#order.events.flatMap(({ entry, position }): PassedPin[] => {
      if (position !== undefined || !isPin(entry)) return [];
      return [entry.kind === 'call' ? { entry, outcome: this.#outcomeOf(entry.key) } : { entry: entry as Cued }];
    });
    const error = objection(runner, pins, setback);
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
    for (const [key, { position }] of this.#calls) if (position === undefined) this.#forget(key);
    this.#order.keep(({ entry, position }) => position !== undefined || entry.kind === 'outcome');
    if (pins.length > 0) this.#undoing = undoPins(runner, pins, setback).then((failure) => this.#undone(failure));
    this.#advanced();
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
    this.#advanced();
    runner.wakeAll();
    runner.host.resting(runner);
    return undefined;
  }

  // Giving the events again.

  #outcomeOf(key: string): Outcome | undefined {
    const event = this.#outcomes.get(key);
    return event?.rerun ? undefined : event?.entry;
  }

  /** Puts the event back into the history if it was undone, and gives an outcome to its call. */
  #pass(event: PriorEvent): void {
    const { entry } = event;
    const history = this.runner.history!;
    event.passed = true;
    // An outcome waits for its call.
    if (entry.kind === 'outcome' && this.#calls.has(entry.key) && this.#calls.get(entry.key)!.position === undefined)
      return;
    if (event.position === undefined) {
      event.position = history.end;
      history.add(entry);
      this.runner.host.recorded(this.runner);
    }
    if (entry.kind !== 'outcome' || this.#calls.has(entry.key)) return;
    this.#waiters.get(entry.key)?.(this.#outcomeOf(entry.key));
    this.#waiters.delete(entry.key);
    this.#outcomes.delete(entry.key);
  }

  #forget(key: string): void {
    const gone = [this.#calls.get(key), this.#outcomes.get(key)] as PriorEvent[];
    this.#order.keep((event) => !gone.includes(event));
    this.#calls.delete(key);
    this.#outcomes.delete(key);
  }

  /** Goes on in the next turn, when the role's code has gone as far as it can. */
  #advanced(): void {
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
    this.stop();
    const due = this.#due(held);
    if (due) {
      this.#pass(due);
      if (due.entry.kind === 'overdue') runner.missDeadlineAgain();
      return this.#advanced();
    }
    const cue = held.find(({ entry }) => entry.kind === 'cue');
    if (cue?.position !== undefined) return runner.host.diverged(runner, cue.position, 'go on without it');
    if (cue) void this.depart();
    for (const event of held) if (event.entry.kind === 'outcome') this.#pass(event);

    if (!this.#order.head() && this.#calls.size === 0 && this.undone.length === 0 && !this.#undoing)
      runner.prior = undefined;
    else if (this.#waiters.size > 0 || this.#order.head()?.entry.kind === 'outcome') this.#watchForStall();
    runner.wakeAll();
    runner.host.resting(runner);
  }

  /** The event to pass now. An outcome does not wait for the steps that a parallel branch has yet to repeat. */
  #due(held: readonly PriorEvent[]): PriorEvent | undefined {
    const head = this.#order.head();
    if (head && (head.entry.kind === 'overdue' || this.#isAwaited(head) || this.#isUnwanted(head, held))) return head;
    if (!head || !isStep(head.entry)) return undefined;
    return this.#order.events.find(
      (event) => this.#isAwaited(event) && this.#order.head(this.#order.regionOf(event)) === event,
    );
  }

  #isAwaited({ entry }: PriorEvent): boolean {
    return entry.kind === 'outcome' && this.#waiters.has(entry.key);
  }

  /** An outcome must not hold the role up if its call was given up, or if the role does something else first. */
  #isUnwanted(event: PriorEvent, held: readonly PriorEvent[]): boolean {
    return event.entry.kind === 'outcome' && (!this.#calls.has(event.entry.key) || held.includes(event));
  }

  #watchForStall(): void {
    this.#cancelStall = this.runner.at(this.runner.now() + STALL * 1000, () => {
      const outcomes = this.#order.events.filter(({ entry, passed }) => entry.kind === 'outcome' && !passed);
      const stalled = outcomes.find((event) => this.#isAwaited(event)) ?? outcomes[0];
      if (stalled) this.#pass(stalled);
      this.#advanced();
    });
  }

  start(): void {
    this.#advanced();
  }

  stop(): void {
    this.#cancelStall?.();
    this.#cancelStall = undefined;
  }
}

function wants({ action, options }: Request, { name }: Cued): boolean {
  return action === 'cued' ? options!.name === name : action === 'next' && options?.cues !== 'none';
}
