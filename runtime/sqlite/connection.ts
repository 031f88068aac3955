import type { Meta } from '../durability/format.js';
import type { Lease, StoreConnection } from '../durability/store.js';
import { refusedOrUnreachable, unreachable } from './errors.js';
import { whenFree, Writer } from './lock.js';
import { Lookups } from './lookups.js';
import { joinNeighbours, leaveNeighbours } from './neighbours.js';
import { NoticeReader } from './notices.js';
import { LEASES, readsFor } from './sql.js';
import type { Statements } from './statements.js';
import { Units } from './units.js';

const CLOSED = 'the connection is closed';

/** `file` is the name for messages. */
export function connectionTo(sql: Statements, { id, format }: Meta, file: string, realPath: string): StoreConnection {
  const reads = readsFor(format);
  const [units, lookups, notices] = [new Units(sql, reads), new Lookups(sql, reads), new NoticeReader(sql)];
  const { turns, readers } = joinNeighbours(realPath, notices);
  const writer = new Writer(sql, turns);
  let isClosed = false;

  async function attempt<Value>(call: () => Promise<Value>, explain = unreachable): Promise<Value> {
    if (isClosed) throw unreachable(file, CLOSED);
    try {
      return await call();
    } catch (error) {
      throw isClosed ? unreachable(file, CLOSED) : explain(file, error);
    }
  }
  const read = <Value>(work: () => Value): Promise<Value> => attempt(() => whenFree(work), refusedOrUnreachable);
  /** The time is taken once the lock is held, so that the wait for it does not shorten a lease. */
  const changeLease = (text: string, values: (now: number) => unknown[], urgent = false): Promise<void> =>
    attempt(() => writer.write(() => sql.run(text, ...values(Date.now())), { urgent }));

  return {
    id,
    format,
    acquire: (process, duration) => changeLease(LEASES.acquire, (now) => [process, duration, now + duration]),
    renew: (process) => changeLease(LEASES.renew, (now) => [now, process], true),
    leases: () => attempt(() => whenFree(() => sql.all<Lease>(reads.leases, Date.now()))),
    fence: (process) => changeLease(LEASES.fence, (now) => [process, now]),
    release: (process) => changeLease(LEASES.release, () => [process]),
    async commit(process, serial, commits) {
      const trip = () => writer.write(() => units.commit(process, serial, commits));
      const outcomes = await attempt(trip, refusedOrUnreachable);
      if (commits.some((commit) => commit.some(({ notify }) => notify))) for (const reader of readers) reader.lookNow();
      return outcomes;
    },
    read: (unit, query) => read(() => sql.transaction('read', () => units.read(unit, query))),
    peek: (peeks) => read(() => sql.transaction('read', () => peeks.map((peek) => units.peek(peek)))),
    withMail: (process, all) => read(() => sql.transaction('read', () => units.withMail(process, all))),
    find: (kind, name) => read(() => lookups.find(kind, name)),
    list: (kind, page) => read(() => lookups.list(kind, page)),
    search: (kind, filter) => read(() => lookups.search(kind, filter)),
    dueTimers: (queues, page) => read(() => lookups.dueTimers(queues, page)),
    watch: (unit, onChange) => notices.watch(unit, onChange),
    close() {
      if (!isClosed) {
        isClosed = true;
        writer.abandon(new Error(CLOSED));
        notices.close();
        leaveNeighbours(realPath, notices);
        sql.database.close();
      }
      return Promise.resolve();
    },
  };
}
