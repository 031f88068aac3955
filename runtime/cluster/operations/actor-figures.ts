import type { PathStep } from '../../actors/collection/edges.js';
import { pathTo } from '../../actors/collection/trace.js';
import { isUnnamed } from '../../core/reference.js';
import type { Store, StoreConnection, Unit } from '../../durability/store.js';
import { dueTimerPages } from '../../durability/timer-pages.js';
import { ALIVE, CONDEMNED, KIND } from '../actors/unit.js';
import { EdgeReader } from '../collection/stored-edges.js';
import { SUSPECTS } from '../collection/units.js';
import { hostOf } from './actor-listing.js';
import { reading } from './search.js';

const PAGE = 1000;

/** Where the actors of a store are, and how far collection has got. */
export interface ActorFigures {
  /** By the name of their type. */
  readonly types: readonly TypeFigures[];
  /** How many unnamed actors are new or have lost a reference, and have yet to be traced. */
  readonly suspects: number;
}

/** The figures of one type of actor. */
export interface TypeFigures {
  /** Its name. */
  readonly type: string;
  /** How many named actors the store has. */
  readonly named: number;
  /** How many unnamed ones it has, other than those that are being collected. */
  readonly unnamed: number;
  /** How many have been found to be garbage, and are not deleted yet. */
  readonly collecting: number;
  /** By process, how many of all those it has in memory. */
  readonly processes: Readonly<Record<string, number>>;
}

type Counts = {
  -readonly [Key in keyof TypeFigures]: Key extends 'processes' ? Record<string, number> : TypeFigures[Key];
};

/** Counts the actors in a store. It changes nothing, reads no state, and takes three trips for each thousand. */
export function actorFigures(store: Store): Promise<ActorFigures> {
  return reading(store, async (connection) => {
    const types = new Map<string, Counts>();
    for (
      let units: Unit[] = [];
      (units = await connection.list(KIND, { after: units.at(-1)?.unit, limit: PAGE })).length > 0;
    ) {
      const glimpses = await connection.peek(units.map(({ unit }) => ({ unit, prefix: ALIVE, messages: 0 })));
      const leases = await connection.leases();
      for (const [at, { type, name, status }] of units.entries()) {
        const counts = types.get(type) ?? { type, named: 0, unnamed: 0, collecting: 0, processes: {} };
        const host = hostOf(glimpses[at]?.owner, leases);
        types.set(type, counts);
        // A call through a stale reference makes a unit too, which only refuses it.
        const isAlive = status !== CONDEMNED && glimpses[at]?.rows.has(ALIVE);
        counts[!isUnnamed(name) ? 'named' : isAlive ? 'unnamed' : 'collecting']++;
        if (host !== undefined) counts.processes[host] = (counts.processes[host] ?? 0) + 1;
      }
    }
    return { types: [...types.values()], suspects: await countSuspects(connection) };
  });
}

async function countSuspects(connection: StoreConnection): Promise<number> {
  const suspects = new Set<string>();
  for await (const timers of dueTimerPages((call) => call(connection), [SUSPECTS], PAGE))
    for (const { unit } of timers) suspects.add(unit);
  return suspects.size;
}

/** For an unnamed actor. The path is empty if no root reaches it. */
export async function keepersOf(connection: StoreConnection, actor: string): Promise<PathStep[]> {
  return (await pathTo(new EdgeReader((call) => call(connection)), actor)) ?? [];
}
