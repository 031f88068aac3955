// Never run. Each marked line must fail to compile, and no other may.
import { defineActor, table, type Self, type Table, type TableEntry } from 'scribble-ts/actors';
import { createSystem } from 'scribble-ts/runtime';
import { Quote } from '../../typed/generated/Quote.js';
import { account, Account } from './account.js';
import { typeOf } from './exact.js';

interface Item {
  seller: string;
  price: number;
  note?: string;
}

const count = (self: Self<{ sold: number }>) => self.state.sold++;
const cheapest = (items: Table<Item>) => items.range({ index: 'price', limit: 1 });

export const Market = defineActor('Market', {
  state: { sold: 0 },
  tables: {
    items: table<Item>({ indexes: ['seller', 'price'] }),
    prices: table<number>({ onUpdate: (item: Item) => item.price }),
    loose: { indexes: ['any'] },
    // @ts-expect-error an index on a field that the rows do not have
    wrong: table<Item>({ indexes: ['selller'] }),
  },
  methods: {
    add: (self, id: string, item: Item) => self.tables.items.put(id, item),
    async use(self) {
      const { items, loose } = self.tables;
      count(self);
      typeOf(await items.get('x')).is<Item | undefined>();
      typeOf(await cheapest(items)).is<TableEntry<Item>[]>();
      typeOf(await items.range({ from: 'a', after: (await items.range()).at(-1) })).is<TableEntry<Item>[]>();
      typeOf(await loose.find('any', 1)).is<TableEntry<unknown>[]>();
      await loose.put('x', { any: 1 });
      await self.tables.prices.follow('x', { actor: self.me, table: 'items', key: 'x' });
      // @ts-expect-error misspelt table
      void self.tables.itmes;
      // @ts-expect-error wrong row
      await items.put('x', { seller: 'a' });
      // @ts-expect-error wrong value for the field
      await items.find('price', '3');
      // @ts-expect-error wrong bound for the field
      await items.range({ index: 'seller', from: 3 });
    },
  },
  queries: {
    of: (self, seller: string) => self.tables.items.find('seller', seller),
    // @ts-expect-error a query cannot write
    spoil: (self) => void self.tables.items.delete,
  },
}).plays(Quote, 'Seller', {
  on: {
    ask: async (self, { payload: [id] }, me) => me.send('Buyer', 'price', (await self.tables.items.get(id))!.price),
  },
});

export async function use() {
  const system = createSystem({ actors: [Account, Market] });
  const market = system.ref(Market, 'm');
  typeOf(await system.transaction((tx) => tx.ref(market).of('a'), { actors: [market, account] })).is<
    TableEntry<Item>[]
  >();
  for await (const balance of system.watch((q) => q.ref(Account, 'a').balance())) typeOf(balance).is<number>();
  system.start(Quote, { Seller: market }, { atomic: { actors: [account], timeout: 100 } });
  // @ts-expect-error misspelt method
  await system.transaction((tx) => tx.ref(account).deposti(1));
  // @ts-expect-error a type is no actor
  await system.transaction(() => {}, { actors: [Account] });
  // @ts-expect-error a watch cannot tell
  system.watch((q) => void q.tell);
}
