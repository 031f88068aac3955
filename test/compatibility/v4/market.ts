// Transactions, tables and watches as a user of the fourth release wrote them. `market.sql` is a store that they left behind.
import { defineActor, table, type ActorError, type Reader, type Transaction } from 'scribble-ts/actors';
import { findActor, joinCluster, listRows, memoryStore } from 'scribble-ts/cluster';
import { createSystem } from 'scribble-ts/runtime';
import { Tax } from '../v1/stubs/Tax.js';
import { Office } from './bank.js';

export interface Item {
  seller: string;
  price: number;
  since?: Date;
  isNew?: boolean;
}

export const Market = defineActor('Market', {
  tables: { items: table<Item>({ indexes: ['seller', 'price', 'since', 'isNew'] }) },
  methods: {
    put: (self, id: string, item: Item) => self.tables.items.put(id, item),
    remove: (self, id: string) => self.tables.items.delete(id),
  },
  queries: {
    async of(self, field: keyof Item, value: string | number | Date | boolean) {
      return (await self.tables.items.find(field, value, { limit: 10 })).map(({ key }) => key);
    },
    from: async (self, from: number) => (await self.tables.items.range({ index: 'price', from })).map(({ key }) => key),
  },
});

export const Cart = defineActor('Cart', {
  state: { visits: 0 },
  tables: { lines: table<number>({ onUpdate: (item: Item) => item.price }) },
  methods: {
    add: (self, key: string) =>
      self.tables.lines.follow(key, { actor: self.ref(Market, 'm'), table: 'items', key }, { updates: true, deletes: true }),
    keep: (self, key: string) => self.tables.lines.unfollow(key),
    visit(self): void {
      self.state.visits++;
      self.remind('again', { after: 1e13 }).visit();
    },
  },
  queries: {
    total: async (self) => (await self.tables.lines.range()).reduce((sum, { row }) => sum + row, 0),
    visits: (self) => self.state.visits,
  },
});

export async function program(): Promise<unknown[]> {
  const system = createSystem({ actors: [Market, Cart, Office] });
  const [market, cart] = [system.ref(Market, 'm'), system.ref(Cart, 'c')];
  await Promise.all([market.put('tea', { seller: 'a', price: 3 }), market.put('oil', { seller: 'b', price: 9 })]);
  const seen: unknown[] = [];
  for await (const total of system.watch((q: Reader) => q.ref(cart).total(), { signal: new AbortController().signal })) {
    if (seen.push(total) === 3) break;
    const change = (tx: Transaction) => (total ? tx.ref(market).put('tea', { seller: 'a', price: 4 }) : tx.ref(cart).add('tea'));
    await system.transaction(change, { actors: [market, cart], timeout: 60_000 });
  }
  await cart.keep('tea');
  seen.push(await market.of('seller', 'a'), await market.from(5), await market.remove('oil'));
  seen.push(await system.transaction((tx) => tx.ref(cart).total(), { actors: [] }).catch(({ code }: ActorError) => code));

  const office = system.ref(Office, 'o');
  const Payer = Tax.role('Payer', async (me) => {
    const { payload, next } = await me.send('Office', 'net', 10).receive();
    return next.end(payload);
  });
  const session = system.start(Tax, { Payer, Office: office }, { atomic: true });
  session.cue('Office', 'assess', 2);
  seen.push(await session.done, await office.taken());
  await system.close();

  const store = memoryStore();
  const cluster = await joinCluster({ store, actors: [Market, Cart] });
  await cluster.ref(Market, 'm').put('tea', { seller: 'a', price: 3 });
  await cluster.transaction((tx) => tx.ref(Cart, 'c').add('tea'));
  const { tables, transactions } = (await findActor(store, 'Cart', 'c'))!;
  seen.push(tables, transactions, await listRows(store, 'Cart', 'c', 'lines', { limit: 5, after: 'a', json: true }));
  await cluster.close();
  return seen;
}
