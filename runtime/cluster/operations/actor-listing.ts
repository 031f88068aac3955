// Finds actors in a store by their labels. A page takes a few trips, and reads no state.
import type { ParkedCall } from '../../actors/call.js';
import { UsageError } from '../../core/errors.js';
import { atLeast, checkNames } from '../../core/options.js';
import { addressWithId } from '../../core/reference.js';
import type { Filter, Glimpse, Lease, Store, Unit } from '../../durability/store.js';
import { callsIn } from '../actors/loading.js';
import { actorIn, CALLS, KIND, unitOf } from '../actors/unit.js';
import { rowsIn } from './actor-rows.js';
import { reading } from './search.js';

/** How a stored actor is doing. One that is `parked` has a call that waits to be resumed. */
export type ActorStatus = 'ready' | 'parked';

/** Which of the stored actors are meant. */
export interface ActorFilter {
  /** The name of their type. */
  readonly type?: string;
  /** By default, all. */
  readonly status?: ActorStatus | readonly ActorStatus[] | 'all';
  /** At most so many. By default there is no limit. */
  readonly limit?: number;
  /** The `cursor` of the last actor of the previous page. */
  readonly after?: string;
}

/** An actor as `listActors` finds it in the store. */
export interface ListedActor {
  /** `Type/key`. */
  readonly id: string;
  /** The name of its type. */
  readonly type: string;
  /** Its key. */
  readonly key: string;
  /** Whether it has a parked call. */
  readonly status: ActorStatus;
  /** An ISO date: when it was first called. */
  readonly created: string;
  /** The process that hosts it. Nothing, if it is in no process's memory, or if that one's lease has run out. */
  readonly process?: string;
  /** How many calls it has taken in and not ended, parked ones included. */
  readonly pending: number;
  /** How many messages it has not taken in yet. */
  readonly backlog: number;
  /** Its parked calls, oldest first. */
  readonly parked: readonly ListedParkedCall[];
  /** For the option `after`, to list the actors that follow this one. */
  readonly cursor: string;
}

/** A parked call of a listed actor. */
export interface ListedParkedCall extends ParkedCall {
  /** The name of the method. */
  readonly method: string;
}

const STATUSES: readonly ActorStatus[] = ['ready', 'parked'];
const ACTORS_IN_A_PAGE = 200;

/** The actors in a store, oldest first. It changes nothing, and needs none of their code. */
export async function listActors(store: Store, filter: ActorFilter = {}): Promise<ListedActor[]> {
  checkNames('listActors', filter, ['type', 'status', 'limit', 'after']);
  const search = searchFor(filter);
  const most = Math.floor(atLeast(0, 'limit', filter.limit ?? Infinity));
  return reading(store, async (connection) => {
    const actors: ListedActor[] = [];
    for (let { after } = search; actors.length < most;) {
      const limit = Math.min(ACTORS_IN_A_PAGE, most - actors.length);
      const units: Unit[] = await connection.search(KIND, { ...search, after, limit });
      if (units.length === 0) break;
      const glimpses = await connection.peek(units.map(({ unit }) => ({ unit, prefix: CALLS, messages: 0 })));
      const leases = await connection.leases();
      for (const [index, glimpse] of glimpses.entries())
        if (glimpse) actors.push(listedActor(units[index]!, glimpse, leases));
      if (units.length < limit) break;
      after = units.at(-1);
    }
    return actors;
  });
}

/** `Type/key`. */
export function actorId(type: string, key: string): string {
  if (typeof type === 'string' && typeof key === 'string' && !type.includes('/')) return `${type}/${key}`;
  throw new UsageError("An actor is named by two strings: the name of its type and its key, as in 'Account', 'a-1'.");
}

/** An owner keeps its row after its lease has expired, until another process fences it off. */
export const hostOf = (owner: Glimpse['owner'], leases: readonly Lease[]): string | undefined =>
  leases.find(({ process, left }) => process === owner?.process && left >= 0)?.process;

/** The glimpse has at least the rows of its calls. */
export function listedActor(unit: Unit, { rows, backlog, owner }: Glimpse, leases: readonly Lease[]): ListedActor {
  const { id, type, key } = addressWithId(unit.name);
  const host = hostOf(owner, leases);
  const calls = [...rows.keys()].filter((row) => row.startsWith(CALLS) && !row.includes('/', CALLS.length));
  return {
    ...{
      id,
      type,
      key,
      status: unit.status === 'parked' ? 'parked' : 'ready',
      created: new Date(unit.created).toISOString(),
    },
    ...(host !== undefined && { process: host }),
    ...{ pending: calls.length, backlog, parked: parkedIn(rows), cursor: cursorOf(unit) },
  };
}

/** A queue may be long, so only the calls that have a note are decoded. */
function parkedIn(rows: ReadonlyMap<string, string>): ListedParkedCall[] {
  const noted = [...rows].filter(
    ([key]) => key.startsWith(CALLS) && (key.endsWith('/note') || rows.has(`${key}/note`)),
  );
  return callsIn(rowsIn(new Map(noted)).sound).flatMap(({ request: { method }, note }) =>
    note?.parked ? { method, reason: note.parked.reason, message: note.parked.message } : [],
  );
}

/** A key may have any character, and a cursor has to pass through a terminal and a shell. */
const cursorOf = ({ created, unit }: Unit): string => `${created}.${Buffer.from(actorIn(unit)).toString('base64url')}`;

function placeOf(cursor: string): Filter['after'] {
  const [, created, encoded = ''] = /^(\d{1,15})\.([\w-]+)$/.exec(cursor) ?? [];
  const actor = Buffer.from(encoded, 'base64url').toString();
  if (/^[\w.-]+\//.test(actor)) return { created: Number(created), unit: unitOf(actor) };
  throw new UsageError('The option after must be the cursor of a listed actor.');
}

function searchFor({ type, status = 'all', after }: ActorFilter): Filter {
  if (type !== undefined && typeof type !== 'string')
    throw new UsageError("The option type must be the name of a type of actor, as in 'Account'.");
  const statuses = status === 'all' ? STATUSES : [...new Set([status].flat())];
  for (const name of statuses)
    if (!STATUSES.includes(name))
      throw new UsageError(`An actor has no status ${String(name)}. Give all, or any of ${STATUSES.join(', ')}.`);
  return { type, statuses, after: after === undefined ? undefined : placeOf(after) };
}
