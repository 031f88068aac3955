import type { Envelope } from '../../../monitor/envelope.js';
import { Epochs } from '../../../monitor/undo.js';
import type { Standing } from '../../core/events.js';
import { checkNames } from '../../core/options.js';
import type { Store } from '../../durability/store.js';
import { actorCallsIn } from './history-actors.js';
import { entryEvents, isoDate, listShown, messageKey, recordEvents } from './history-events.js';
import type { Context, Happening, HistoryEvent, KnownCalls } from './history-events.js';
import {
  inCausalOrder,
  rollbacksIn,
  sentBy,
  takenBy,
  writtenBy,
  type Rollback,
  type Written,
} from './history-order.js';
import { listed, type ListedSession } from './listing.js';
import { reading, sessionWithId, type FoundSession } from './search.js';
import type { StateRow } from '../stored/journal.js';
import { historyRowsIn } from '../stored/stored-entries.js';
import { commandsIn, EVERYTHING, messagesIn, STATE } from '../stored/unit.js';
import type { MessageFrame } from '../wire/frames.js';
import { decode, pack } from '../../core/values.js';

/** A stored session with all that the store knows of its past. */
export interface SessionHistory extends ListedSession {
  /** What each role has returned, once the session has completed. A role that returned nothing is left out. */
  readonly results?: Readonly<Record<string, unknown>>;
  /** The effects that have not been taken back, once the session has failed or was cancelled. */
  readonly standing?: readonly Standing[];
  /** False if its roles keep no history, as with `recovery: 'none'`. Then `events` has no messages, cues or effects. */
  readonly recorded: boolean;
  /** Each role's events are in their order, and no message is received before it is sent. */
  readonly events: readonly HistoryEvent[];
  /** The messages and cues that wait in the store for their role. */
  readonly unread: readonly Unread[];
}

/** A message or a cue that its role has not taken yet. */
export interface Unread {
  /** The role that it waits for. */
  readonly role: string;
  /** The sender of a message. A cue has none. */
  readonly from?: string;
  /** The label of the message, or the name of the cue. */
  readonly label: string;
  /** The values of the message, or the arguments of the cue. */
  readonly payload: readonly unknown[];
}

/** The options of `sessionHistory`. */
export interface HistoryOptions {
  /** Gives values as the wire format has them, as in `{ $bigint: '1' }`, so that `JSON.stringify` loses nothing. */
  readonly json?: boolean;
}

type Send = Extract<Happening, { type: 'send' }>;
type States = ReadonlyMap<string, StateRow>;

/** The session with this id, live or ended. Nothing, if the store has none. It changes nothing, and needs no protocol. */
export async function sessionHistory(
  store: Store,
  id: string,
  options: HistoryOptions = {},
): Promise<SessionHistory | undefined> {
  checkNames('sessionHistory', options, ['json']);
  return reading(store, async (connection) => {
    const found = await sessionWithId(connection, id, EVERYTHING);
    if (!found) return undefined;
    const context: Context = { started: found.log.opening!.started, show: options.json ? pack : (value) => value };
    return { ...listed(found, await connection.leases()), ...pastOf(found, context) };
  });
}

