import { expect, test } from 'vitest';
import { defineActor, table, type TableDefinition } from '../../../runtime/actors/index.js';
import { failureOf, type Setting } from '../actors/support.js';
import { gate } from '../cluster/support.js';

/** A type whose callers can use its tables as they like. */
export const tabled = (name: string, tables: Record<string, TableDefinition>, rest = {}) =>
  defineActor(name, {
    tables,
    methods: {
      do: (self, table: string, verb: string, ...args: unknown[]) => self.tables[table][verb](...args),
      /** It awaits none of them. */
      all(self, table: string, steps: [verb: string, ...args: unknown[]][], throws = false) {
        const last = steps.map(([verb, ...args]) => self.tables[table][verb](...args)).at(-1);
        if (throws) throw new Error('regretted');
        return last;
      },
      again: (self, table: string) => self.me.do(table, 'get', 'x'),
    },
    queries: { look: (self, table: string, verb: string, ...args: unknown[]) => self.tables[table][verb](...args) },
    ...rest,
  });

export const Shop = tabled('Shop', { items: { indexes: ['seller', 'price'] } });
const Cart = tabled('Cart', {
  copies: {},
  stock: {},
  lines: table<{ price: number; count: number }>({
    indexes: ['price'],
    onUpdate: ({ price }: { price: number }, own) => ({ count: 1, ...own, price }),
  }),
});

export const keysOf = (entries) => entries.map(({ key }) => key);

async function stocked(hosting: Setting, ...others: Parameters<Setting>) {
  const { system } = await hosting(Shop, ...others);
  const shop = system.ref(Shop, 's');
  const rows = { tea: ['ann', 3], jam: ['bob', -2.5], oil: ['ann', 10], ale: ['anna', 0] };
  await shop.all(
    'items',
    Object.entries(rows).map(([key, [seller, price]]) => ['put', key, { seller, price }]),
  );
  return { system, shop };
}

export function tablesContract(hosting: Setting) {
  rows(hosting);
  locks(hosting);
  followers(hosting);
}

function rows(hosting: Setting) {
  test.each(['plain calls', 'transactions'])('rows are found by key, by index and by range, in %s', async (how) => {
    const { system, shop } = await stocked(hosting);
    const look = (...args) =>
      how === 'plain calls'
        ? shop.look('items', ...args)
        : system.transaction((tx) => tx.ref(shop).look('items', ...args));
    expect([await look('get', 'tea'), await look('get', 'te')]).toEqual([{ seller: 'ann', price: 3 }, undefined]);
    expect(await look('find', 'seller', 'bob')).toEqual([{ key: 'jam', row: { seller: 'bob', price: -2.5 } }]);
    expect(keysOf(await look('find', 'seller', 'ann'))).toEqual(['oil', 'tea']);
    expect(keysOf(await look('range', { after: null }))).toEqual(['ale', 'jam', 'oil', 'tea']);
    expect(keysOf(await look('range', { from: 'jam', to: 'tea' }))).toEqual(['jam', 'oil']);
    expect(keysOf(await look('range', { index: 'price', to: 10 }))).toEqual(['jam', 'ale', 'tea']);
    expect(keysOf(await look('range', { index: 'seller', prefix: 'ann' }))).toEqual(['oil', 'tea', 'ale']);
    const page = await look('range', { index: 'price', from: 0, limit: 2 });
    expect(keysOf(await look('range', { index: 'price', from: 0, after: page.at(-1) }))).toEqual(['oil']);
  });

  test('a call sees its own changes in the order in which it asked, and a throw drops them', async () => {
    const { shop } = await stocked(hosting);
    const steps = [
      ['put', 'tea', { seller: 'bob' }],
      ['delete', 'jam'],
      ['put', 'fig', { seller: 'bob' }],
      ['find', 'seller', 'bob'],
    ];
    await failureOf(shop.all('items', steps, true));
    expect(keysOf(await shop.look('items', 'find', 'seller', 'bob'))).toEqual(['jam']);
    expect(keysOf(await shop.all('items', steps))).toEqual(['fig', 'tea']);
    expect(keysOf(await shop.look('items', 'range', { index: 'price' }))).toEqual(['ale', 'oil']);
    expect([await shop.do('items', 'delete', 'fig'), await shop.do('items', 'delete', 'fig')]).toEqual([true, false]);
  });

  test('a mistake fails its call, whether or not it is awaited, and nothing of the call stays', async () => {
    const { system, shop } = await stocked(hosting);
    const failing = async (...step) =>
      String(await failureOf(shop.all('items', [['delete', 'tea'], step, ['get', 'x']])));
    expect(await failing('put', 7, {})).toMatch(/A key of items must be a string .* of the type number/);
    expect(await failing('put', 'x', { seller: ['a'] })).toMatch(
      /field seller of the row items\["x"\] of Shop\/s has an index/,
    );
    expect(await failing('put', 'x', undefined)).toMatch(/cannot be undefined/);
    expect(await failing('find', 'name', 'x')).toMatch(/no index on name/);
    expect(await failing('range', { after: 'tea' })).toMatch(/after must be an entry/);
    expect(await failing('range', { limt: 1 })).toMatch(/no option limt/);
    expect(await failing('follow', 'x', { actor: shop, table: 'items', key: 'oil' })).toMatch(/only in a transaction/);
    expect(await failureOf(shop.look('items', 'delete', 'tea'))).toMatchObject({ code: 'read-only' });
    expect(await failureOf(shop.again('items'))).toMatchObject({ code: 'needs-transaction' });
    expect(await system.transaction((tx) => tx.ref(shop).again('items'))).toBeUndefined();
    expect(await shop.look('items', 'range')).toHaveLength(4);
  });
}

