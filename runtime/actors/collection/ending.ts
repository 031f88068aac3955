// The end of an unnamed actor. It is told in a call like any other, which so takes effect once. After that it refuses all calls.
import type { ActorError } from '../../core/errors.js';
import { NO_STATE } from '../call.js';
import { evictWatchers } from '../install.js';
import { actorCollected } from '../refusals.js';
import { COLLECTED, NO_CHAIN, type Message } from '../request.js';
import { REFERENCES, startingWith } from '../tables/keys.js';
import type { Tracked } from './ledger.js';

const ENTRIES_IN_A_PAGE = 1000;

/** An actor in memory that may be collected. */
export interface Mortal extends Tracked {
  fault: ActorError | undefined;
  readonly timeline: (Tracked['timeline'] & { pin(): void }) | undefined;
}

export function farewell(id: string): Message {
  return {
    kind: 'request',
    request: { id, method: COLLECTED, args: [], chain: NO_CHAIN, replyTo: undefined, trace: undefined },
  };
}

/** With the commit of its `collected`, or when a reference has outlived it. */
export function retire(actor: Mortal): void {
  actor.timeline?.pin();
  if (actor.nextDue < Infinity)
    for (const name of actor.reminders.all().keys()) actor.reminders.change(name, undefined);
  actor.state = NO_STATE;
  actor.fault = actorCollected(actor.address);
  actor.keeper?.retired();
  evictWatchers(actor);
  actor.touch();
}

/** For a retired actor: drops some edges of its rows. Says whether it had none left, so that it can be deleted. */
export async function forgetRows(actor: Mortal): Promise<boolean> {
  const entries = await actor.rows.store.scan(startingWith(REFERENCES), ENTRIES_IN_A_PAGE);
  if (actor.isStopped || entries.length === 0) return !actor.isStopped;
  actor.rows.commit({ edits: new Map(entries.map(([key]) => [key, undefined])), indexes: new Map() });
  actor.touch();
  return false;
}
