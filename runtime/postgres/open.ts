import { warn } from '../core/platform.js';
import { checkMeta, checkUnused, noStoreIn, notMigrated, STORE_FORMAT, type Meta } from '../durability/format.js';
import type { Lease } from '../durability/store.js';
import type { Pool } from './pool.js';
import { MIGRATIONS } from './sql/migrations.js';
import { HAS_META, metaIn, statementsFor } from './sql/statements.js';

const NOTICE_AFTER = 5000;
const STILL_MIGRATING =
  'is still being migrated. That waits for every transaction that uses its tables, such as a backup. ' +
  'If you stop this process, its migration changes nothing.';

/** Finds the store in a schema. With `create`, it first sets the store up or migrates it. */
export async function open(pool: Pool, schema: string, where: string, create: boolean): Promise<Meta> {
  async function readMeta(): Promise<Meta | undefined> {
    const [table] = await pool.query<{ found: boolean }>(HAS_META, [`${schema}.meta`]);
    return table!.found ? checkMeta(where, (await pool.query<Partial<Meta>>(metaIn(schema)))[0]) : undefined;
  }

  async function migrate(format: number): Promise<void> {
    // Either query may have to wait until another process has migrated a large store.
    if (format > 0) checkUnused(where, format, await pool.queryPatiently<Lease>(statementsFor(schema, format).leases));
    try {
      await pool.queryPatiently(MIGRATIONS[format]!(schema));
    } catch (error) {
      // Another process may have been quicker.
      if (((await readMeta())?.format ?? 0) !== format) return;
      throw format === 0 ? error : notMigrated(where, format, error);
    }
  }

  let meta = await readMeta();
  while (create && meta?.format !== STORE_FORMAT) {
    const notice = setTimeout(() => warn(`${where} ${STILL_MIGRATING}`, 'SCRIBBLE_MIGRATION'), NOTICE_AFTER);
    await migrate(meta?.format ?? 0).finally(() => clearTimeout(notice));
    meta = await readMeta();
  }
  if (!meta) throw noStoreIn(where);
  return meta;
}
