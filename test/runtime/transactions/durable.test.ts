import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { findActor, memoryBroker, memoryStore, type Broker, type Store } from '../../../runtime/cluster/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { buyer, Sale, Warehouse } from '../actors/roles-contract.js';
import { Account, failureOf, Log } from '../actors/support.js';
import { gate, inMemory, network, until } from '../cluster/support.js';
import { durableTransactionsContract, Vault } from './durable-contract.js';
import { Shop } from './tables-contract.js';
import { nextOf } from './watches-contract.js';

durableTransactionsContract(inMemory, 150);

/** A cluster whose frames and commits are listed. `carry` decides when a packet arrives. */
function observed(options = {}, carry = (deliver: () => void) => deliver()) {
  const [frames, trips] = [[] as { type: string; verb?: string }[], [] as string[]];
  const [plainBroker, plainStore] = [memoryBroker(), memoryStore()];
  const broker: Broker = {
    async open(inbox) {
      const line = await plainBroker.open({ ...inbox, receive: (packet) => carry(() => inbox.receive(packet)) });
      const send = line.send.bind(line);
      line.send = (address, packet) => (
        frames.push(...JSON.parse(packet).frames.filter(({ type }) => type !== 'presence')),
        send(address, packet)
      );
      return line;
    },
  };
  const store: Store = {
    async connect(given) {
      const connection = await plainStore.connect(given);
      return { ...connection, commit: (...trip) => (trips.push(JSON.stringify(trip[2])), connection.commit(...trip)) };
    },
  };
  return { ...network(() => ({ broker, store }), options), frames, trips };
}

test('transactions within one process send no message, and those on one actor share their trips to the store', async () => {
  const { node, frames, trips } = observed();
  const [host] = [await node('host', { actors: [Account] }), await node('other', { actors: [Account] })];
  await host.ref(Account, 'hot').deposit(1000);
  trips.length = 0;
  await Promise.all(
    [...Array(200).keys()].map((at) => host.transaction((tx) => tx.ref(Account, 'hot').pay(`cold${at}`, 1))),
  );
  expect([await host.ref(Account, 'hot').balance(), frames]).toEqual([800, []]);
  expect(trips.length).toBeLessThan(20);
});

test('what a commit writes does not grow with the table', async () => {
  const { node, trips } = observed();
  const host = await node('host', { actors: [Shop] });
  async function written(key: string, rows: number) {
    const shop = host.ref(Shop, key);
    await shop.all(
      'items',
      [...Array(rows).keys()].map((at) => ['put', `k${at}`, { price: at }]),
    );
    trips.length = 0;
    await host.transaction((tx) => tx.ref(shop).do('items', 'put', 'k1', { price: 0.5 }));
    return trips.join().length;
  }
  expect(await written('a', 2)).toBe(await written('b', 1000));
});

test('declared transactions keep one order although packets overtake each other', async () => {
  const { random } = createSimulator({ seed: 1 });
  const { node } = observed({}, (deliver) => void setTimeout(deliver, random() * 4));
  const nodes = await Promise.all([...'abc'].map((name) => node(name, { actors: [Log] })));
  await Promise.all(nodes.map((one, at) => one.ref(Log, `l${at}`).lines()));
  let runs = 0;
  const write = (id: number) => {
    const actors = nodes.map((_, at) => nodes[id % 3].ref(Log, `l${at}`));
    return nodes[id % 3].transaction((tx) => (runs++, Promise.all(actors.map((log) => tx.ref(log).add(id)))), {
      actors,
    });
  };
  await Promise.all([...Array(15).keys()].map(write));
  const [first, ...others] = await Promise.all(nodes.map((one, at) => one.ref(Log, `l${at}`).lines()));
  expect([runs, first.length, others]).toEqual([15, 15, [first, first]]);
});

test('a commit that is too large to be sent is refused, and frees its actors', async () => {
  const { node } = observed({ maxFrameSize: 20_000 });
  await Promise.all([node('accounts', { actors: [Account, Log] }), node('vaults', { actors: [Vault] })]);
  const caller = await node('caller');
  const large = caller.transaction(async (tx) => {
    await tx.ref(Account, 'a').deposit(1);
    await tx.ref(Vault, 'v').add(1);
    for (let count = 0; count < 9; count++) tx.tell(tx.ref(Log, 'l')).add('x'.repeat(10_000));
  });
  expect((await failureOf(large)).message).toMatch(/maxFrameSize/);
  expect([await caller.ref(Account, 'a').balance(), await caller.ref(Vault, 'v').gold()]).toEqual([0, 0]);
});

test('a thousand watchers cost one message for each change, and leave nothing behind', async () => {
  const { node, frames, store } = observed({ lease: 200, idleAfter: 0 });
  const [host, watcher] = [await node('host', { actors: [Account] }), await node('watcher')];
  const watches = [...Array(1000)].map(() => watcher.watch((q) => q.ref(Account, 'a').balance()));
  const all = async () => new Set(await Promise.all(watches.map(nextOf)));
  expect(await all()).toEqual(new Set([0]));
  frames.length = 0;
  for (const balance of [1, 2, 3]) {
    await host.ref(Account, 'a').deposit(1);
    expect(await all()).toEqual(new Set([balance]));
  }
  await Promise.all(watches.map((watch) => watch.return!()));
  await until(async () => (await findActor(store, 'Account', 'a'))!.process === undefined);
  await host.ref(Account, 'a').deposit(1);
  expect(frames.map(({ verb }) => verb)).toEqual(['push', 'push', 'push', 'unsubscribe']);
});

