import { joinCluster } from 'scribble-ts/cluster';
import { createSystem, type System } from 'scribble-ts/runtime';
import { sqlite } from 'scribble-ts/sqlite';
import { Customer } from './customer.js';
import { Payment } from './payment.js';
import { Warehouse } from './warehouse.js';

const { SCRIBBLE_PREFIX = 'scribble_shop' } = process.env;

const actors = [Customer, Payment, Warehouse];

/** `place` is a SQLite file or a PostgreSQL URL. Without one, the shop lives in memory. */
export async function openSystem(place: string | undefined): Promise<System> {
  if (place === undefined) return createSystem({ actors });
  if (!/^postgres(ql)?:\/\//.test(place)) return joinCluster({ actors, store: sqlite(place) });
  // Only those who use PostgreSQL need to have its driver.
  const { postgres } = await import('scribble-ts/postgres');
  return joinCluster({ actors, store: postgres(place, { schema: SCRIBBLE_PREFIX }) });
}
