import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { clientRole } from '../../../runtime/websocket/index.js';
import { protocolOf } from '../../support/compile.js';
import { failureOf } from '../actors/support.js';
import { gate, network, until, type Node, type Services } from '../cluster/support.js';
import { clientOf, Guess, guesser, host, rawClient, serve } from './support.js';

export const Purse = defineActor('Purse', {
  state: { coins: 0 },
  methods: {
    add(self, coins: number) {
      if (coins < 0) throw Object.assign(new RangeError('Coins are positive.'), { code: 'negative', secret: 'x' });
      return (self.state.coins += coins);
    },
  },
  queries: { coins: (self) => self.state.coins },
});

/** Clients of a cluster in which processes come and go. */
export function clientsContract(services: Services, lease: number) {
  async function setUp(options: object = {}) {
    const cluster = network(services, { lease, actors: [Purse], ...options });
    async function join(name: string, timeout?: number) {
      const node = await cluster.node(name);
      node.register(Guess, 'Host', host(7));
      node.register(Guess, 'Player', clientRole({ timeout }));
      return Object.assign(node, { server: await serve(node, { actors: [Purse] }) });
    }
    return { ...cluster, join };
  }
  const counting = () => {
    const counts = { hints: 0 };
    return [
      counts,
      {
        ...guesser,
        on: { ...guesser.on, hint: (...args: [never, never]) => (counts.hints++, guesser.on.hint(...args)) },
      },
    ] as const;
  };

  test('a client goes on at another server, and through the loss of the process that has its role, with no replay', async () => {
    const [{ join }, [counts, code]] = [await setUp(), counting()];
    const a = await join('a');
    await a.start(Guess, {}, { id: 's' }).accepted;
    const [b, c] = [await join('b'), await join('c')];
    const role = clientOf([a, b, c].map(({ server }) => server.url)).play(Guess, 'Player', code, { session: 's' });
    const done = (await c.session('s'))!.done;
    await role.cue('guess', 1);
    await a.server.close();
    await role.cue('guess', 2);
    const paused = a.pauseAt('after', /"payload":\[3\]/);
    await Promise.all([role.cue('guess', 3), paused]);
    await role.cue('guess', 4);
    await Promise.all([b.close(), role.cue('guess', 7)]);
    expect([(await done).Host, counts.hints, ((await role.done) as unknown[]).length]).toEqual([
      [1, 2, 3, 4, 7],
      4,
      10,
    ]);
  });

  test('a move that its process has lost before the commit is made again', async () => {
    const { join } = await setUp();
    const a = await join('a');
    await a.start(Guess, {}, { id: 's' }).accepted;
    const b = await join('b');
    const role = clientOf(b.server.url).play(Guess, 'Player', guesser, { session: 's' });
    const done = (await b.session('s'))!.done;
    await Promise.all([a.pauseAt('before', /"payload":\[7\]/), role.cue('guess', 7)]);
    expect([(await done).Host, await role.done]).toEqual([[7], [7, 'right']]);
  });

  test('a role that waits without limit leaves memory until its client comes, and stays while that is there', async () => {
    const a = await (await setUp({ idleAfter: 0 })).join('a', Infinity);
    await a.start(Guess, {}, { id: 's' }).accepted;
    await until(() => a.sessions().length === 0);
    const role = clientOf(a.server.url).play(Guess, 'Player', guesser, { session: 's' });
    await role.cue('guess', 1);
    await until(() => Object.keys(a.sessions()[0]?.waiting() ?? {}).join() === 'Player');
    await role.cue('guess', 7);
    expect([await role.done, a.incidents]).toEqual([[1, 'higher', 7, 'right'], []]);
  });

  test('a call is made once, though two servers have its frame at the same time', async () => {
    const { join } = await setUp();
    const [a, b] = [await join('a'), await join('b')];
    await b.move(b.ref(Purse, 'p'), 'b');
    const [first, second] = [await rawClient(a.server.url), await rawClient(b.server.url)];
    const [call, waited] = [{ type: 'call', id: 1, actor: 'Purse', key: 'p', method: 'add', args: [5] }, gate()];
    const paused = a.pauseAt('before', /"method":"add"/);
    first.say(call);
    await paused.then(() => second.say(call));
    setTimeout(waited.open, lease / 4);
    await waited.opened.then(a.unpause);
    expect([await first.next('value'), await second.next('value')]).toMatchObject([{ value: 5 }, { value: 5 }]);
    expect(await b.ref(Purse, 'p').coins()).toBe(5);
  });

  test('an effect that fails as its process closes is run again in the next, in an actor and in a role', async () => {
    const [begun, closing, runs] = [gate(), gate(), [] as string[]];
    const start = (name: string, id: string) => async () => {
      if (runs.push(name) === 2) begun.open();
      await closing.opened;
      await nodes[name]!.start(Guess, {}, { id, ifExists: 'join' }).accepted;
      return name;
    };
    const lobbyOf = (name: string) =>
      defineActor('Lobby', { methods: { join: (self) => self.effect('start', start(name, 'a')) } });
    const Once = protocolOf('global protocol Once(role A, role B) { done(string) from A to B; }');
    const [{ node }, nodes] = [await setUp(), {} as Record<string, Node>];
    async function join(name: string) {
      const cluster = (nodes[name] = await node(name, { actors: [lobbyOf(name)] }));
      cluster.register(Guess, 'Host', host(7));
      cluster.register(Guess, 'Player', clientRole());
      cluster.register(Once, 'A', async (me) =>
        me.send('B', 'done', await me.effect('start', start(name, 'r')).catch(String)),
      );
      return cluster;
    }
    const [old, caller] = [await join('old'), await node('caller', { actors: [] })];
    const answers = Promise.all([
      caller.ref(lobbyOf(''), 'l').join(),
      caller.start(Once, { B: (me) => me.receive() }).done,
    ]);
    await begun.opened.then(() => join('new'));
    await Promise.all([old.close(), closing.open()]);
    expect(await answers).toMatchObject(['new', { B: { payload: ['new'] } }]);
  });

  test('calls reach their actor in order, however long each takes to authorize and to claim', async () => {
    const second = gate();
    const authorize = (access) =>
      (access.args[0] === 1 ? second.opened : Promise.resolve(second.open())).then(() => true);
    const { url } = await serve(await (await setUp()).node('a'), { actors: [Purse], authorize });
    const purse = clientOf(url).ref<typeof Purse>('Purse', 'p');
    expect(await Promise.all([purse.add(1), purse.add(2), purse.coins()])).toEqual([1, 3, 3]);
  });

  test.each(['before', 'after'] as const)(
    'calls and a watch go on when their server is lost %s a commit',
    async (moment) => {
      const { join } = await setUp();
      const [a, b] = [await join('a'), await join('b')];
      await b.move(b.ref(Purse, 'p'), 'b');
      const client = clientOf([a.server.url, b.server.url]);
      const purse = client.ref<typeof Purse>('Purse', 'p');
      const watched = client.watch(purse).coins();
      void a.pauseAt(moment, /"method":"add"/).then(a.server.close);
      expect((await Promise.all([purse.add(1), purse.add(1), client.tell(purse).add(1)])).length).toBe(3);
      await until(() => watched.getSnapshot().value === 3);
      expect([await failureOf(purse.add(-1)), await purse.coins()]).toMatchObject([{ code: 'negative' }, 3]);
    },
  );
}
