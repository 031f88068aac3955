import { describe, expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { findActor, type Store } from '../../../runtime/cluster/index.js';
import { buyer, Sale, Warehouse } from '../actors/roles-contract.js';
import { Account, failureOf } from '../actors/support.js';
import { gate, network, never, until, type Services } from '../cluster/support.js';
import { keysOf, Shop, tabled } from './tables-contract.js';
import { nextOf } from './watches-contract.js';

export const Vault = defineActor('Vault', {
  state: { gold: 0 },
  methods: { add: (self, gold: number) => (self.state.gold += gold) },
  queries: { gold: (self) => self.state.gold },
});

async function rowsOf(store: Store, actor: string) {
  const connection = await store.connect({ create: false });
  const [glimpse] = await connection.peek([{ unit: `actor/${actor}`, prefix: '', messages: 100 }]);
  await connection.close();
  return [...glimpse!.rows.keys(), ...glimpse!.inbox.keys()];
}

/** Moves 7 from an account to a vault. The account's process commits, as it is the first to write. */
const move = async (tx) => [await tx.ref(Account, 'a').deposit(-7), await tx.ref(Vault, 'v').add(7)];

type Cluster = () => ReturnType<typeof network>;

/** What transactions, tables and watches do with a store. A paused node stands for a process that has died. */
export function durableTransactionsContract(services: Services, lease: number) {
  const cluster = () => network(services, { lease });
  describe('commits', () => commits(cluster));
  describe('tables', () => tables(cluster));
  describe('watches', () => watches(cluster));
}

function commits(cluster: Cluster) {
  const STEPS = [
    ['vaults', 'before', /"put":\[\["prepared/],
    ['vaults', 'after', /"put":\[\["prepared/],
    ['accounts', 'before', /"kind":"decision"/],
    ['accounts', 'after', /"kind":"decision"/],
    ['vaults', 'before', /"drop":\["prepared/],
  ] as const;

  describe.each(['accounts', 'caller'] as const)('with the coordinator at %s', (coordinator) => {
    test.each(STEPS)('a transfer is made once if %s is lost %s the commit %s', async (victim, moment, pattern) => {
      const { node, store } = cluster();
      const nodes = {
        accounts: await node('accounts', { actors: [Account] }),
        vaults: await node('vaults', { actors: [Vault] }),
        caller: await node('caller'),
      };
      await Promise.all([nodes.caller.ref(Account, 'a').deposit(10), nodes.caller.ref(Vault, 'v').add(0)]);
      const paused = nodes[victim].pauseAt(moment, pattern);
      const moved = nodes[coordinator].transaction(move);
      await paused;
      const spare = await node('spare', { actors: [victim === 'vaults' ? Vault : Account] });
      // On a slow machine, the victim is gone before the spare has joined.
      const incidents = () => [...spare.incidents, ...nodes.caller.incidents];
      await until(() => incidents().some(({ code, message }) => code === 'gone' && message.includes(victim)));
      nodes[victim].unpause();
      expect(await moved).toEqual([3, 7]);
      expect([await spare.ref(Account, 'a').balance(), await spare.ref(Vault, 'v').gold()]).toEqual([3, 7]);
      await until(async () => (await rowsOf(store, 'Vault/v')).join() === 'state');
    });
  });

  test('a coordinator that closes while its committer is lost says that it does not know the outcome', async () => {
    const { node } = cluster();
    const accounts = await node('accounts', { actors: [Account], lease: 60_000 });
    const caller = await node('caller');
    const paused = accounts.pauseAt('after', /"balance":5/);
    const failure = failureOf(caller.transaction((tx) => tx.ref(Account, 'a').deposit(5)));
    await paused;
    await caller.close();
    expect(await failure).toMatchObject({
      code: 'outcome-unknown',
      message: 'The transaction may or may not be committed: the system was closed.',
    });
    accounts.unpause();
    expect(await accounts.ref(Account, 'a').balance()).toBe(5);
  });

  test('the actors of a coordinator that is lost are freed, whether or not they are prepared', async () => {
    const { node } = cluster();
    const [accounts, vaults] = [
      await node('accounts', { actors: [Account] }),
      await node('vaults', { actors: [Vault] }),
    ];
    const [early, late] = [await node('early'), await node('late')];
    const totals = () =>
      accounts.transaction(async (tx) => [await tx.ref(Account, 'a').balance(), await tx.ref(Vault, 'v').gold()]);
    const inside = gate();
    void early.transaction(async (tx) => (await move(tx), early.pause(), inside.open(), never)).catch(() => {});
    await inside.opened;
    expect(await totals()).toEqual([0, 0]);

    const prepared = vaults.pauseAt('after', /"put":\[\["prepared/);
    void late.transaction(move).catch(() => {});
    await prepared;
    late.pause();
    vaults.unpause();
    expect(await totals()).toEqual([0, 0]);
  });

  test('a transaction that has read a change which is then lost tells nobody of it, and runs again', async () => {
    const { node } = cluster();
    const host = await node('host', { actors: [Account] });
    const account = host.ref(Account, 'a');
    await account.deposit(0);
    const [seen, spare] = [[] as number[], await node('spare', { actors: [Account] })];
    const paused = host.pauseAt('before', /"balance":1/);
    const deposit = (amount: number) => async (tx) => {
      const balance = await tx.ref(account).deposit(amount);
      if (seen.push(balance) && amount === 100) throw new Error(`It is ${balance}.`);
      return balance;
    };
    const all = [1, 10, 100].map((amount) => host.transaction(deposit(amount), { actors: [account] }).catch(String));
    await paused;
    expect(await spare.ref(Account, 'a').deposit(5000)).toBe(5000);
    expect(seen).toEqual([1, 11, 111]);
    host.unpause();
    for (const answer of await Promise.all(all)) expect(String(answer)).toMatch(/5\d\d\d/);
    expect(await account.balance()).toBe(5011);
  });

  test('transactions go on from one that waits for another process, and run again if that is aborted', async () => {
    const { node } = cluster();
    const [accounts, vaults] = [
      await node('accounts', { actors: [Account] }),
      await node('vaults', { actors: [Vault] }),
    ];
    const account = accounts.ref(Account, 'a');
    await account.deposit(10);
    const watch = accounts.watch((q) => q.ref(account).balance());
    await watch.next();
    const paused = vaults.pauseAt('before', /"put":\[\["prepared/);
    let runs = 0;
    const first = failureOf(
      accounts.transaction((tx) => (++runs === 1 ? move(tx) : Promise.reject(new Error('lost')))),
    );
    await paused;
    const seen: number[] = [];
    const later = (act: (account) => Promise<number>) =>
      accounts
        .transaction(
          async (tx) => {
            const balance = await act(tx.ref(account));
            if (seen.push(balance) && balance < 100) throw new Error(`It is ${balance}.`);
            return balance;
          },
          { actors: [account] },
        )
        .catch(String);
    const answers = [
      later((own) => own.deposit(100)),
      later((own) => own.balance()),
      later((own) => own.deposit(-100)),
    ];
    await until(() => seen.length >= 3);
    expect([seen.slice(0, 3), await account.balance(), String(await first)]).toEqual([
      [103, 103, 3],
      10,
      'Error: lost',
    ]);
    for (const answer of await Promise.all(answers)) expect(String(answer)).toMatch(/^(110|Error: It is -?[19]0\.)$/);
    expect(await nextOf(watch)).toBe(110);
  });

  test('a transaction on an actor in memory passes neither a call on its way nor mail that was never announced', async () => {
    const { node } = cluster();
    const [host, caller] = [await node('host', { actors: [Account] }), await node('caller')];
    const balance = () => host.transaction((tx) => tx.ref(Account, 'a').balance());
    await host.ref(Account, 'a').deposit(1);
    expect(await balance()).toBe(1);
    expect(await Promise.all([host.ref(Account, 'a').deposit(2), balance()])).toEqual([3, 3]);
    const paused = caller.pauseAt('after', /"kind":"request"/);
    const deposited = caller.ref(Account, 'a').deposit(4);
    await paused;
    expect(await balance()).toBe(7);
    caller.unpause();
    await deposited;
  });

  test('a process that was fenced off commits no stale read', async () => {
    const { node } = cluster();
    const host = await node('host', { actors: [Account] });
    await host.ref(Account, 'a').deposit(1);
    const spare = await node('spare', { actors: [Account] });
    let overtaken;
    const balance = await host.transaction(async (tx) => {
      const seen = await tx.ref(Account, 'a').balance();
      await (overtaken ??= (host.pause(), spare.ref(Account, 'a').deposit(1).then(host.unpause)));
      return seen;
    });
    expect(balance).toBe(2);
  });

  test('a change that is committed waits for code that can migrate it', async () => {
    const { node, store } = cluster();
    const [accounts, vaults] = [
      await node('accounts', { actors: [Account] }),
      await node('vaults', { actors: [Vault] }),
    ];
    const paused = vaults.pauseAt('before', /"drop":\["prepared/);
    await accounts.transaction(move);
    await paused;
    const later = (migrate) =>
      defineActor('Vault', {
        version: 2,
        state: { grams: 0 },
        migrate,
        queries: { grams: (self) => self.state.grams },
      });
    const Broken = later(() => JSON.parse(''));
    const broken = await node('broken', { actors: [Broken] });
    expect(await failureOf(broken.ref(Broken, 'v').grams())).toMatchObject({ code: 'migration-failed' });
    await broken.close();
    expect((await findActor(store, 'Vault', 'v'))!.transactions).toMatchObject([{ isCommitted: true }]);
    const Mended = later(({ gold }) => ({ grams: gold * 1000 }));
    expect(await (await node('mended', { actors: [Mended] })).ref(Mended, 'v').grams()).toBe(7000);
  });

  test('a transaction goes on through a rolling deploy', async () => {
    const { node } = cluster();
    const caller = await node('caller');
    let hosts = [await node('accounts0', { actors: [Account] }), await node('vaults0', { actors: [Vault] })];
    let [count, isOver] = [0, false];
    const client = async () => {
      while (!isOver) await caller.transaction(move).then(() => count++);
    };
    const clients = Promise.all([client(), client()]);
    for (const round of [1, 2]) {
      await until(() => count >= 3 * round);
      await Promise.all(hosts.map((host) => host.close()));
      hosts = [
        await node(`accounts${round}`, { actors: [Account] }),
        await node(`vaults${round}`, { actors: [Vault] }),
      ];
    }
    isOver = true;
    await clients;
    expect([await caller.ref(Account, 'a').balance(), await caller.ref(Vault, 'v').gold()]).toEqual([
      -7 * count,
      7 * count,
    ]);
  });

  test('a transaction that keeps killing its process is given up', async () => {
    const { node } = cluster();
    const typeFor = (die: () => void) => defineActor('Bomb', { methods: { tick: () => (die(), never) } });
    const hosts = await Promise.all(
      [...Array(6).keys()].map((index) =>
        node(`host${index}`, { actors: [typeFor(() => (deaths++, hosts[index].pause()))] }),
      ),
    );
    let deaths = 0;
    const error = await failureOf(
      (await node('caller')).transaction((tx) =>
        tx
          .ref(
            typeFor(() => {}),
            'b',
          )
          .tick(),
      ),
    );
    expect([error.code, deaths]).toEqual(['transaction-lost', 5]);
  });

  test('an atomic session that loses a process fails, and has changed nothing', async () => {
    const { node } = cluster();
    const [host, starter] = [await node('host', { actors: [Warehouse] }), await node('starter')];
    const Seller = starter.ref(Warehouse, 'w');
    const Buyer = async (me) => (await buyer(1)(me), host.pause(), never);
    expect(await failureOf(starter.start(Sale, { Seller, Buyer }, { atomic: true }).done)).toMatchObject({
      code: 'transaction-lost',
    });
    await node('spare', { actors: [Warehouse] });
    expect(await Seller.stock()).toBe(3);
  });
}

function tables(cluster: Cluster) {
  const fill = (shop, count: number) =>
    shop.all(
      'items',
      [...Array(count).keys()].map((at) => ['put', `k${at}`, { seller: `s${at % 3}`, price: -at }]),
    );

  test('rows outlast their process, and are read from the store in the order of their keys', async () => {
    const { node } = cluster();
    const first = await node('first', { actors: [Shop] });
    const keys = ['%', 'a', 'a b', 'a/b', 'a_', 'é', '\ue000', '😀'];
    const sellers = ['', '\0', '\0x', '\x01', '\x02', '\x03', 'x', 'x\x01'];
    await first.ref(Shop, 'odd').all(
      'items',
      keys.map((key, at) => ['put', key, { seller: sellers.at(-1 - at) }]),
    );
    await fill(first.ref(Shop, 's'), 300);
    await first.close();
    const second = await node('second', { actors: [Shop] });
    const [odd, shop] = ['odd', 's'].map((key) => second.ref(Shop, key));
    expect(keysOf(await odd.look('items', 'range'))).toEqual(keys);
    expect(keysOf(await odd.look('items', 'range', { prefix: 'a_' }))).toEqual(['a_']);
    expect(keysOf(await odd.look('items', 'range', { index: 'seller' }))).toEqual(keys.toReversed());
    expect(keysOf(await odd.look('items', 'find', 'seller', 'x'))).toEqual(['a']);
    expect(await shop.look('items', 'find', 'seller', 's1')).toHaveLength(100);
    expect(keysOf(await shop.look('items', 'range', { index: 'price', limit: 2 }))).toEqual(['k299', 'k298']);
  });

  test('an index that is added later has all rows, also after code without it has written some', async () => {
    const { node } = cluster();
    const Before = tabled('Shop', { items: {} });
    const deploy = async <Value>(type, work: (shop) => Promise<Value>) => {
      const host = await node('host', { actors: [type] });
      return work(host.ref(type, 's')).finally(() => host.close());
    };
    const sold = async (shop) => keysOf(await shop.look('items', 'find', 'seller', 's1', { limit: 2 }));
    await deploy(Before, (shop) => fill(shop, 9));
    expect(await deploy(Shop, sold)).toEqual(['k1', 'k4']);
    await deploy(Before, (shop) =>
      shop.all('items', [
        ['delete', 'k1'],
        ['put', 'k4', { seller: 's0' }],
        ['put', 'k8', { seller: 's1' }],
      ]),
    );
    expect(await deploy(Shop, sold)).toEqual(['k7', 'k8']);
  });

  test('a plain call that is run again after a crash changes its rows once', async () => {
    const { node } = cluster();
    const reached = gate();
    const typeFor = (isFirst: boolean) =>
      defineActor('Tally', {
        tables: { counts: {} },
        methods: {
          async add(self) {
            await self.tables.counts.put('n', Number((await self.tables.counts.get('n')) ?? 0) + 1);
            const balance = await self.ref(Account, 'a').deposit((await self.tables.counts.get('n')) as number);
            await self.effect('mail', () => (isFirst ? (reached.open(), never) : undefined));
            return balance;
          },
        },
      });
    const [caller, first] = [
      await node('caller', { actors: [Account] }),
      await node('first', { actors: [typeFor(true)] }),
    ];
    const tally = caller.ref(typeFor(false), 't');
    const answer = tally.add();
    await reached.opened;
    first.pause();
    await node('second', { actors: [typeFor(false)] });
    expect([await answer, await tally.add()]).toEqual([1, 3]);
  });
}

function watches(cluster: Cluster) {
  test('a watch goes on when the host is lost, when that closes, and when its own process is fenced off', async () => {
    const { node } = cluster();
    const [first, watcher] = [await node('first', { actors: [Account] }), await node('watcher')];
    const watch = watcher.watch((q) => q.ref(Account, 'a').balance());
    expect(await nextOf(watch)).toBe(0);
    first.pause();
    const second = await node('second', { actors: [Account] });
    await second.ref(Account, 'a').deposit(1);
    expect(await nextOf(watch)).toBe(1);
    await second.close();
    const third = await node('third', { actors: [Account] });
    await third.ref(Account, 'a').deposit(1);
    expect(await nextOf(watch)).toBe(2);
    watcher.pause();
    await until(() => third.incidents.some(({ code, message }) => code === 'gone' && message.includes('watcher')));
    await third.ref(Account, 'a').deposit(1);
    watcher.unpause();
    expect(await nextOf(watch)).toBe(3);
  });

  test('a watch shows no change that the store never got', async () => {
    const { node } = cluster();
    const host = await node('host', { actors: [Account] });
    const watch = host.watch((q) => q.ref(Account, 'a').balance());
    await watch.next();
    const [next, paused] = [nextOf(watch), host.pauseAt('before', /"balance":1\b/)];
    void host.ref(Account, 'a').deposit(1);
    await paused;
    await (await node('spare', { actors: [Account] })).ref(Account, 'a').deposit(50);
    host.unpause();
    expect(await next).toBeGreaterThanOrEqual(50);
  });
}
