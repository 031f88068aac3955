import { randomUUID } from 'node:crypto';
import type { Change, Store, StoreConnection, Stored, Verdict } from './store.js';

interface Held {
  readonly duration: number;
  expires: number;
  serial: number;
  verdicts: Verdict[];
}

interface Kept extends Stored {
  readonly name: string;
  barrier: number;
}

/** A store for clusters that share one process, as in a test. */
export function memoryStore(): Store {
  const leases = new Map<string, Held>();
  const sessions = new Map<string, Kept>();
  const names = new Set<string>();

  function apply({ session, seen, create, remove, append = [], barrier, put = [], drop = [] }: Change): Verdict {
    if (create !== undefined) {
      if (names.has(create)) return 'taken';
      names.add(create);
      sessions.set(session, { name: create, barrier: 0, log: [], rows: new Map() });
    }
    const kept = sessions.get(session);
    if (!kept) return 'missing';
    if (seen < kept.barrier) return 'behind';
    kept.log.push(...append);
    if (barrier) kept.barrier = kept.log.length;
    for (const key of drop) kept.rows.delete(key);
    for (const [key, value] of put) kept.rows.set(key, value);
    if (remove) {
      sessions.delete(session);
      names.delete(kept.name);
    }
    return 'done';
  }

  const connection: StoreConnection = {
    id: randomUUID(),
    acquire(process, duration) {
      leases.set(process, { duration, expires: performance.now() + duration, serial: 0, verdicts: [] });
      return Promise.resolve();
    },
    renew(process) {
      const held = leases.get(process);
      if (held) held.expires = performance.now() + held.duration;
      return Promise.resolve();
    },
    leases: () =>
      Promise.resolve(
        [...leases].map(([process, { duration, expires }]) => ({
          process,
          duration,
          left: expires - performance.now(),
        })),
      ),
    fence(process) {
      if ((leases.get(process)?.expires ?? Infinity) < performance.now()) leases.delete(process);
      return Promise.resolve();
    },
    release: (process) => Promise.resolve(void leases.delete(process)),
    commit(process, serial, changes) {
      const held = leases.get(process);
      if (!held) return Promise.resolve('fenced');
      if (serial > held.serial) Object.assign(held, { serial, verdicts: changes.map(apply) });
      return Promise.resolve(
        changes.map(({ session, seen }, index) => ({
          verdict: held.verdicts[index]!,
          log: sessions.get(session)?.log.slice(seen) ?? [],
        })),
      );
    },
    read(session, since, prefix) {
      const kept = sessions.get(session);
      const rows = new Map([...(kept?.rows ?? [])].filter(([key]) => key.startsWith(prefix)));
      return Promise.resolve(kept && { log: kept.log.slice(since), rows });
    },
    logs: () => Promise.resolve(new Map([...sessions].map(([session, { log }]) => [session, [...log]]))),
    close: () => Promise.resolve(),
  };
  return { connect: () => Promise.resolve(connection) };
}
