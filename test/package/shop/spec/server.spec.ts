import { join } from 'node:path';
import { compileFile } from 'scribble-ts/compiler';
import { joinCluster, memoryStore } from 'scribble-ts/cluster';
import { createSystem } from 'scribble-ts/runtime';
import { sqlite } from 'scribble-ts/sqlite';
import { Till } from '../src/actors';
import { Quote } from '../src/generated/Quote';
import { Buyer, Seller } from '../src/roles';

test('the compiler gives what the stub has', () => {
  expect(compileFile('protocols/Quote.scr').protocols['Quote']!.hash).toBe(Quote.compiled.hash);
});

test("data from Node's own realm is plain data", async () => {
  const { done } = createSystem().start(Quote, {
    Seller,
    async Buyer(me) {
      const { payload, next } = await me.send('Seller', 'ask', structuredClone({ item: 'milk' })).receive();
      return next.end(payload[0]);
    },
  });
  expect(await done).toMatchObject({ Buyer: 8 });
});

test('a session runs across two members of a cluster', async () => {
  const store = memoryStore();
  const [here, there] = await Promise.all([joinCluster({ store }), joinCluster({ store })]);
  there.register(Quote, 'Seller', Seller);
  expect(await here.start(Quote, { Buyer }).done).toMatchObject({ Buyer: 6 });
  await Promise.all([here.close(), there.close()]);
});

test('a worker thread hosts actors', async () => {
  const system = await joinCluster({ store: memoryStore(), threads: join(__dirname, '../src/actors.ts') });
  expect(await system.ref(Till, 'a').take(6)).toBe(6);
  await system.close();
}, 60_000);

test('a relative path to the actors is refused with advice', async () => {
  const joining = joinCluster({ store: memoryStore(), threads: './actors.js' });
  await expect(joining).rejects.toThrow("new URL('./actors.js', import.meta.url).");
});

test('a missing driver is looked for, and named', async () => {
  const store = sqlite('shop.db', { driver: 'better-sqlite3' });
  await expect(joinCluster({ store })).rejects.toThrow('npm install better-sqlite3');
});
