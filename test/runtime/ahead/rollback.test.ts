import { describe, expect, test } from 'vitest';
import { createSystem, type Endpoint } from '../../../runtime/index.js';
import type { LiveSystem } from '../../../runtime/system/system.js';
import { protocolOf } from '../../support/compile.js';
import { Account, inOneProcess, inOneSystem } from '../actors/support.js';
import { inMemory, network, storeAlone, until } from '../cluster/support.js';
import { Boss, Errand, errand, rollbackContract } from './rollback-contract.js';

describe.each([
  ['in memory', inOneSystem],
  ['with a store', inOneProcess(storeAlone)],
])('actors in a rollback %s', (_, hosting) => rollbackContract(hosting));

describe('what the graph keeps', () => {
  const graphOf = (system) => (system as LiveSystem<never>).environment.graph;
  const sizeOf = (system) =>
    [...graphOf(system).timelines.values()].reduce((sum, { vertices }) => sum + vertices.size, 0);

  test('a session that ends makes checkpoints of all that it has changed', async () => {
    const system = createSystem({ actors: [Account] });
    const first = errand(
      system,
      'first',
      async (me) => (await me.ref(Account, 'a').deposit(5), me.ref(Account, 'a').pay('b', 1)),
    );
    await first.worked(1);
    expect(sizeOf(system)).toBe(5);
    await first.finish();
    expect(graphOf(system).timelines.size).toBe(0);
  });

  test('it stays small behind a session that waits, and through one that loops', async () => {
    const Loop = protocolOf(`global protocol Loop(role A, role B) {
      rec Again { choice at A { more() from A to B; ok() from B to A; continue Again; } or { stop() from A to B; } }
    }`);
    const system = createSystem({ actors: [Account] });
    const waiting = errand(system, 'waiting', (me) => me.ref(Account, 'a').deposit(1));
    await waiting.worked(1);
    let most = 0;
    for (let count = 0; count < 3000; count++) {
      await system.tell(system.ref(Account, count % 2 ? 'a' : `idle${count}`)).deposit(1);
      most = Math.max(most, sizeOf(system));
    }
    async function A(me: Endpoint) {
      for (let count = (me.saved as number) ?? 0; count < 3000; count++) {
        me.save(count);
        await Promise.all([me.ref(Account, `own${count}`).deposit(1), me.send('B', 'more'), me.receive()]);
        if (count % 50 === 0) most = Math.max(most, sizeOf(system));
      }
      await me.send('B', 'stop');
    }
    await system.start(Loop, { A, B: { on: { more: (_, __, me) => me.send('A', 'ok'), stop() {} } } }).done;
    expect(most).toBeLessThan(2500);
    await waiting.finish();
    expect([await system.ref(Account, 'a').balance(), graphOf(system).timelines.size]).toEqual([1501, 0]);
  });
});

describe('across processes', () => {
  test('a call stands once a session in another process has seen it', async () => {
    const { node } = network(inMemory);
    const [host, other] = [await node('host', { actors: [Account] }), await node('other')];
    const first = errand(host, 'first', (me) => me.ref(Account, 'a').deposit(10));
    await first.worked(1);
    const far = errand(other, 'far', (me) => me.ref(Account, 'a').deposit(1));
    await far.worked(1);
    await first.crash();
    expect([await first.finish(), await far.finish(), far.reports]).toEqual(['10', '11', ['11']]);
    expect(first.recoveries[0]).not.toHaveProperty('actors');
  });

  test('a call stands that has told an actor in another process', async () => {
    const { node } = network(inMemory);
    const [host, other] = [await node('host', { actors: [Account] }), await node('other', { actors: [Account] })];
    await Promise.all([host.ref(Account, 'near').deposit(5), other.ref(Account, 'far').deposit(0)]);
    const first = errand(host, 'first', (me) => me.ref(Account, 'near').pay('far', 2));
    await first.worked(1);
    await first.crash();
    await first.finish();
    expect([await host.ref(Account, 'near').balance(), await host.ref(Account, 'far').balance()]).toEqual([3, 2]);
  });

  test.each(['before', 'after'] as const)(
    'actors and sessions go back together, if their process is lost %s that commit',
    async (moment) => {
      const { node } = network(inMemory, { lease: 200 });
      const [doomed, starter] = [await node('doomed', { actors: [Account] }), await node('starter')];
      const waits: string[] = [];
      const hand = (isDoomed: boolean) => async (me: Endpoint) => {
        await me.receive();
        const balance = await me.ref(Account, 'a').deposit(me.session === 'first' ? 10 : 1);
        if (isDoomed) await new Promise(() => waits.push(me.session));
        await me.send('Boss', 'report', String(balance));
      };
      doomed.register(Errand, 'Boss', Boss);
      doomed.register(Errand, 'Hand', hand(true));
      const first = starter.start(Errand, {}, { id: 'first' });
      await until(() => waits.length === 1);
      const second = starter.start(Errand, {}, { id: 'second' });
      await until(() => waits.length === 2);
      const paused = doomed.pauseAt(moment, /"origin"/);
      first.kill('Hand');
      await paused;
      const heir = await node('heir', { actors: [Account] });
      heir.register(Errand, 'Boss', Boss);
      heir.register(Errand, 'Hand', hand(false));
      const reports = [(await first.done)['Boss'], (await second.done)['Boss']];
      expect([
        ['10', '11'],
        ['11', '1'],
      ]).toContainEqual(reports);
      expect(await heir.ref(Account, 'a').balance()).toBe(11);
    },
  );
});
