import type { ResumeActorOptions } from '../../actors/request.js';
import type { StoreClient } from '../../durability/store-client.js';
import type { Store } from '../../durability/store.js';
import { checkResumeOptions } from '../actors/gateway.js';
import { encodeMessage, FULL, KIND, mailTimer, scheduleFor, unitOf } from '../actors/unit.js';
import { actorId } from './actor-listing.js';
import { messagesIn, MOST_MESSAGES_READ } from './actor-rows.js';
import { operate } from './operator.js';

/** Runs the parked calls of an actor again, or drops them. Says whether it had any. It needs no cluster. */
export async function resumeActor(
  store: Store,
  type: string,
  key: string,
  options: ResumeActorOptions = {},
): Promise<boolean> {
  const actor = actorId(type, key);
  checkResumeOptions(options);
  return operate(store, {
    subject: 'actors',
    isDue: async (connection) => (await connection.find(KIND, actor))?.status === 'parked',
    perform: (client) => sendResume(client, actor, options),
  });
}

/** It replaces any resume that is still waiting, which would leave no call parked for this one to decide about. */
async function sendResume(client: StoreClient, actor: string, { force, drop }: ResumeActorOptions): Promise<boolean> {
  const unit = unitOf(actor);
  const [glimpse] = await client.persist(() =>
    client.store.peek([{ unit, prefix: FULL, messages: MOST_MESSAGES_READ }]),
  );
  if (!glimpse) return false;
  const earlier = [...messagesIn(glimpse.inbox).sound].flatMap(([id, { kind }]) => (kind === 'resume' ? id : []));
  const id = client.process;
  const message = encodeMessage({ kind: 'resume', ...(force && { force }), ...(drop && { drop }) });
  const { verdict } = await client.commit([
    {
      unit,
      inbox: { put: [[id, message]], drop: earlier },
      // Only the timer tells a process. It is due at once, whatever this machine's clock says.
      timers: { put: [[mailTimer(id), scheduleFor(actor, 0)]], drop: earlier.map(mailTimer) },
    },
  ]);
  return verdict === 'done';
}
