import type { Call, Snapshot } from '../../monitor/entries.js';
import type { Answer } from '../core/actor-port.js';
import type { Declarations } from '../core/declarations.js';
import type { EffectOptions } from '../core/effect-options.js';
import type { Happening } from '../core/events.js';
import type { Settings } from '../core/options.js';
import type { Tracing } from '../core/tracing.js';
import { Compensations } from './compensations.js';

/** What this process knows of the runs of one call. */
export interface Run {
  started: boolean;
  /** It has read its idempotency key. */
  keyed: boolean;
}

interface EffectHost {
  readonly id: string;
  readonly settings: Settings;
  readonly tracing: Tracing | undefined;
  tell(happening: Happening): void;
}

/** What one role knows of its effects, besides its history. It outlives the runs of the role's code. */
export class EffectState {
  /** A call that is missing here ran in another process. */
  readonly runs: WeakMap<Call, Run> = new WeakMap();
  readonly disowned: WeakSet<Call> = new WeakSet();
  /** The names of the effects that have started and have no `undo`, each with whether it may not run again. */
  standing: Map<string, boolean> = new Map();
  /** Calls whose outcome the role's code has yet to be given. */
  readonly outstanding: Set<{ readonly until?: number; running: Promise<unknown> | undefined }> = new Set();
  /** For each sleep, how to end it without telling the role's code. */
  readonly timers: Set<() => void> = new Set();
  #compensations: Compensations | undefined;
  #actorAnswers: Map<string, Promise<Answer>> | undefined;
  #actorCalls: Set<Promise<unknown>> | undefined;
  #counts = new Map<string, number>();
  /** Pending while the code that was given the latest outcome may still be running. */
  #turn: Promise<void> | undefined;
  readonly #running = new Set<Promise<unknown>>();

  constructor(
    readonly host: EffectHost,
    readonly role: string,
    /** Those of the role's registration, which go before the session's. */
    readonly registered: Declarations | undefined = undefined,
  ) {}

  optionsOf(name: string): EffectOptions | undefined {
    return this.registered?.get(name) ?? this.host.settings.effects?.get(name);
  }

  /** The same, for a call. It warns of a declaration that seems to be misspelt. */
  declared(name: string): EffectOptions | undefined {
    const options = this.optionsOf(name);
    this.registered?.noteCall(name, options !== undefined);
    this.host.settings.effects?.noteCall(name, options !== undefined);
    return options;
  }

  get compensations(): Compensations {
    const { host, role } = this;
    return (this.#compensations ??= new Compensations({
      session: host.id,
      role,
      clock: host.settings.clock,
      recovery: host.settings.recovery,
      undo: (name, context) => {
        const options = this.optionsOf(name);
        if (!options?.undo) throw new Error(`this process does not declare an undo for the effect ${name}`);
        const undo = (): unknown => options.undo!(context);
        return host.tracing ? host.tracing.run({ kind: 'undo', role, name, key: context.key }, undo) : undo();
      },
      tell: (happening) => host.tell(happening),
    }));
  }

  /** The compensations, unless the role has never had one. */
  get owed(): Compensations | undefined {
    return this.#compensations;
  }

  /** Numbers the calls with one name from 1. */
  next(name: string): string {
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1);
    return `${name}/${this.#counts.get(name)}`;
  }

  /** Takes these calls out of the numbering, as a replay will not make them. Their outcomes are not recorded. */
  disown(calls: readonly Call[]): void {
    for (const call of calls.toReversed()) {
      const slash = call.key.lastIndexOf('/');
      this.#counts.set(call.key.slice(0, slash), Number(call.key.slice(slash + 1)) - 1);
      this.disowned.add(call);
    }
  }

  get counts(): Snapshot['effects'] {
    return this.#counts.size > 0 ? [...this.#counts] : undefined;
  }

  set counts(counts: Snapshot['effects']) {
    this.#counts = new Map(counts);
  }

  /**
   * Gives the outcomes of calls that overlap one in each turn of the event loop. A replay does so too, so the code that
   * follows them runs in the same order there.
   */
  async inTurn<Value>({ until }: Call, outcome: Promise<Value>): Promise<PromiseSettledResult<Value>> {
    // Two runs of the role may have the same call.
    const pending = { until, running: outcome };
    this.outstanding.add(pending);
    const [settled] = await Promise.allSettled([outcome]);
    while (this.#turn) await this.#turn;
    this.outstanding.delete(pending);
    if (this.outstanding.size === 0) return settled;
    this.#turn = new Promise((resolve) => this.host.settings.scheduler.defer(() => resolve((this.#turn = undefined))));
    return settled;
  }

  dropTimers(): void {
    for (const clear of this.timers) clear();
  }

  /** Notes a run of an effect until its outcome is in the history. */
  track(recorded: Promise<unknown>): void {
    const forget = (): void => void this.#running.delete(recorded);
    this.#running.add(recorded);
    recorded.then(forget, forget);
  }

  /** By key, the calls to actors that a later run of the role may repeat. */
  get actorAnswers(): Map<string, Promise<Answer>> {
    return (this.#actorAnswers ??= new Map());
  }

  trackActorCall(answered: Promise<unknown>): void {
    const calls = (this.#actorCalls ??= new Set());
    // An error that nobody has heeded becomes the role's crash in the first of these turns.
    const through = answered.catch(() => this.#nextTurn().then(() => this.#nextTurn()));
    calls.add(through);
    void through.then(() => calls.delete(through));
    this.track(answered);
  }

  /** Resolves a turn after the calls to actors that are under way have ended. Nothing, if there are none. */
  get actorsAnswered(): Promise<void> | undefined {
    return this.#actorCalls?.size ? Promise.all(this.#actorCalls).then(() => this.#nextTurn()) : undefined;
  }

  #nextTurn(): Promise<void> {
    return new Promise((resolve) => this.host.settings.scheduler.defer(resolve));
  }

  /** The role's next run takes them up again. */
  forgetActorCalls(): void {
    this.#actorCalls = undefined;
  }

  /** Resolves when the effects that are running now have ended. Nothing, if there are none. */
  get idle(): Promise<unknown> | undefined {
    return this.#running.size > 0 ? Promise.allSettled(this.#running) : undefined;
  }
}
