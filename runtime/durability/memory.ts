import { guarded } from './guard.js';
import { MemoryUnits } from './memory-units.js';
import type { Commit, Store, StoreConnection, Verdict } from './store.js';
import { verdictOn, type Facts } from './verdict.js';
import { Watchers } from './watchers.js';

interface Held {
  readonly duration: number;
  expires: number;
  /** The latest trip of the process. */
  serial: number;
  verdicts: Verdict[];
}

/** A store for clusters that share one process, as in a test. */
export function memoryStore(): Store {
  const leases = new Map<string, Held>();
  const units = new MemoryUnits();
  const watchers = new Watchers();
  const facts: Facts = {
    barrierOf: (unit) => units.barrierOf(unit),
    lengthOf: (unit) => units.lengthOf(unit),
    countMessages: (unit, prefix) => units.countMessages(unit, prefix),
    ownerOf: (unit, part) => units.ownerOf(unit, part),
    hasLease: (process) => leases.has(process),
    isTaken: (name) => units.find(name) !== undefined,
  };

  function make(commit: Commit, writer: string): Verdict {
    const verdict = verdictOn(commit, writer, facts);
    for (const change of verdict === 'done' ? commit : []) {
      units.apply(change);
      if (change.notify) queueMicrotask(() => watchers.tell(change.unit));
    }
    return verdict;
  }

  const connection: StoreConnection = {
    id: globalThis.crypto.randomUUID(),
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
    commit(process, serial, commits) {
      const held = leases.get(process);
      if (!held) return Promise.resolve('fenced');
      if (serial > held.serial) {
        held.serial = serial;
        held.verdicts = commits.map((commit) => make(commit, process));
      }
      return Promise.resolve(
        commits.map((commit, index) => ({
          verdict: held.verdicts[index]!,
          logs: commit.map(({ unit, seen }) => units.logOf(unit, seen)),
        })),
      );
    },
    read: (unit, query) => Promise.resolve(units.read(unit, query)),
    peek: (peeks) => Promise.resolve(peeks.map((peek) => units.peek(peek, (process) => leases.has(process)))),
    withMail: (process, all) =>
      Promise.resolve(leases.has(process) ? all.filter((unit) => units.hasMail(unit)) : 'fenced'),
    find: (kind, name) => Promise.resolve(units.find({ kind, name })),
    list: (kind, page) =>
      Promise.resolve(units.list(kind, page, page.abandoned ? (process) => !leases.has(process) : undefined)),
    search: (kind, filter) => Promise.resolve(units.search(kind, filter)),
    dueTimers: (queues, { after, limit }) => Promise.resolve(units.dueTimers(queues, after, limit)),
    watch: (unit, onChange) => watchers.add(unit, onChange),
    close: () => Promise.resolve(),
  };
  return { connect: ({ create = true } = {}) => Promise.resolve(guarded(connection, { readOnly: !create })) };
}
