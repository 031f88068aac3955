import type { Outcome } from '../core/actor-port.js';
import { hasLostClass } from '../core/thrown.js';
import type { Address } from '../core/reference.js';
import type { Context } from './backend.js';
import type { Call, Draft, Entry, Event, Reentry } from './call.js';
import { Ahead } from './speculation/ahead.js';
import type { Invocation } from './verbs.js';

/** Milliseconds for which a run may wait for something of its own, while it has yet to repeat a step. */
const STALL = 1000;

/** A call, a query or an effect that a run wants to make. */
export interface Step {
  /** The same for a repeat. It starts with `query` if the step changes nothing. */
  readonly name: string;
  /** The type of the actor that it calls, if it calls one. */
  readonly type?: string;
  /** `key` is the name with a number. */
  start(key: string): void;
  /** Only a call or a query can be made ahead of the store. */
  readonly invocation?: () => Invocation;
  /** Only an effect can be repeated, with its key. */
  repeat?(key: string): Promise<Outcome>;
}

type KeyedStep = readonly [key: string, step: Step];

/** The run whose steps these are. */
export interface Stepper {
  readonly context: Context;
  readonly address: Address;
  readonly call: Call;
  /** No re-entrant call is running on top of it, and it has not been given up. */
  readonly isActive: boolean;
  readonly hasReturned: boolean;
  /** It may only repeat steps. */
  readonly isRedo: boolean;
  /** Throws unless the state is plain data. */
  draft(): Draft;
  /** Before requests leave. Throws if they cannot. */
  saveDraft(): void;
  record(entry: Entry): void;
  /** Says whether the run has been given up. */
  crashes(): boolean;
  /** Gives a promise if that takes time. */
  apply(reentry: Reentry): Promise<void> | undefined;
  /** A re-entrant call may have had to wait while the run was settling. */
  wake(): void;
  /** The method has returned, and its steps are through. */
  commit(): void;
  differs(missing: string): void;
  /** Gives the run up, for the call to run again. */
  restart(): void;
}

/**
 * The steps of one run of a call. Where a call can run again, it is given its events one in a turn of the event loop,
 * so that its code goes the same way each time, and it makes no new step before it has repeated all earlier ones.
 */
export class Steps<Run extends Stepper> {
  /** How many of the record's events the run has been given. */
  given = 0;
  #isSettling = false;
  /** How many operations on tables are under way. */
  #holds = 0;
  readonly #waiters = new Map<string, { readonly step: Step; readonly resolve: (outcome: Outcome) => void }>();
  readonly #counts = new Map<string, number>();
  /** The steps of earlier runs that this one has yet to make. */
  readonly #expected = new Set<string>();
  readonly #earlierEvents: number;
  #fresh: KeyedStep[] = [];
  #ahead: Ahead<KeyedStep> | undefined;
  /** The outcomes that a forced run has passed without making their steps. */
  #skipped: Map<string, Outcome> | undefined;
  /** It has been given an event since the last turn. */
  #isUnsettled = false;
  #cancelStall: (() => void) | undefined;

  constructor(
    readonly run: Run,
    readonly isOrdered: boolean,
  ) {
    const events = this.#events;
    this.#earlierEvents = events.length;
    for (const event of events) if (event.kind === 'outcome') this.#expected.add(event.step);
  }

