import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { Log } from '../actors/support.js';
import { gate, network, until, type Services } from '../cluster/support.js';
import { afterCollecting, Cell, cellsIn, endsIn, Gift } from './collection-contract.js';

/** Collection while processes come and go. */
export function storedCollectionContract(services: Services, lease: number) {
  const actors = [Cell, Log];

  test('a cycle across two processes goes while a third is silent, and what that holds only once it is fenced off', async () => {
    const { node, store } = network(services, { actors, lease: 2 * lease });
    const [a, b, silent] = [await node('a'), await node('b'), await node('silent', { actors: [], lease: 5 * lease })];
    const [[x, y], [p, q]] = [await cellsIn(a, 'x', 'y'), await cellsIn(silent, 'p', 'q')];
    await Promise.all([x.link(y), y.link(x), p.link(q), q.link(p), a.move(x, 'a'), a.move(y, 'b')]);
    await silent.collect();
    silent.pause();
    for (const cell of [x, y]) a.release(cell);
    await until(async () => (await endsIn(a)).length >= 2);
    const isGone = () => a.incidents.some(({ code }) => code === 'gone');
    expect(isGone() ? ['x', 'y'] : await endsIn(a)).toEqual(['x', 'y']);
    await until(async () => (await endsIn(a)).length === 4);
    expect(isGone()).toBe(true);
    expect(await afterCollecting(b)).toEqual([...'pqxy']);

    const connection = await store.connect();
    const left = await Promise.all(['actor', 'holders', 'tables'].map((kind) => connection.list(kind, {})));
    await connection.close();
    expect(left.flat().map(({ name }) => name)).toEqual(['Log/ends']);
  });

  test('a process that is fenced off and joins again keeps its actors and those in its answers, until it closes', async () => {
    const [entered, mayGoOn] = [gate(), gate()];
    const Slow = defineActor('Slow', {
      methods: {
        async open(self) {
          await self.effect('wait', () => (entered.open(), mayGoOn.opened));
          const child = self.spawn(Cell);
          return child.set('answered').then(() => child);
        },
      },
    });
    const { node } = network(services, { lease: 5 * lease });
    const [host, caller] = [await node('host', { actors: [Slow, ...actors] }), await node('caller', { lease })];
    const [[held], answer] = [await cellsIn(caller, 'held'), caller.ref(Slow, 's').open()];
    await entered.opened;
    caller.pause();
    await until(() => host.incidents.some(({ code }) => code === 'gone'));
    mayGoOn.open();
    await host.idle();
    expect(await afterCollecting(host)).toEqual([]);
    caller.unpause();
    const answered = await answer;
    expect([await afterCollecting(host), await held.label(), await answered.label()]).toEqual([[], 'held', 'answered']);
    await caller.close();
    expect((await afterCollecting(host)).includes('answered')).toBe(true);
  });

  test('a reference that has passed through three processes lives until the last lets go, however its actor moves', async () => {
    const { node } = network(services, { actors });
    const [a, b, c] = [await node('a'), await node('b'), await node('c')];
    const [first] = await cellsIn(a, 'job');
    await a.ref(Cell, 'post').link(first, first);
    const [second, third] = [await b.ref(Cell, 'post').take(), await c.ref(Cell, 'post').take()];
    b.release(second);
    a.release(first);
    await Promise.all([a.collect(), c.move(third, 'b').then(() => c.move(third, 'c'))]);
    expect([await afterCollecting(b), await third.label()]).toEqual([[], 'job']);
    c.release(third);
    expect(await afterCollecting(a)).toEqual(['job']);
  });

  test.each([
    ['before', /@collected/],
    ['after', /@collected/],
    ['before', /"deletion"/],
    ['after', /"deletion"/],
  ] as const)('a process that is lost %s the commit with %s leaves each actor told once', async (moment, pattern) => {
    const { node } = network(services, { actors, lease });
    const doomed = await node('doomed');
    const [x, y] = await cellsIn(doomed, 'x', 'y');
    await Promise.all([x.put('k', y), y.link(x)]);
    const paused = doomed.pauseAt(moment, pattern);
    for (const cell of [x, y]) doomed.release(cell);
    await paused;
    const heir = await node('heir');
    await until(async () => (await endsIn(heir)).length >= 2);
    expect(await afterCollecting(heir)).toEqual(['x', 'y']);
  });

  test('a session holds through the loss of its process, and its kept outcome until that expires', async () => {
    const { node } = network(services, { lease, keep: 2 * lease });
    const [host, doomed, sent] = [await node('host', { actors }), await node('doomed'), gate()];
    await host.ref(Cell, 'root').grow('child');
    const A = async (me) => me.send('B', 'gift', await me.ref(Cell, 'root').take());
    const paused = doomed.pauseAt('after', /"label":"gift"/);
    doomed.register(Gift, 'A', A);
    doomed.register(Gift, 'B', () => sent.opened);
    doomed.start(Gift, {}, { id: 'birthday' }).done.catch(() => {});
    await paused;
    await until(() => host.incidents.some(({ code }) => code === 'gone'));
    expect(await afterCollecting(host)).toEqual([]);
    let label;
    host.register(Gift, 'A', A);
    host.register(Gift, 'B', async (me) => {
      const [child] = (await me.receive()).payload;
      return ((label = await child.label()), child);
    });
    await until(async () => (await endsIn(host)).length > 0);
    expect([label, await host.session('birthday')]).toEqual(['child', undefined]);
  });
}
