import { isThenable } from '../../monitor/realms.js';
import type { Disturbances } from '../actors/backend.js';
import { UsageError } from '../core/errors.js';
import type { SessionEvent } from '../core/events.js';
import { checkNames, type Options, type Transport } from '../core/options.js';
import { addressWithId } from '../core/reference.js';
import type { Session } from '../sessions/session.js';
import { pendingWork } from '../system/exit-watch.js';
import { localSystem } from '../system/local-network.js';
import type { System } from '../system/system.js';
import { VirtualClock } from './virtual-clock.js';

/** What a simulator makes go wrong. By default nothing does. */
export interface Faults {
  /** The chance that a role crashes just after each message that it sends or takes. Recovery brings it back. It is also
   * the chance that an actor crashes after each step of a call, and just before the call commits. */
  readonly crash?: number;
  /** The chance, at the same points, that it is gone for good. */
  readonly loss?: number;
  /** The most of those two together. Default 1. */
  readonly limit?: number;
  /** Which roles they can hit. By default any, unless `actors` is given. */
  readonly roles?: readonly string[];
  /** Which actors can crash, each as `Type` or `Type/key`. By default any, unless `roles` is given. */
  readonly actors?: readonly string[];
  /** The chance that an unreliable message never arrives. */
  readonly drop?: number;
}

/** The options of `createSimulator`: those of a system, less the clock and transport that it brings itself. */
export interface SimulatorOptions extends Omit<Options, 'clock' | 'transport'> {
  /** The same seed gives the same delays and faults, so a failing run can be repeated. */
  readonly seed: number;
  /** The least and the most milliseconds that a message takes, and that a call to an actor takes to start. Default 0 to 10. */
  readonly latency?: readonly [number, number];
  /** The crashes and losses to inject. */
  readonly faults?: Faults;
}

/** A system on a virtual clock, in which one seed decides every delay and fault. */
export interface Simulator {
  /** Start the sessions under test on this. */
  readonly system: System;
  /** The system's clock. `run` moves it on, so nothing waits in real time. */
  readonly clock: VirtualClock;
  /** Everything that has happened, in order. */
  readonly events: readonly SessionEvent[];
  /** The calls in which an actor has crashed, in order, each as `Type/key.method`. */
  readonly actorCrashes: readonly string[];
  /** From 0 up to 1, for role code that should be as repeatable as the rest. */
  readonly random: () => number;
  /** Runs until a session ends or a promise settles, and gives its results. If it hangs, rejects and says who waits for what. */
  readonly run: <Results>(session: Session<Results> | Promise<Results>) => Promise<Results>;
}

/** Makes a system for tests, whose messages are delayed and whose roles crash as a seed decides. */
export function createSimulator({ seed, latency = [0, 10], faults = {}, ...options }: SimulatorOptions): Simulator {
  checkFaults(faults);
  const clock = new VirtualClock();
  const random = seededRandom(seed);
  const budget = { left: faults.limit ?? 1 };
  const actorCrashes: string[] = [];
  const system = localSystem(
    { ...options, clock, transport: slowTransport(clock, random, latency, faults.drop ?? 0) },
    {
      delay: () => new Promise((resolve) => clock.at(clock.now() + delayIn(latency, random), () => resolve(undefined))),
      crashes: actorFaults(random, faults, budget, actorCrashes),
    },
  );
  const events: SessionEvent[] = [];
  system.observe((event) => events.push(event));
  injectFaults(system, random, faults, budget);
  const run: Simulator['run'] = (session) => {
    if (isThenable(session)) return clock.until(Promise.resolve(session));
    if (session?.done === undefined) throw new UsageError('`run` takes the session that `start` gave, or a promise.');
    return clock.until(
      session.done,
      () => new Error(`With seed ${seed}, ${session.protocol} hangs. ${pendingWork(session)}`),
    );
  };
  return { system, clock, events, actorCrashes, random, run };
}

function checkFaults(faults: Faults): void {
  checkNames('faults', faults, ['crash', 'loss', 'limit', 'roles', 'actors', 'drop']);
  for (const name of ['crash', 'loss', 'drop'] as const) {
    const chance = faults[name] ?? 0;
    if (!(chance >= 0 && chance <= 1))
      throw new UsageError(`faults.${name} is a chance from 0 to 1, and is ${chance}.`);
  }
}

type Latency = readonly [least: number, most: number];

const delayIn = ([least, most]: Latency, random: () => number): number => least + random() * (most - least);

function slowTransport(clock: VirtualClock, random: () => number, latency: Latency, drop: number): Transport {
  const lastArrivals = new Map<string, number>();
  return {
    carry({ from, to }, arrive) {
      const channel = `${from} ${to}`;
      const time = Math.max(clock.now() + delayIn(latency, random), lastArrivals.get(channel) ?? 0);
      const lost = drop > 0 && random() < drop;
      lastArrivals.set(channel, time);
      clock.at(time, () => arrive(lost));
    },
  };
}

/** How many faults are still to come, at most. */
interface Budget {
  left: number;
}

function actorFaults(random: () => number, faults: Faults, budget: Budget, log: string[]): Disturbances['crashes'] {
  const { crash = 0, roles, actors = roles && [] } = faults;
  return (actor, method) => {
    const isMeant = actors?.some((name) => actor === name || addressWithId(actor).type === name) ?? true;
    if (crash === 0 || budget.left === 0 || !isMeant || random() >= crash) return false;
    budget.left--;
    log.push(`${actor}.${method}`);
    return true;
  };
}

function injectFaults(system: System, random: () => number, faults: Faults, budget: Budget): void {
  const { crash = 0, loss = 0, actors, roles = actors && [] } = faults;
  if (crash + loss === 0) return;
  system.observe((event) => {
    if (
      (event.type !== 'send' && event.type !== 'receive') ||
      budget.left === 0 ||
      roles?.includes(event.role) === false
    )
      return;
    const draw = random();
    if (draw >= crash + loss) return;
    budget.left--;
    const session = system.sessions().find(({ id }) => id === event.session);
    if (draw < crash) session?.kill(event.role);
    else session?.lose(event.role);
  });
}

/** A counter through a 32-bit mixing function, which is ample for choosing delays. */
function seededRandom(seed: number): () => number {
  let counter = Math.imul(seed, 0x2c1b3c6d);
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    let bits = Math.imul(counter ^ (counter >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}