function locks(hosting: Setting) {
  /** Runs a transaction up to its commit, and gives what lets it go on. */
  async function holding(system, work: (tx) => unknown) {
    const [inside, mayEnd] = [gate(), gate()];
    const ended = system.transaction(async (tx) => (await work(tx), inside.open(), mayEnd.opened));
    await inside.opened;
    return () => (mayEnd.open(), ended);
  }

  test('transactions on different rows of one actor run side by side', async () => {
    const { system, shop } = await stocked(hosting);
    const finish = await holding(system, (tx) => tx.ref(shop).do('items', 'put', 'tea', { seller: 'ann', price: 4 }));
    await system.transaction((tx) => tx.ref(shop).do('items', 'put', 'jam', { seller: 'bob', price: 5 }));
    await finish();
    expect(keysOf(await shop.look('items', 'range', { index: 'price', from: 4, to: 6 }))).toEqual(['tea', 'jam']);
  });

  test.each([
    ['an index', ['find', 'seller', 'ann']],
    ['keys', ['range', { from: 'a', to: 'g' }]],
  ])('a row cannot enter a range of %s that a transaction has read', async (_, search) => {
    const { system, shop } = await stocked(hosting);
    const put = (key: string, seller: string, timeout?: number) =>
      system.transaction((tx) => tx.ref(shop).do('items', 'put', key, { seller }), { timeout });
    const finish = await holding(system, (tx) => tx.ref(shop).look('items', ...search));
    await put('nut', 'bob');
    expect(await failureOf(put('fig', 'ann', 200))).toMatchObject({ code: 'transaction-timeout' });
    await finish();
    await put('fig', 'ann');
  });
}