function pastOf(found: FoundSession, context: Context): Omit<SessionHistory, keyof ListedSession> {
  const { log, rows, inbox } = found;
  const states: States = new Map(
    [...log.holders.keys()].flatMap((role) => {
      const row = rows.get(STATE + role);
      return row === undefined ? [] : [[role, decode<StateRow>(row)] as const];
    }),
  );
  const rollbacks = rollbacksIn(log.records);
  const epochs = new Epochs(rollbacks.map(({ cuts }) => cuts));
  const mail = [...messagesIn(inbox).values()].flat();
  const unread = mail.filter((message) => !epochs.isWithdrawn(message));
  const results = [...log.settled].flatMap(([role, { result }]) =>
    result === undefined ? [] : [[role, context.show(result)] as const],
  );
  const standing = [...states].flatMap(([role, state]) => (state.standing ?? []).map(([effect]) => ({ role, effect })));
  return {
    ...(log.ending && (log.ending.status === 'completed' ? { results: Object.fromEntries(results) } : { standing })),
    recorded: log.opening!.recovery.strategy !== 'none',
    events: eventsOf(found, states, rollbacks, mail, context),
    unread: [
      ...unread.map(({ to, from, label, payload }) => ({ role: to, from, label, payload })),
      ...[...states].flatMap(([role, { cues }]) => cues.map(({ cue, args }) => ({ role, label: cue, payload: args }))),
      ...commandsIn(inbox).flatMap(([, { role, command }]) =>
        command.verb === 'cue' ? { role, label: command.name, payload: command.args } : [],
      ),
    ].map((item) => ({ ...item, payload: listShown(item.payload, context) })),
  };
}

function eventsOf(
  { log, rows }: FoundSession,
  states: States,
  rollbacks: readonly Rollback[],
  mail: readonly MessageFrame[],
  context: Context,
): HistoryEvent[] {
  const histories = [...states].map(([role, state]) => {
    const own = historyRowsIn(rows, role).map(([, row]) => row);
    return writtenBy(role, own, state, rollbacks);
  });
  const withFate = fatesIn(histories.flat(), states, mail, context);

  const events: HistoryEvent[] = [];
  const add = (happening: Happening, time?: number, more?: object): number => {
    const at = isoDate(time);
    return events.push({ number: events.length + 1, ...(at && { at }), ...happening, ...more });
  };
  const sends = new Map<string | undefined, number>();
  const calls = new Map(
    [...states.keys()].map((role, index): [string, KnownCalls] => [
      role,
      { names: new Map(), toActors: actorCallsIn(histories[index]!.map(({ entry }) => entry)) },
    ]),
  );
  const ofRecords = recordEvents(log.records, context);
  for (const item of inCausalOrder(histories, log.records)) {
    if (typeof item === 'number') {
      for (const happening of ofRecords[item]!) add(happening, item === 0 ? context.started : log.records[item]!.at);
      for (const [role, { base }] of item === 0 ? states : [])
        if (base > 0) add({ type: 'freed', role, entries: base });
      continue;
    }
    const { role, entry, at, undone } = item;
    const sent = sends.get(takenBy(item));
    const more = { ...(sent && { sent }), ...(undone && { undone }) };
    for (const [index, happening] of entryEvents(role, entry, calls.get(role)!, context).entries()) {
      const key = sentBy(entry)[index]!;
      if (happening.type !== 'send') add(happening, at, more);
      else sends.set(key, add(withFate(happening, key, undone), at, more));
    }
  }
  return events;
}

/** Adds to a send what only its receiver's end has: whether it was read, and the whole of a large payload. */
function fatesIn(
  written: readonly Written[],
  states: States,
  mail: readonly MessageFrame[],
  context: Context,
): (send: Send, key: string, undone: boolean) => Send {
  const waiting = new Map<string, Envelope>(mail.map((message) => [messageKey(message, message.to), message]));
  const [delivered, read] = [new Map(waiting), new Set<string>()];
  for (const item of written) {
    const key = takenBy(item);
    if (key && 'envelope' in item.entry) delivered.set(key, item.entry.envelope);
    if (key && !item.undone) read.add(key);
  }
  return ({ digest, ...send }, key, undone) => {
    const whole = delivered.get(key);
    // The inbox of a session that is closed is gone, and a history that was freed may have had the receive.
    const isUnread = !undone && !read.has(key) && (waiting.has(key) || !states.get(send.to)?.base);
    return {
      ...send,
      ...(digest && (whole ? { payload: listShown(whole.payload, context) } : { digest })),
      ...(isUnread && { unread: true }),
    };
  };
}
