import { expect, test } from 'vitest';
import { findActor, memoryBroker, memoryStore, type Broker, type Store } from '../../../runtime/cluster/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { Account, failureOf, Log } from '../actors/support.js';
import { inMemory, network, until } from '../cluster/support.js';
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