const hasLeft = (store: Store, type: string, key: string) =>
  until(async () => (await findActor(store, type, key))!.process === undefined);

test.each([
  ['in one process, from the start', 1, true],
  ['in one process, later', 1, false],
  ['across processes, later', 2, false],
])('a cycle of watched queries that forms %s ends the watch, and frees its actors', async (_, processes, isEarly) => {
  const linkType = (name: string) =>
    defineActor(name, {
      state: [] as { depth(): Promise<number> }[],
      methods: { link: (self, next) => void self.state.push(next) },
      queries: { depth: async (self) => 1 + ((await self.state[0]?.depth()) ?? 0) },
    });
  const [Left, Right] = [linkType('Left'), linkType('Right')];
  const { node, store } = network(inMemory, { lease: 200, idleAfter: 0 });
  const host = await node('host', { actors: [Left, Right].slice(0, 3 - processes) });
  if (processes > 1) await node('other', { actors: [Right] });
  const [left, right] = [host.ref(Left, 'l'), host.ref(Right, 'r')];
  await left.link(right);
  let closing = isEarly ? await right.link(left).then(() => true) : undefined;
  const follow = async () => {
    for await (const depth of host.watch((q) => q.ref(left).depth())) closing ??= depth === 2 && !!right.link(left);
  };
  expect(await failureOf(follow())).toMatchObject({ code: 'deadlock' });
  await Promise.all([hasLeft(store, 'Left', 'l'), hasLeft(store, 'Right', 'r')]);
});

test('a watch that ends while its query runs again frees its actor', async () => {
  const [entered, mayAnswer] = [gate(), gate()];
  const Slow = defineActor('Slow', {
    state: 0,
    methods: { add: (self) => ++self.state },
    queries: { count: async ({ state }) => (state > 0 && (entered.open(), await mayAnswer.opened), state) },
  });
  const { node, store, frames } = observed({ lease: 200, idleAfter: 0 });
  const [host, watcher] = [await node('host', { actors: [Slow] }), await node('watcher')];
  const watch = watcher.watch((q) => q.ref(Slow, 's').count());
  await watch.next();
  await Promise.all([host.ref(Slow, 's').add(), entered.opened]);
  await watch.return!();
  await watcher.ref(Slow, 's').add();
  mayAnswer.open();
  await hasLeft(store, 'Slow', 's');
  expect(frames.filter(({ verb }) => verb === 'push')).toHaveLength(1);
});

test('a remote transaction with more locks than a frame can list still gives its error, and gets past a conflict', async () => {
  const { node } = observed({ maxFrameSize: 20_000 });
  const Filler = defineActor('Filler', {
    tables: { rows: {} },
    methods: {
      fill: (self, count: number) =>
        Promise.all(
          [...Array(count).keys()].map((at) => self.tables.rows.put(String(count - at).padStart(150), 1)),
        ).then(() => {}),
    },
  });
  await node('host', { actors: [Filler] });
  const caller = await node('caller');
  const [inside, mayEnd] = [gate(), gate()];
  const holder = caller.transaction(async (tx) => (await tx.ref(Filler, 'f').fill(1), inside.open(), mayEnd.opened));
  await inside.opened;
  let runs = 0;
  const large = caller.transaction(async (tx) => {
    if (++runs === 1) setTimeout(mayEnd.open, 300);
    await tx.ref(Filler, 'f').fill(500);
    throw new Error('regretted');
  });
  expect([String(await failureOf(large)), await holder, runs <= 2]).toEqual(['Error: regretted', undefined, true]);
});

test('no atomic session and no `catch` sees the changes of a transaction that is then aborted', async () => {
  const { node } = network(inMemory);
  const [host, vaults] = [
    await node('host', { actors: [Account, Warehouse] }),
    await node('vaults', { actors: [Vault] }),
  ];
  const account = host.ref(Account, 'a');
  await Promise.all([account.deposit(5), host.ref(Vault, 'v').add(0)]);
  const paused = vaults.pauseAt('before', /"put":\[\["prepared/);
  const work = async (tx) => [await tx.ref(account).withdraw(5), await tx.ref(Vault, 'v').add(5)];
  const aborted = failureOf(host.transaction(work, { timeout: 600 }));
  await paused;
  const caught: unknown[] = [];
  const catching = host.transaction(
    (tx) =>
      tx
        .ref(account)
        .withdraw(1)
        .catch((error) => caught.push(error)),
    { actors: [account] },
  );
  const Buyer = async (me) => (await buyer(1)(me), me.ref(account).withdraw(1));
  const session = host.start(Sale, { Buyer, Seller: host.ref(Warehouse, 'w') }, { atomic: { actors: [account] } });
  await Promise.all([catching, session.done]);
  expect([(await aborted).code, caught, await account.balance()]).toEqual(['transaction-timeout', [], 3]);
});
