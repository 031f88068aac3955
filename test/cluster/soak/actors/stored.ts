// What the tables of the store say about actors. It is read past the runtime.
import type { Site } from '../site.js';
import type { PurseState } from './terms.js';

const PURSE = 'actor/Purse/';
const OF_PURSES = `WHERE unit LIKE '${PURSE}%'`;

export class StoredPurses {
  constructor(readonly site: Site) {}

  /** By key. */
  async #select<Row>(table: string, condition = 'true') {
    const rows = (await this.site.select(table, `${OF_PURSES} AND ${condition}`)) as (Row & { unit: string })[];
    return rows.map((row) => [row.unit.slice(PURSE.length), row] as const);
  }

  async states() {
    const rows = await this.#select<{ value: string }>('rows', `key = 'state'`);
    return new Map(rows.map(([key, { value }]) => [key, (JSON.parse(value) as { state: PurseState }).state]));
  }

  /** For each purse that is in memory, the name of its process. */
  async hosts() {
    const rows = await this.site.unlessDown(this.#select<{ process: string }>('owners'));
    return rows && new Map(rows.map(([key, { process }]) => [key, process]));
  }

  /** The purses with a parked call, each with the reason. */
  async parked() {
    const notes = await this.site.unlessDown(this.#select<{ value: string }>('rows', `key LIKE 'call/%/note'`));
    return (notes ?? []).flatMap(([key, { value }]) => {
      const { parked } = JSON.parse(value) as { parked?: { reason: string; message: string } };
      return parked ? { key, ...parked } : [];
    });
  }

  /** No purse has a call, mail, a timer or a host. */
  async areAtRest() {
    const tables = ['inbox', 'timers', 'owners'].map((table) => this.#select(table));
    return (await Promise.all([...tables, this.#select('rows', `key <> 'state'`)])).flat().length === 0;
  }
}
