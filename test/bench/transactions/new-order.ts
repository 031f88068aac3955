// TPC-C's NewOrder on one warehouse actor, with 10 districts and 10 lines in each order, as undeclared transactions.
// Its stock has 1,000 or 1,000,000 rows, each with its item's price. Both get the same 300 orders, with items spread over
// the whole table, one at a time for the bytes and then by ten clients for the rate. The bytes are those of the commits
// as JSON, and those that PostgreSQL writes to its log. Those vary, as the first change of a page after a checkpoint logs all of it.
import { defineActor, table } from '../../../runtime/actors/index.js';
import { joinCluster, type Store } from '../../../runtime/cluster/index.js';
import { postgres } from '../../../runtime/postgres/index.js';
import { addresses, sql } from '../../cluster/services.js';
import { inLanes, rateOf } from '../load.js';
import { printTable } from '../measure.js';

const [DISTRICTS, CUSTOMERS, LINES, ORDERS, ROWS_IN_A_CALL] = [10, 30, 10, 300, 1000];
const keyOf = (number: number) => String(number).padStart(7, '0');

const Warehouse = defineActor('Warehouse', {
  state: { tax: 0.1 },
  tables: {
    districts: table<{ tax: number; nextOrder: number }>(),
    customers: table<{ discount: number }>(),
    stock: table<{ price: number; quantity: number; sold: number; orders: number; info: string }>(),
    orders: table<{ customer: string; lines: number; isNew: boolean }>({ indexes: ['customer'] }),
    lines: table<{ item: string; quantity: number; amount: number; info: string }>(),
  },
  methods: {
    open({ tables }) {
      for (let at = 0; at < DISTRICTS; at++) void tables.districts.put(keyOf(at), { tax: 0.05, nextOrder: 0 });
      for (let at = 0; at < CUSTOMERS; at++) void tables.customers.put(keyOf(at), { discount: 0.2 });
    },
    fill({ tables }, from: number) {
      for (let at = from; at < from + ROWS_IN_A_CALL; at++)
        void tables.stock.put(keyOf(at), { price: 25, quantity: 99, sold: 0, orders: 0, info: 'x'.repeat(24) });
    },
    async newOrder({ state, tables }, district: string, customer: string, items: string[]) {
      const [place, buyer, shelves] = await Promise.all([
        tables.districts.get(district),
        tables.customers.get(customer),
        Promise.all(items.map((item) => tables.stock.get(item))),
      ]);
      const order = `${district}/${keyOf(place!.nextOrder)}`;
      void tables.districts.put(district, { ...place!, nextOrder: place!.nextOrder + 1 });
      void tables.orders.put(order, { customer, lines: items.length, isNew: true });
      let total = 0;
      for (const [at, item] of items.entries()) {
        const { price, quantity, sold, orders, info } = shelves[at]!;
        void tables.stock.put(item, {
          price,
          quantity: quantity - 1 + (quantity < 11 ? 91 : 0),
          sold: sold + 1,
          orders: orders + 1,
          info,
        });
        void tables.lines.put(`${order}/${at}`, { item, quantity: 1, amount: price, info });
        total += price;
      }
      return total * (1 - buyer!.discount) * (1 + state.tax + place!.tax);
    },
  },
});

export async function newOrder(schema: string) {
  const plain = postgres(addresses().postgres, { schema });
  let [bytes, isCounting] = [0, false];
  const store: Store = {
    async connect(options) {
      const connection = await plain.connect(options);
      const count = (commits: unknown) => void (bytes += isCounting ? Buffer.byteLength(JSON.stringify(commits)) : 0);
      return { ...connection, commit: (...trip) => (count(trip[2]), connection.commit(...trip)) };
    },
  };
  const logged = async () => Number((await sql(`SELECT pg_current_wal_lsn() - '0/0' AS bytes`))[0].bytes);

  const rows = [];
  for (const [key, size] of Object.entries({ a: 1000, b: 1_000_000 })) {
    const system = await joinCluster({ store, actors: [Warehouse] });
    const warehouse = system.ref(Warehouse, key);
    await warehouse.open();
    await inLanes(4, size / ROWS_IN_A_CALL, (at) => warehouse.fill(at * ROWS_IN_A_CALL));
    let serial = 0;
    const order = (at = serial++) => {
      const items = Array.from({ length: LINES }, (_, line) => keyOf(((at * LINES + line) * 7919) % size));
      return system.transaction((tx) =>
        tx.ref(warehouse).newOrder(keyOf(at % DISTRICTS), keyOf(at % CUSTOMERS), items),
      );
    };
    await order();
    const before = await logged();
    [bytes, isCounting] = [0, true];
    await inLanes(1, ORDERS, () => order());
    isCounting = false;
    const log = (await logged()) - before;
    rows.push({
      'rows of stock': size,
      'bytes in a commit': bytes / ORDERS,
      'in the log': log / ORDERS,
      'orders a second': await rateOf(DISTRICTS, 4000, order),
    });
    await system.close();
  }
  printTable('TPC-C NewOrder on tables (target: the same bytes for both sizes)', rows);
}
