import { UsageError } from '../core/errors.js';
import type { SessionEvent } from '../core/events.js';
import { checkNames, type Options, type Transport } from '../core/options.js';
import type { Session } from '../sessions/session.js';
import { pendingWork } from '../system/exit-watch.js';
import { createSystem } from '../system/local-network.js';
import type { System } from '../system/system.js';
import { VirtualClock } from './virtual-clock.js';

/** What a simulator makes go wrong. By default nothing does. */
export interface Faults {
  /** The chance that a role crashes just after each message that it sends or takes. Recovery brings it back. */
  readonly crash?: number;
  /** The chance, at the same points, that it is gone for good. */
  readonly loss?: number;
  /** The most of those two together. Default 1. */
  readonly limit?: number;
  /** Whom they can hit. By default any role. */
  readonly roles?: readonly string[];
  /** The chance that an unreliable message never arrives. */
  readonly drop?: number;
}

/** The options of `createSimulator`: those of a system, less the clock and transport that it brings itself. */
export interface SimulatorOptions extends Omit<Options, 'clock' | 'transport'> {
  /** The same seed gives the same delays and faults, so a failing run can be repeated. */
  readonly seed: number;
  /** The least and the most milliseconds that a message takes. Default 0 to 10. */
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
  /** From 0 up to 1, for role code that should be as repeatable as the rest. */
  readonly random: () => number;
  /** Runs until the session ends, and gives its results. If it hangs, rejects and says who waits for what. */
  readonly run: <Results>(session: Session<Results>) => Promise<Results>;
}

/** Makes a system for tests, whose messages are delayed and whose roles crash as a seed decides. */
export function createSimulator({ seed, latency = [0, 10], faults = {}, ...options }: SimulatorOptions): Simulator {
  checkFaults(faults);
  const clock = new VirtualClock();
  const random = seededRandom(seed);
  const system = createSystem({
    ...options,
    clock,
    transport: slowTransport(clock, random, latency, faults.drop ?? 0),
  });
  const events: SessionEvent[] = [];
  system.observe((event) => events.push(event));
  injectFaults(system, random, faults);
  const run: Simulator['run'] = (session) => {
    if (session?.done === undefined) throw new UsageError('`run` takes the session that `start` gave.');
    return clock.until(
      session.done,
      () => new Error(`With seed ${seed}, ${session.protocol} hangs. ${pendingWork(session)}`),
    );
  };
  return { system, clock, events, random, run };
}

function checkFaults(faults: Faults): void {
  checkNames('faults', faults, ['crash', 'loss', 'limit', 'roles', 'drop']);
  for (const name of ['crash', 'loss', 'drop'] as const) {
    const chance = faults[name] ?? 0;
    if (!(chance >= 0 && chance <= 1))
      throw new UsageError(`faults.${name} is a chance from 0 to 1, and is ${chance}.`);
  }
}

function slowTransport(
  clock: VirtualClock,
  random: () => number,
  [least, most]: readonly [number, number],
  drop: number,
): Transport {
  const lastArrivals = new Map<string, number>();
  return {
    carry({ from, to }, arrive) {
      const channel = `${from} ${to}`;
      const time = Math.max(clock.now() + least + random() * (most - least), lastArrivals.get(channel) ?? 0);
      const lost = drop > 0 && random() < drop;
      lastArrivals.set(channel, time);
      clock.at(time, () => arrive(lost));
    },
  };
}

function injectFaults(system: System, random: () => number, { crash = 0, loss = 0, limit = 1, roles }: Faults): void {
  if (crash + loss === 0) return;
  system.observe((event) => {
    if ((event.type !== 'send' && event.type !== 'receive') || limit === 0 || roles?.includes(event.role) === false)
      return;
    const draw = random();
    if (draw >= crash + loss) return;
    limit--;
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