  get #events(): Event[] {
    return this.run.call.record?.events ?? [];
  }

  /** The run's code may not have got as far as it can. */
  get isBusy(): boolean {
    return this.#isSettling || this.#holds > 0;
  }

  /** The run waits for one step, and no more. */
  get isAlone(): boolean {
    return this.#waiters.size === 1;
  }

  make(step: Step): Promise<Outcome> {
    const count = (this.#counts.get(step.name) ?? 0) + 1;
    const key = `${step.name}#${count}`;
    this.#counts.set(step.name, count);
    if (this.#skipped?.has(key)) return Promise.resolve(this.#skipped.get(key)!);
    const outcome = new Promise<Outcome>((resolve) => this.#waiters.set(key, { step, resolve }));
    if (!this.#expected.delete(key)) this.#fresh.push([key, step]);
    if (this.isOrdered) this.later();
    else this.proceed();
    return outcome;
  }

  /** Goes on when the run's code has gone as far as promises take it. */
  later(): void {
    if (this.#isSettling) return;
    this.#isSettling = true;
    this.run.context.scheduler.defer(() => {
      this.#isSettling = this.#isUnsettled = false;
      this.proceed();
      if (this.run.call.record?.open.size) this.run.wake();
    });
  }

  /** For work that takes an unknown time, and that a new run does again. No event may come in between. */
  holdFor(work: Promise<unknown>): void {
    this.#holds++;
    void work.then(() => --this.#holds === 0 && this.later());
  }

  /** The run has ended, or has been given up. */
  close(): void {
    this.#stopWatching();
    this.#ahead?.abandon();
    this.#ahead = undefined;
  }

  #stopWatching(): void {
    this.#cancelStall?.();
    this.#cancelStall = undefined;
  }

  proceed(): void {
    const { run } = this;
    if (this.isBusy || !run.isActive) return;
    this.#stopWatching();
    const isReplaying = this.#expected.size > 0 || this.given < this.#earlierEvents;
    if (!isReplaying && this.#fresh.length > 0 && !this.#startFresh()) return;
    for (let event; (event = this.#events[this.given]);) {
      if (event.kind === 'outcome' && this.#expected.has(event.step)) break;
      const applying = this.#give(event);
      if (applying) return this.#after(applying);
      if (this.isOrdered) return this.later();
      this.#isUnsettled = true;
    }
    if (isReplaying) this.#watchForStall();
    else if (this.#ahead) this.#ahead.commitIfIdle();
    else if (!run.hasReturned || this.#waiters.size > 0) return;
    // What was waiting for the last outcome may make further steps.
    else if (this.#isUnsettled) this.later();
    else run.commit();
  }

  /** Says whether the run can go on at once. */
  #startFresh(): boolean {
    const { run } = this;
    if (run.isRedo) return (run.differs(this.#fresh[0]![0]), false);
    for (const [, { type }] of this.#fresh) {
      const known = type === undefined || run.context.backend.knows(type);
      if (typeof known !== 'boolean') return (void known.then(() => this.proceed()), false);
    }
    const fresh = this.#fresh;
    if (run.context.backend.speculator && this.#mayGoAhead) {
      if ((this.#ahead ??= this.#runAhead())?.make(fresh) === false) return false;
    } else if (this.#ahead) {
      return (this.#ahead.commit(), false);
    }
    this.#fresh = [];
    if (this.#ahead) return true;
    try {
      if (fresh.some(([, { type }]) => type !== undefined)) run.saveDraft();
    } catch (error) {
      for (const [step] of fresh) run.record({ kind: 'outcome', step, outcome: { error } });
      return true;
    }
    for (const [key, step] of fresh) step.start(key);
    return !run.crashes();
  }

  /** The state as the run has it, unless that is not plain data. */
  protected get draft(): Draft | undefined {
    try {
      return this.run.draft();
    } catch {
      return undefined;
    }
  }

  /** A call that would be refused is left to the way that refuses it. */
  get #mayGoAhead(): boolean {
    return !this.run.call.isCautious && this.#fresh.every(([, { invocation }]) => invocation) && !!this.draft;
  }

  /** Only while it waits for nothing else, as no other event may come between answers that do not count yet. */
  #runAhead(): Ahead<KeyedStep> | undefined {
    const { run } = this;
    const { call, address, context } = run;
    // A transaction pins the actors that it meets, so a call that a rollback could undo stays out of one.
    if (call.next || call.vertex?.status === 'open' || this.#waiters.size > this.#fresh.length) return undefined;
    return Ahead.begin(context.backend.speculator!, `${address.type}.${call.request.method}`, {
      call,
      given: () => this.given,
      record: (entry) => run.record(entry),
      proceed: () => this.proceed(),
      resume: (unmade) => {
        this.#ahead = undefined;
        this.#fresh.unshift(...unmade);
        this.proceed();
      },
      restart: () => run.restart(),
    });
  }

  #after(work: Promise<void>): void {
    this.#isSettling = true;
    void work.then(() => {
      this.#isSettling = false;
      this.later();
    });
  }

  #give(event: Event): Promise<void> | undefined {
    this.given++;
    if (event.kind === 'reentry') return this.run.apply(event);
    const { step, outcome } = event;
    const waiter = this.#waiters.get(step);
    if (!waiter) return void (this.#skipped ??= new Map()).set(step, outcome);
    this.#waiters.delete(step);
    // The method may test the error with `instanceof`, so only the effect itself can give it again.
    const repeated = 'error' in outcome && hasLostClass(outcome.error) && waiter.step.repeat?.(step);
    return repeated ? repeated.then(waiter.resolve) : void waiter.resolve(outcome);
  }

  /** The run has not made the step whose outcome is next. It may yet, unless it waits for us. */
  #watchForStall(): void {
    const { hasReturned, context } = this.run;
    if (this.#waiters.size > 0)
      this.#cancelStall = context.clock.at(context.clock.now() + STALL, () => this.#onStall());
    else if (hasReturned) this.#onStall();
  }

  #onStall(): void {
    const { run } = this;
    const events = this.#events;
    const awaited = events.findIndex((event) => event.kind === 'outcome' && this.#waiters.has(event.step));
    const missing = [...this.#expected].find((key) => !key.startsWith('query '));
    if (awaited >= 0) events.splice(this.given, 0, ...events.splice(awaited, 1));
    else if (missing === undefined || run.call.verdict === 'force') this.#expected.clear();
    else return run.differs(missing);
    this.proceed();
  }
}
