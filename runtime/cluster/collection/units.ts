// How the index of edges is kept in a store. An edge is a message in an inbox, as a store can count those and read the first few.
import { edgeFrom, partsOf } from '../../actors/collection/edges.js';
import type { Change, Schedule } from '../../durability/store.js';

/** An unnamed actor has a unit with the edges into it, from its birth until it is condemned. */
export const HOLDERS = 'holders';
export const holdersOf = (actor: string): string => `${HOLDERS}/${actor}`;
export const heldIn = (unit: string): string => unit.slice(HOLDERS.length + 1);

/** The rows of that unit. */
export const BORN = 'born';
export const STAMP = 'stamp';
/** Each commit that makes it a suspect sets a timer in this queue, which whoever has traced it drops. */
export const SUSPECTS = 'suspects';

/**
 * The holders that are over at some time, and cannot be relied on to remove their edges: a process, the answers that wait
 * for one, a session, and the kept outcome of one.
 */
export type OwnerKind = 'process' | 'answers' | 'session' | 'outcome';
export const ownerOf = (kind: OwnerKind, name: string): string => `@${kind}/${name}`;

export function partsOfOwner(holder: string): [kind: OwnerKind, name: string] | undefined {
  const [, kind, name] = /^@(\w+)\/(.*)$/.exec(holder) ?? [];
  return kind === undefined ? undefined : [kind as OwnerKind, name!];
}

/** Each of those has a unit that lists its edges, and a timer in the queue of the same name to see whether it is over. */
export const HOLDINGS = 'holdings';
export const holdingsOf = (owner: string): string => `${HOLDINGS}/${owner}`;
export const ownerIn = (unit: string): string => unit.slice(HOLDINGS.length + 1);
/** Rows: when the unit was made, and when its owner was first found to be gone. */
export const SINCE = 'since';
export const GONE = 'gone';
export const reviewAt = (due: number): readonly [string, Schedule] => ['review', { due, queue: HOLDINGS }];

/** Milliseconds. */
const FIRST_REVIEW = 1000;

export function birthOfHoldings(unit: string): Change | undefined {
  if (!unit.startsWith(`${HOLDINGS}/`)) return undefined;
  const created = Date.now();
  const create = { kind: HOLDINGS, name: ownerIn(unit), created };
  return {
    unit,
    create,
    rows: { put: [[SINCE, String(created)]] },
    timers: { put: [reviewAt(created + FIRST_REVIEW)] },
  };
}

/** The unit and the id under which an edge is listed for its owner, if it has one. */
export function listingOf(actor: string, edge: string): [unit: string, id: string] | undefined {
  const [holder, detail] = partsOf(edge);
  return partsOfOwner(holder) && [holdingsOf(holder), edgeFrom(actor, detail)];
}
