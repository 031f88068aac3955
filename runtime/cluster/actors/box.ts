// The unit that has the receipts of a process's own calls and transactions.
import type { Schedule } from '../../durability/store.js';
import { COMMON_QUEUE, EXPIRY } from '../stored/unit.js';
import { BOX_LIFE, type Box } from './gateway.js';
import type { Journal } from './journal.js';
import type { ActorStore } from './store.js';
import { CALLER } from './unit.js';

/** Does nothing for one that is in the store. */
export async function createBox(store: ActorStore, box: Box, process: string): Promise<void> {
  const { unit, renewedAt } = box;
  if (renewedAt !== undefined) return;
  const timers = { put: [[EXPIRY, expiry()] as const] };
  const rows = { put: [[CALLER, process] as const] };
  await store.commit([{ unit, create: { kind: 'caller', name: unit, created: Date.now() }, rows, timers }]);
  box.renewedAt = Date.now();
}

/** For a process that has joined anew. */
export function claimBox(journal: Journal, box: Box | undefined, process: string): void {
  if (box) journal.at(box.unit).rows.put(CALLER, process);
}

export function renewBox(journal: Journal, box: Box | undefined): void {
  const age = Date.now() - (box?.renewedAt ?? Infinity);
  if (age < BOX_LIFE / 2 || age > BOX_LIFE * 0.9) return;
  journal.at(box!.unit).timers.put(EXPIRY, expiry());
  box!.renewedAt = Date.now();
}

/** Any process deletes a unit whose expiry is due. */
const expiry = (): Schedule => ({ due: Date.now() + BOX_LIFE, queue: COMMON_QUEUE });
