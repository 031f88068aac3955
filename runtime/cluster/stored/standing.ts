import type { Standing } from '../../core/events.js';
import type { StoreClient } from '../../durability/store-client.js';
import { decode } from '../../core/values.js';
import type { StateRow } from './journal.js';
import { STATE } from './unit.js';

/** The effects that a failure has left standing, as of each role's last commit. */
export async function standingIn(client: StoreClient, key: string): Promise<Standing[]> {
  const stored = await client.read(key, { rows: { prefix: STATE } });
  return [...(stored?.rows ?? [])].flatMap(([row, text]) =>
    (decode<StateRow>(text).standing ?? []).map(([effect]) => ({ role: row.slice(STATE.length), effect })),
  );
}
