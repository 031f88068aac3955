import type { Params } from '../../../monitor/format/template.js';
import type { Step } from '../../../monitor/violation.js';
import type { Parking } from '../../core/events.js';
import { checkNames } from '../../core/options.js';
import type { Lease, Store, StoreConnection } from '../../durability/store.js';
import {
  FILTER_OPTIONS,
  reading,
  sessionWithId,
  statusIn,
  storedSessions,
  type FoundSession,
  type SessionFilter,
  type StoredStatus,
} from './search.js';
import type { StateRow } from '../stored/journal.js';
import type { SessionLog } from '../session/log.js';
import { compiledHashIn } from '../session/opening.js';
import { STATE } from '../stored/unit.js';
import { decode } from '../../core/values.js';

/** A session as `listSessions` finds it in the store. */
export interface ListedSession {
  /** The id of the session. */
  readonly id: string;
  /** The name of the protocol. */
  readonly protocol: string;
  /** The hash of the compiled protocol, which tells its versions apart. */
  readonly hash: string;
  /** What it was given as `params`, if anything. */
  readonly params?: Params;
  /** How it is doing, or how it ended. */
  readonly status: StoredStatus;
  /** An ISO date. */
  readonly started: string;
  /** An ISO date, once it has ended and owes nothing. */
  readonly ended?: string;
  /** The message of the error with which it is parked, has failed or was cancelled. */
  readonly error?: string;
  /** Why it is parked, if it is. */
  readonly reason?: Parking['reason'];
  /** How many rollbacks crashes have caused. */
  readonly rollbacks: number;
  /** How often one of its roles was taken over from a process that was lost. */
  readonly takeovers: number;
  /** The roles that have been given to a process. */
  readonly roles: readonly ListedRole[];
  /** For the option `after`, to list the sessions that follow this one. */
  readonly cursor: string;
}

/** Where one role of a listed session runs, and how it is doing. */
export interface ListedRole {
  /** The role's name, such as `Buyer` or `W[3]`. */
  readonly role: string;
  /** The process that owns the role, or that last did. */
  readonly process: string;
  /** `idle`: it only waits, and is in no process. `vacant`: it needs a process. `stopped`: the session ended without it. */
  readonly status:
    'running' | 'idle' | 'suspected' | 'vacant' | 'recovering' | 'parked' | 'finished' | 'lost' | 'stopped';
  /** The version of the code that plays it, if that has one. For a role that was given to an actor, it is `@Type`. */
  readonly version?: string;
  /** `Type/key`, if the session was started with a named actor in this role. */
  readonly actor?: string;
  /** What it may do next, as of its last commit. */
  readonly waiting: readonly Step[];
  /** It waits to be asked: `session.turn` has shown its turn, or it is idle and nothing but a cue can wake it. */
  readonly hasTurn?: true;
}

/** The sessions in a store, oldest first: by default those that have not ended. It changes nothing, and needs no protocol. */
export async function listSessions(store: Store, filter: SessionFilter = {}): Promise<ListedSession[]> {
  checkNames('listSessions', filter, FILTER_OPTIONS);
  return reading(store, async (connection) => {
    const leases = await connection.leases();
    const sessions: ListedSession[] = [];
    for await (const found of storedSessions(connection, filter, STATE)) sessions.push(listed(found, leases));
    return sessions;
  });
}

/** The session with this id as `listSessions` would give it, whatever its status. Nothing, if the store has none. */
export function findSession(store: Store, id: string): Promise<ListedSession | undefined> {
  return reading(store, (connection) => listedSession(connection, id));
}

export async function listedSession(connection: StoreConnection, id: string): Promise<ListedSession | undefined> {
  const found = await sessionWithId(connection, id, { rows: { prefix: STATE } });
  return found && listed(found, await connection.leases());
}

export function listed({ cursor, log, rows }: FoundSession, leases: readonly Lease[]): ListedSession {
  const { id, protocol, size, started, actors } = log.opening!;
  const cast = new Map(actors);
  const { ending, closed, rollbacks, takeovers } = log;
  const [parking] = log.parked.values();
  const error = ending && 'error' in ending ? ending.error : parking?.error;
  const roles = [...log.holders].map(([role, process]) => {
    const row = log.isOut(role) || ending ? undefined : rows.get(STATE + role);
    const state = row === undefined ? undefined : decode<StateRow>(row);
    const status = statusOf(
      role,
      log,
      leases.find((lease) => lease.process === process),
    );
    const version = log.versionOf(role);
    return {
      role,
      process,
      status,
      ...(version && { version }),
      ...(cast.has(role) && { actor: cast.get(role) }),
      waiting: state?.waiting ?? [],
      ...(state && status !== 'parked' && hasTurn(role, log, state) && { hasTurn: true as const }),
    };
  });
  return {
    ...{ id, protocol, hash: compiledHashIn(log.opening!) },
    ...(size && { params: size.params }),
    ...{ status: statusIn(log), started: new Date(started).toISOString() },
    ...(closed !== undefined && { ended: new Date(closed).toISOString() }),
    ...(error && { error: error.message }),
    ...(parking && { reason: parking.reason }),
    ...{ rollbacks, takeovers, roles, cursor },
  };
}

function statusOf(role: string, log: SessionLog, lease: Lease | undefined): ListedRole['status'] {
  if (log.isOut(role)) return log.lost.has(role) ? 'lost' : 'finished';
  if (log.ending) return 'stopped';
  if (log.parked.has(role)) return 'parked';
  if (log.isAsleep(role)) return 'idle';
  if (log.released.has(role) || !lease || lease.left < 0) return 'vacant';
  if (log.crashed.has(role)) return 'recovering';
  return lease.left < lease.duration / 2 ? 'suspected' : 'running';
}

function hasTurn(role: string, log: SessionLog, { turn, undecided, cues, waiting }: StateRow): boolean {
  if (undecided || cues.length > 0) return false;
  if (turn !== undefined) return true;
  if (!log.isAsleep(role) || waiting.some(({ action }) => action === 'receive' || action === 'accept')) return false;
  const release = log.records.findLast((record) => record.type === 'release' && record.role === role);
  return waiting.length > 0 && release !== undefined && !('until' in release);
}
