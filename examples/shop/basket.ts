import type { System } from 'scribble-ts/runtime';
import { Customer } from './customer.js';
import { Warehouse } from './warehouse.js';

/** Reserves the items and takes their price from the customer's credit. If any step throws, none has happened. */
export function buyWithCredit(system: System, customer: string, items: readonly string[]): Promise<number> {
  return system.transaction(async (tx) => {
    let cents = 0;
    for (const item of items) cents += await tx.ref(Warehouse, 'main').take(item);
    await tx.ref(Customer, customer).spend(cents, items);
    return cents;
  });
}
