// Speculation keeps the order of calls, the deadlines and the progress that there are without it.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import type { Store } from '../../../runtime/cluster/index.js';
import type { Endpoint } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';
import { Log } from '../actors/support.js';
import { gate, inMemory, network, until } from '../cluster/support.js';

test.each(['method', 'transaction'])('a call does not pass a tell of the same actor, from a %s', async (from) => {
  const Teller = defineActor('Teller', {
    state: { told: 0 },
    methods: {
      note: (self) => void (self.state.told++, self.tell(self.ref(Log, 'l')).add('x'), noted++),
      check: async (self) => [self.state.told, (await self.ref(Log, 'l').lines()).length],
    },
  });
  const Front = defineActor('Front', {
    state: 0,
    methods: { check: async (self) => (await hold, self.ref(Teller, 't').check()) },
  });
  let [noted, delay, hold] = [0, 0, Promise.resolve()];
  const { node, store } = network(inMemory, { speculate: true });
  const slow: Store = {
    async connect(options) {
      const connection = await store.connect(options);
      return { ...connection, commit: (...trip) => sleep(delay).then(() => connection.commit(...trip)) };
    },
  };
  const near = await node('near', { actors: [Front, Log] });
  const far = await node('far', { actors: [Teller], store: slow });
  await far.ref(Teller, 't').check();
  await near.transaction((tx) => tx.ref(Teller, 't').check());
  const go = gate();
  hold = go.opened;
  const checked =
    from === 'method'
      ? near.ref(Front, 'f').check()
      : hold.then(() => near.transaction((tx) => tx.ref(Teller, 't').check()));
  await sleep(100);
  delay = 100;
  const noting = far.ref(Teller, 't').note();
  await until(() => noted > 0);
  go.open();
  expect(await checked).toEqual([1, 1]);
  await noting;
});

test('a protocol with deadlines sends no message ahead of its commit', async () => {
  const Timed = protocolOf(
    `global protocol Timed(role A, role B) { [@A: a < 60s] ask() from A to B; terms() from B to A; }`,
  );
  const { node } = network(inMemory, { speculate: true });
  const [a, b] = [await node('a'), await node('b')];
  let hasHeard = false;
  b.register(Timed, 'B', async (me: Endpoint) => (await me.receive(), (hasHeard = true), me.send('A', 'terms')));
  const paused = a.pauseAt('before', /history.A/);
  const { done } = a.start(Timed, {
    A: async (me: Endpoint) => (await me.send('B', 'ask'), (await me.receive()).label),
  });
  await paused;
  expect(hasHeard).toBe(false);
  a.unpause();
  expect(await done).toMatchObject({ A: 'terms' });
});

test('in one process, a second call to an actor does not pass a tell whose sender it has heard from', async () => {
  const [entered, go] = [gate(), gate()];
  const Teller = defineActor('Teller', {
    state: { told: 0 },
    methods: { note: (self) => void (self.state.told++, self.tell(self.ref(Log, 'l')).add('told')) },
    queries: { told: (self) => self.state.told },
  });
  const Slow = defineActor('Slow', { state: 0, methods: { work: async () => (entered.open(), await go.opened) } });
  const Front = defineActor('Front', {
    state: 0,
    methods: {
      async run(self) {
        await self.ref(Log, 'l').add('first');
        await self.ref(Slow, 's').work();
        await self.ref(Log, 'l').add(`saw ${await self.ref(Teller, 't').told()}`);
      },
    },
  });
  const one = await network(inMemory, { speculate: true }).node('one', { actors: [Teller, Slow, Front, Log] });
  await one.ref(Teller, 't').told();
  const running = one.ref(Front, 'f').run();
  await entered.opened;
  await one.ref(Teller, 't').note();
  go.open();
  await running;
  expect((await one.ref(Log, 'l').lines()).filter((line) => line !== 'first')).toEqual(['told', 'saw 1']);
});

test('two live processes go on while no process can take over the role of a third', async () => {
  const Trio = protocolOf(`global protocol Trio(role A, role B, role C) {
      ask() from A to B; terms() from B to A; go() from A to B; end() from B to C; }`);
  const { node } = network(inMemory, { speculate: true, lease: 500 });
  const [a, b, c] = [await node('a'), await node('b'), await node('c', { lease: 300 })];
  const [go, up, charged] = [gate(), gate(), gate()];
  b.register(Trio, 'B', async (me: Endpoint) => {
    await me.receive();
    await me.send('A', 'terms');
    await me.receive();
    await me.effect('charge', () => charged.open());
    await me.send('C', 'end');
  });
  c.register(Trio, 'C', async (me: Endpoint) => void (up.open(), await me.receive()));
  a.start(Trio, {
    A: async (me: Endpoint) =>
      void (await go.opened, await me.send('B', 'ask'), await me.receive(), await me.send('B', 'go')),
  }).done.catch(() => {});
  await up.opened;
  await sleep(150);
  c.pause();
  await until(() => [a, b].every(({ incidents }) => incidents.some(({ code }) => code === 'gone')));
  go.open();
  await expect(charged.opened).resolves.not.toThrow();
});
