import type { Step } from '../../monitor/violation.js';
import type { StateRow } from './session/journal.js';
import { sessionPages, STATE } from './session/unit.js';
import { SessionLog } from './session/log.js';
import type { Lease, Store } from '../durability/store.js';
import { decode } from './wire/values.js';

/** A session that has not ended, as `listSessions` finds it in the store. */
export interface ListedSession {
  /** The id of the session. */
  readonly id: string;
  /** The name of the protocol. */
  readonly protocol: string;
  /** The hash of the compiled protocol, which tells its versions apart. */
  readonly hash: string;
  /** An ISO date. */
  readonly started: string;
  /** How many rollbacks the session has had. */
  readonly rollbacks: number;
  /** The roles that have been given to a process. */
  readonly roles: readonly ListedRole[];
}

/** Where one role of a listed session runs, and how it is doing. */
export interface ListedRole {
  /** The role's name, such as `Buyer` or `W[3]`. */
  readonly role: string;
  /** The process that owns the role, or that last did. */
  readonly process: string;
  /** `vacant`: the lease of its process has run out. `recovering`: its rollback is being worked out. */
  readonly status: 'running' | 'suspected' | 'vacant' | 'recovering' | 'finished' | 'lost';
  /** What it may do next, as of its last commit. */
  readonly waiting: readonly Step[];
}

/** The sessions in a store that have not ended, oldest first. It changes nothing, and needs no protocol. */
export async function listSessions(store: Store): Promise<ListedSession[]> {
  const connection = await store.connect({ create: false });
  try {
    const keys: string[] = [];
    for await (const page of sessionPages((kind, page) => connection.list(kind, page))) keys.push(...page);
    const leases = new Map((await connection.leases()).map((lease) => [lease.process, lease]));
    const sessions: ListedSession[] = [];
    for (const key of keys) {
      const stored = await connection.read(key, { since: 0, rows: { prefix: STATE } });
      const log = SessionLog.of(stored?.log ?? []);
      if (!stored || !log.opening || log.ending) continue;
      const { id, protocol, hash, started } = log.opening;
      const roles = [...log.holders].map(([role, process]) => {
        const state = log.isOut(role) ? undefined : stored.rows.get(STATE + role);
        const waiting = state === undefined ? [] : decode<StateRow>(state).waiting;
        return { role, process, status: statusOf(role, log, leases.get(process)), waiting };
      });
      sessions.push({
        id,
        protocol,
        hash,
        started: new Date(started).toISOString(),
        rollbacks: log.rollbacks,
        roles,
      });
    }
    return sessions.sort((a, b) => Date.parse(a.started) - Date.parse(b.started));
  } finally {
    await connection.close();
  }
}

function statusOf(role: string, log: SessionLog, lease: Lease | undefined): ListedRole['status'] {
  if (log.isOut(role)) return log.lost.has(role) ? 'lost' : 'finished';
  if (!lease || lease.left < 0) return 'vacant';
  if (log.crashed.has(role)) return 'recovering';
  return lease.left < lease.duration / 2 ? 'suspected' : 'running';
}
