import type { PathStep } from '../../actors/collection/edges.js';
import { checkNames } from '../../core/options.js';
import { isUnnamed } from '../../core/reference.js';
import { decode, pack } from '../../core/values.js';
import type { Glimpse, Store } from '../../durability/store.js';
import { callsIn, preparedIn, remindersIn } from '../actors/loading.js';
import { KIND, STATE, type StateRow } from '../actors/unit.js';
import { callsShown, mailShown, type ActorCall, type ActorMail } from './actor-calls.js';
import { keepersOf } from './actor-figures.js';
import { actorId, listedActor, type ListedActor } from './actor-listing.js';
import { messagesIn, MOST_MESSAGES_READ, rowsIn, type DamagedRow } from './actor-rows.js';
import { tablesIn, type ActorTable } from './actor-tables.js';
import { isoDate } from './history-events.js';
import { reading } from './search.js';

/** A stored actor with all that the store knows of it. */
export interface ActorDetails extends ListedActor {
  /** The version of its type in which the state is stored. */
  readonly version?: number;
  /** As its last call has committed it. It is missing, like `version`, if none is stored or it cannot be read. */
  readonly state?: unknown;
  /** The calls that it has taken in and not ended, in their order of arrival. */
  readonly calls: readonly ActorCall[];
  /** The oldest 1,000 of the messages that it has not taken in yet. */
  readonly mail: readonly ActorMail[];
  /** Its reminders, by name. */
  readonly reminders: readonly ActorReminder[];
  /** Its tables that have had a row. `listRows` gives their rows. */
  readonly tables: readonly ActorTable[];
  /** The transactions that have changes stored here which have not taken effect. */
  readonly transactions: readonly PendingTransaction[];
  /** For an unnamed actor: a path from a root to it, as `whyAlive` gives it. It is empty if there is none. */
  readonly keptBy?: readonly PathStep[];
  /** The rows and messages that cannot be read. */
  readonly damaged: readonly DamagedRow[];
}

/** A reminder that a stored actor has set. */
export interface ActorReminder {
  /** Its name. */
  readonly name: string;
  /** The method that it calls. */
  readonly method: string;
  /** The arguments of that call. */
  readonly args: readonly unknown[];
  /** An ISO date: when it is next due. Nothing for a time that no date can hold. */
  readonly due?: string;
  /** Milliseconds between two calls, if it repeats. */
  readonly every?: number;
}

/** A transaction across processes, between its two commits. Calls to the actor wait for it. */
export interface PendingTransaction {
  /** The process that is to commit it. */
  readonly committer: string;
  /** It has done so, and the changes wait for code that can migrate the actor's state. */
  readonly isCommitted: boolean;
}

/** The options of `findActor`. */
export interface FindActorOptions {
  /** Gives values as the wire format has them, as in `{ $bigint: '1' }`, so that `JSON.stringify` loses nothing. */
  readonly json?: boolean;
}

/** The actor with this type and key. Nothing, if the store has none. It changes nothing, and needs none of its code. */
export async function findActor(
  store: Store,
  type: string,
  key: string,
  options: FindActorOptions = {},
): Promise<ActorDetails | undefined> {
  const id = actorId(type, key);
  checkNames('findActor', options, ['json']);
  return reading(store, async (connection) => {
    const unit = await connection.find(KIND, id);
    if (!unit) return undefined;
    const [glimpse] = await connection.peek([{ unit: unit.unit, prefix: '', messages: MOST_MESSAGES_READ }]);
    if (!glimpse) return undefined;
    const listed = listedActor(unit, glimpse, await connection.leases());
    const keptBy = isUnnamed(id) && { keptBy: await keepersOf(connection, id) };
    return {
      ...listed,
      ...keptBy,
      ...contentsOf(glimpse, listed.process !== undefined, options.json ? pack : (value) => value),
    };
  });
}

function contentsOf(
  glimpse: Glimpse,
  isHosted: boolean,
  show: (value: unknown) => unknown,
): Omit<ActorDetails, keyof ListedActor> {
  const [rows, messages] = [rowsIn(glimpse.rows), messagesIn(glimpse.inbox)];
  const stored = rows.sound.has(STATE) && decode<StateRow>(rows.sound.get(STATE)!);
  return {
    ...(stored && { version: stored.version, state: show(stored.state) }),
    calls: callsShown(callsIn(rows.sound), isHosted, show),
    mail: [...messages.sound.values()].map((message) => mailShown(message, show)),
    reminders: remindersIn(rows.sound).map(([name, { method, args, due: time, every }]) => {
      const due = isoDate(time);
      return { name, method, args: args.map((value) => show(value)), ...(due && { due }), ...(every && { every }) };
    }),
    tables: tablesIn(rows.sound),
    transactions: preparedIn(rows.sound).map(([, { committer, isCommitted = false }]) => ({ committer, isCommitted })),
    damaged: [...rows.damaged, ...messages.damaged],
  };
}