function followers(hosting: Setting) {
  async function market() {
    const { system, shop } = await stocked(hosting, Cart);
    const act = (actor, ...args) => system.transaction((tx) => tx.ref(actor).do(...args));
    const tea = { actor: shop, table: 'items', key: 'tea' };
    return { system, shop, act, tea, carts: [...'abc'].map((key) => system.ref(Cart, key)) };
  }

  test('a change of price reaches all carts at once, even as more begin to follow it', async () => {
    const { system, shop, act, tea, carts } = await market();
    await carts[0].do('lines', 'put', 't', { price: 0, count: 7 });
    const audit = () =>
      system.transaction(async (tx) => {
        const rows = await Promise.all([
          tx.ref(shop).look('items', 'get', 'tea'),
          ...carts.slice(1).map((cart) => tx.ref(cart).look('lines', 'get', 't')),
        ]);
        return new Set(rows.flatMap((row) => row?.price ?? [])).size;
      });
    const raced = carts.flatMap((cart, at) => [
      act(cart, 'lines', 'follow', 't', tea),
      act(shop, 'items', 'put', 'tea', { price: 20 + at }),
      audit(),
    ]);
    expect((await Promise.all(raced)).filter((result) => result !== undefined)).toEqual([1, 1, 1]);
    const { price } = await shop.look('items', 'get', 'tea');
    const lines = await Promise.all(carts.map((cart) => cart.look('lines', 'find', 'price', price)));
    expect(lines.map(([{ row }]) => row.count)).toEqual([7, 1, 1]);
  });

  test('a deletion reaches the rows that follow it, through any number of them, and an abort restores all', async () => {
    const {
      system,
      shop,
      act,
      tea,
      carts: [a, b],
    } = await market();
    await a.do('stock', 'put', 't', 12);
    await act(a, 'stock', 'follow', 't', tea, { updates: false });
    await act(b, 'stock', 'follow', 't', { actor: a, table: 'stock', key: 't' });
    await act(a, 'copies', 'follow', 't', tea, { deletes: false });
    await act(shop, 'items', 'put', 'tea', { price: 9 });
    const all = () =>
      Promise.all([
        shop.look('items', 'get', 'tea'),
        a.look('stock', 'get', 't'),
        b.look('stock', 'get', 't'),
        a.look('copies', 'get', 't'),
      ]);
    await failureOf(
      system.transaction((tx) =>
        tx
          .ref(shop)
          .do('items', 'delete', 'tea')
          .then(() => Promise.reject(new Error())),
      ),
    );
    expect(await all()).toEqual([{ price: 9 }, 12, 12, { price: 9 }]);
    await act(shop, 'items', 'delete', 'tea');
    await shop.do('items', 'put', 'tea', { price: 1 });
    expect(await all()).toEqual([{ price: 1 }, undefined, undefined, { price: 9 }]);
  });

  test('a cycle of followers is refused and named, and so is a leader that does not exist', async () => {
    const {
      shop,
      act,
      tea,
      carts: [a, b],
    } = await market();
    const copy = (actor) => ({ actor, table: 'copies', key: 't' });
    await act(a, 'copies', 'follow', 't', tea);
    await act(b, 'copies', 'follow', 't', copy(a));
    const error = await failureOf(act(shop, 'items', 'follow', 'tea', copy(b)));
    expect(error.code).toBe('follower-cycle');
    expect(error.message).toContain(
      'Shop/s items["tea"] → Cart/b copies["t"] → Cart/a copies["t"] → Shop/s items["tea"]',
    );
    expect(await failureOf(act(a, 'copies', 'follow', 't', copy(a)))).toMatchObject({ code: 'follower-cycle' });
    expect(await failureOf(act(a, 'copies', 'follow', 'u', { ...tea, key: 'gin' }))).toMatchObject({
      code: 'missing-row',
    });
  });

  test('a row that lets go and follows again in one transaction still follows, and a wrong declaration names it', async () => {
    const { system, shop, act, tea, carts } = await market();
    await act(carts[0], 'copies', 'follow', 't', tea);
    await system.transaction((tx) =>
      tx.ref(carts[0]).all('copies', [
        ['unfollow', 't'],
        ['follow', 't', tea],
      ]),
    );
    const declared = system.transaction((tx) => tx.ref(shop).do('items', 'delete', 'tea'), { actors: [shop] });
    expect((await failureOf(declared)).message).toMatch(/^Cart\/a has a row that follows/);
    await act(shop, 'items', 'put', 'tea', { price: 2 });
    expect(await carts[0].look('copies', 'get', 't')).toEqual({ price: 2 });
  });

  test('a row with followers changes only in a transaction, and one that has let go stays as it is', async () => {
    const {
      shop,
      act,
      tea,
      carts: [a, b],
    } = await market();
    for (const cart of [a, b]) await act(cart, 'copies', 'follow', 't', tea);
    expect(await failureOf(shop.do('items', 'put', 'tea', { price: 1 }))).toMatchObject({ code: 'needs-transaction' });
    await Promise.all([a.do('copies', 'unfollow', 't'), b.do('copies', 'delete', 't')]);
    await shop.do('items', 'put', 'tea', { price: 4 });
    expect([await a.look('copies', 'get', 't'), await b.look('copies', 'get', 't')]).toEqual([
      { seller: 'ann', price: 3 },
      undefined,
    ]);
  });
}
