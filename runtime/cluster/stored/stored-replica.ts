import type { Change } from '../../durability/store.js';
import type { LogRecord, MessageFrame } from '../wire/frames.js';
import type { CascadeGate } from './cascade-gate.js';
import type { Contents } from './draft.js';
import type { DurableRunner } from './durable-runner.js';
import type { SessionLog } from '../session/log.js';
import type { Reader } from './reader.js';
import type { Replica, ReplicaHost } from '../session/replica.js';
import { messagesIn } from './unit.js';

/** Every role of a session as the store has it at one moment. None of them is running. */
export interface StoredSession {
  readonly runners: ReadonlyMap<string, DurableRunner>;
  /** The messages that are in no mailbox yet. */
  readonly underWay: readonly MessageFrame[];
}

interface ActorJournal {
  stored(): Promise<void>;
  /** Resolves once the actor, if it is here, has been given the mail that the store has for it. */
  find(actor: string): Promise<unknown>;
  /** In one commit with all that the actors do before the next `await`. */
  commitWith(change: Change): Promise<void>;
}

/** Says how a session that speculates is committed. */
export interface Speculator {
  /** For the roles that are behind. It is `later` if nobody waits for it, or while a process that it needs is gone. */
  nextCommit(behind: readonly DurableRunner[]): 'alone' | 'joint' | 'later';
  commitJointly(contents: Contents, owns: readonly string[], onCommit: () => void): Promise<boolean>;
}

/** What the replica of a stored session needs of its process. */
export interface DurableHost extends ReplicaHost {
  /** Lets one session at a time run roles that are suspected of ending their process. */
  readonly trials: { admit(replica: StoredReplica, longest: number): boolean; end(replica: StoredReplica): void };
  /** The actors of this process. */
  readonly router: ActorJournal | undefined;
  /** The keys of the sessions that a handle in this process follows. */
  readonly followers: { has(key: string): boolean };
  /** The process whose share it is to take the role over. All processes that know the same others name the same. */
  heirOf(key: string, log: SessionLog, role: string): string | undefined;
  /** Asks a process that offers to play the role to look at the session. */
  summon(key: string, log: SessionLog, role: string): void;
  /** Keeps the replica in memory, or leaves that to whoever holds its session. */
  retain(replica: StoredReplica, isRetained: boolean): void;
  /** The id of a new session is in use. Says whether it may be tried again, and else deals with the session. */
  claimId(replica: StoredReplica): Promise<boolean>;
  /** Tells of an `undo` that needs a person, once for each session. */
  reportUndoStuck(replica: StoredReplica, reason: string): void;
  /** The code of a role that has left memory has gone on by itself. */
  revive(key: string, role: string): void;
  /** Whether that has happened to the session before. */
  wasRevived(key: string): boolean;
}

/** A replica whose log is in the store. Only its loop may call those that give a promise, so that one thing happens at a time. */
export interface StoredReplica extends Replica<DurableRunner> {
  readonly host: DurableHost;
  readonly reader: Reader;
  readonly gate: CascadeGate;
  /** Only with the option `speculate`. */
  readonly speculation: Speculator | undefined;
  /** Has the loop take another step. */
  wake(): void;
  /** The same, with the log and the inbox read from the store first. */
  refresh(): void;
  /** Commits records at once, and says whether it did. They are dropped if a barrier came first. */
  append(records: readonly LogRecord[], rest?: Partial<Change>, onCommit?: () => void): Promise<boolean>;
  /** Gives a role that has come from the store its place here, without starting it. */
  admit(runner: DurableRunner): void;
}

/** Gives nothing when the log has moved on, as any decision would then have to be made anew. */
export async function storedSession(replica: StoredReplica): Promise<StoredSession | undefined> {
  const { log, session, reader } = replica;
  const stored = await reader.readIfCurrent();
  if (!stored) return undefined;
  const { rows, inbox } = stored;
  const messages = messagesIn(inbox);
  const runners = new Map<string, DurableRunner>();
  let underWay: MessageFrame[] = [];
  for (const { name: role } of session.definition.roles) {
    const runner = replica.runnerFor(role);
    underWay = underWay.concat(loadInto(runner, log, rows, messages.get(role) ?? []));
    runner.status = log.lost.has(role) ? 'closed' : log.isOut(role) ? 'finished' : 'running';
    runners.set(role, runner);
  }
  return { runners, underWay: underWay.filter((message) => !session.epochs.isWithdrawn(message)) };
}

/** Gives the messages that have yet to arrive. */
export function loadInto(
  runner: DurableRunner,
  log: SessionLog,
  rows: ReadonlyMap<string, string>,
  messages: readonly MessageFrame[],
): MessageFrame[] {
  const underWay = runner.journal.load(rows, messages, log);
  if (runner.history) runner.history.floor = Math.max(runner.history.floor, log.floors.get(runner.name) ?? 0);
  return underWay;
}

/** Whether the role's code can be brought to where it is now, in any process. */
export function isReplayable({ history, unrecoverable }: DurableRunner): boolean {
  return !!history && !unrecoverable && history.canReplayTo(history.end);
}

/** Readies a role that was loaded to replay all of its history. */
export function rewind(runner: DurableRunner): void {
  const setback = { role: runner.name, error: 'a replay', cause: 'divergence', strategy: 'retry', attempt: 0 } as const;
  runner.reset(runner.history!.end, setback);
}
