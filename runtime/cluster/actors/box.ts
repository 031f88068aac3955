// The unit that has the receipts of a process's own calls and transactions.
import type { Change, Schedule } from '../../durability/store.js';
import { COMMON_QUEUE, EXPIRY } from '../stored/unit.js';
import { BOX_LIFE, type Box } from './gateway.js';
import type { Journal } from './journal.js';
import type { ActorStore } from './store.js';
import { CALLER } from './unit.js';

/** Does nothing for one that is in the store. */
export async function createBox(store: ActorStore, box: Box, process: string): Promise<void> {
  const { unit, renewedAt } = box;
  if (renewedAt !== undefined) return;
  await store.commit([birthOfBox(unit, process, BOX_LIFE)]);
  box.renewedAt = Date.now();
}

export function birthOfBox(unit: string, process: string, life: number): Change {
  const create = { kind: 'caller', name: unit, created: Date.now() };
  return { unit, create, rows: { put: [[CALLER, process]] }, timers: { put: [[EXPIRY, expiry(life)]] } };
}

/** For a process that has joined anew. */
export function claimBox(journal: Journal, box: Box | undefined, process: string): void {
  if (box) journal.at(box.unit).rows.put(CALLER, process);
}

export function renewBox(journal: Journal, box: Box | undefined): void {
  const age = Date.now() - (box?.renewedAt ?? Infinity);
  if (age < BOX_LIFE / 2 || age > BOX_LIFE * 0.9) return;
  journal.at(box!.unit).timers.put(EXPIRY, expiry(BOX_LIFE));
  box!.renewedAt = Date.now();
}

/** Any process deletes a unit whose expiry is due. */
const expiry = (life: number): Schedule => ({ due: Date.now() + life, queue: COMMON_QUEUE });
