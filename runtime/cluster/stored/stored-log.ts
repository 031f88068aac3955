import type { StoreClient } from '../../durability/store-client.js';
import type { Change, Query, Stored, Verdict } from '../../durability/store.js';
import type { LogRecord } from '../wire/frames.js';
import { decode } from '../../core/values.js';
import { commitWithEdges } from '../collection/session-edges.js';
import { changeFor, withWakes } from './changes.js';
import { SessionLog } from '../session/log.js';
import { KIND } from './unit.js';

/** The log of a session in the store, for one who plays no role in it and may not have its protocol. One call at a time. */
export class StoredLog {
  readonly log: SessionLog = new SessionLog();
  /** Called with each record that counts. */
  onRecord: ((record: LogRecord) => void) | undefined;
  /** Called when the records from this index on have been committed here. */
  onCommit: ((index: number) => void) | undefined;

  constructor(
    readonly client: StoreClient,
    readonly key: string,
  ) {}

  /** The session that has this id now, with its log read. */
  static async find(client: StoreClient, id: string): Promise<StoredLog | undefined> {
    const unit = await client.persist(() => client.store.find(KIND, id));
    const stored = unit && new StoredLog(client, unit.unit);
    return (await stored?.read()) && stored;
  }

  add(record: LogRecord): void {
    if (this.log.add(record)) this.onRecord?.(record);
  }

  /** Brings the log up to date. Gives nothing if the session is not in the store. */
  async read(query: Query = {}): Promise<Stored | undefined> {
    const stored = await this.client.read(this.key, { ...query, since: this.log.length });
    for (const text of stored?.log ?? []) this.add(decode(text));
    return stored;
  }

  async append(records: readonly LogRecord[], rest?: Partial<Change>, addressees?: string[]): Promise<Verdict> {
    const change = { ...changeFor(this.key, this.log, withWakes(this.log, records, addressees)), ...rest };
    const { verdict, logs } = await commitWithEdges(this.client, change);
    for (const text of logs[0]!) this.add(decode(text));
    if (verdict === 'done' && change.append) this.onCommit?.(change.seen!);
    return verdict;
  }
}
