// A stored session holds every unnamed actor that any of its commits has named.
import { UNNAMED_KEY } from '../../core/reference.js';
import type { StoreClient } from '../../durability/store-client.js';
import type { Change, Outcome } from '../../durability/store.js';
import { forEachText } from '../../durability/trip.js';
import { birthOfHoldings, holdersOf, holdingsOf, ownerOf, reviewAt } from './units.js';

const UNNAMED_IN_JSON = new RegExp(`"([A-Za-z_][\\w.-]{0,99}/${UNNAMED_KEY})"`, 'g');
const HAS_RESULT = /^\{"at":\d+,"type":"(finished|rests)"/;

/** Commits a change to a session together with the edges that it needs. */
export function commitWithEdges(client: StoreClient, change: Change): Promise<Outcome> {
  const edges = edgesFor(change);
  return edges.length === 0 ? client.commit([change]) : commitMending(client, change, edges);
}

function edgesFor(change: Change): Change[] {
  const byUnit = new Map<string, Map<string, string>>();
  const put = (unit: string, id: string): void =>
    void byUnit.set(unit, (byUnit.get(unit) ?? new Map<string, string>()).set(id, ''));
  forEachText(change, (text) => {
    if (!text.includes('/~')) return;
    for (const [, actor] of text.matchAll(UNNAMED_IN_JSON)) {
      const owner = ownerOf(HAS_RESULT.test(text) ? 'outcome' : 'session', change.unit);
      put(holdersOf(actor!), owner);
      put(holdingsOf(owner), actor!);
    }
  });
  return [...byUnit].map(([unit, ids]) => ({ unit, inbox: { put: [...ids] } }));
}

/** A list of edges is made when it is first needed, and an actor that has been collected gets no edge. */
async function commitMending(client: StoreClient, change: Change, edges: readonly Change[]): Promise<Outcome> {
  for (;;) {
    const outcome = await client.commit([change, ...edges]);
    if (outcome.verdict !== 'missing') return outcome;
    const peeks = [change, ...edges].map(({ unit }) => ({ unit, prefix: '-', messages: 0 }));
    const [session, ...found] = await client.persist(() => client.store.peek(peeks));
    if (!session && !change.create) return outcome;
    const births = edges.map(({ unit }, at) => (found[at] ? undefined : birthOfHoldings(unit)));
    await Promise.all(births.flatMap((birth) => (birth ? client.commit([birth]) : [])));
    edges = edges.filter((_, at) => found[at] ?? births[at]);
  }
}

/** For a session that has ended. It only saves time, as its timer is due later in any case. */
export async function reviewSoon(client: StoreClient, key: string): Promise<void> {
  await client.commit([{ unit: holdingsOf(ownerOf('session', key)), timers: { put: [reviewAt(0)] } }]).catch(() => {});
}
