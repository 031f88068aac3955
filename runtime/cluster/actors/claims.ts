// A call that its caller may repeat at another process has a box of its own. Only the owner of that box may send it.
import { setTimeout as sleep } from 'node:timers/promises';
import { birthOfBox } from './box.js';
import type { ActorStore } from './store.js';
import type { Receipt } from '../../core/actor-port.js';
import { receiptKey } from './unit.js';

const SENDER = 'sender';
/** Milliseconds between two looks at a call that another process is about to send. */
const PAUSE = 50;

/** Resolves when this process may send the call, or its receipt shows that it has been sent. */
export async function claimCall(store: ActorStore, { unit, key }: Receipt, life: number): Promise<void> {
  const { process } = store.client;
  const owners = { put: [[SENDER, process] as const] };
  while ((await store.commit([{ ...birthOfBox(unit, process, life), owners }])) !== 'done') {
    if ((await store.commit([{ unit, owners }])) === 'done') return;
    const [box] = await store.peek([{ unit, prefix: receiptKey(key), messages: 0 }]);
    if (box?.rows.size) return;
    await sleep(PAUSE);
  }
}

/** For a call that was refused, and so has no receipt. */
export async function disclaimCall(store: ActorStore, { unit }: Receipt): Promise<void> {
  await store.commit([{ unit, owns: [SENDER], owners: { drop: [SENDER] } }]);
}
