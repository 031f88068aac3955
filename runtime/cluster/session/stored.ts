import type { Stored } from '../../durability/store.js';
import type { LogRecord, MessageFrame } from '../wire/frames.js';
import type { DurableRunner } from './durable-runner.js';
import type { Replica } from './replica.js';
import { messagesIn } from './unit.js';

/** Every role of a session as the store has it at one moment. None of them is running. */
export interface StoredSession {
  readonly runners: ReadonlyMap<string, DurableRunner>;
  /** The messages that are in no mailbox yet. */
  readonly underWay: readonly MessageFrame[];
}

/** A replica whose log is in the store. Only its loop may call these, so that one thing happens at a time. */
export interface StoredReplica extends Replica<DurableRunner> {
  /** Gives nothing when the log has moved on, as any decision would then have to be made anew. */
  load(): Promise<StoredSession | undefined>;
  /** The same for the rows whose keys start so. */
  rows(prefix: string): Promise<ReadonlyMap<string, string> | undefined>;
  /** Commits records at once, and says whether it did. They are dropped if a barrier came first. */
  append(records: readonly LogRecord[]): Promise<boolean>;
}

/** The replica's log must be as long as it was when `stored` was read. */
export function storedSession(replica: Replica<DurableRunner>, { rows, inbox }: Stored): StoredSession {
  const { log, session } = replica;
  const messages = messagesIn(inbox);
  const runners = new Map<string, DurableRunner>();
  let underWay: MessageFrame[] = [];
  for (const { name: role } of session.definition.roles) {
    const runner = replica.runnerFor(role);
    underWay = underWay.concat(runner.journal.load(rows, messages.get(role) ?? []));
    if (runner.history) runner.history.floor = Math.max(runner.history.floor, log.floors.get(role) ?? 0);
    runner.status = log.lost.has(role) ? 'closed' : log.isOut(role) ? 'finished' : 'running';
    runners.set(role, runner);
  }
  return { runners, underWay: underWay.filter((message) => !session.epochs.isWithdrawn(message)) };
}
