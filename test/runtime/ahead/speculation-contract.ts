import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import type { Store } from '../../../runtime/cluster/index.js';
import type { Endpoint } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';
import { Account, Log } from '../actors/support.js';
import { network, until, type Node, type Services } from '../cluster/support.js';

const Chain = protocolOf(
  `global protocol Chain(role A, role B) { ${'ping(string) from A to B; pong(string) from B to A;'.repeat(10)} }`,
);

/** The process of the first role leads the joint commits. */
const offerLedBy = (leader: 'Seller' | 'Buyer') =>
  protocolOf(`global protocol Offer(role ${leader}, role ${leader === 'Seller' ? 'Buyer' : 'Seller'}) {
    price(int) from Seller to Buyer; paid(int) from Buyer to Seller;
  }`);

/** A store that counts its trips which change a session or an actor. Each takes long enough for much to happen meanwhile. */
function slowed(services: Services) {
  const counted = { trips: 0 };
  const slow: Services = () => {
    const { broker, store } = services();
    const connect: Store['connect'] = async (options) => {
      const connection = await store.connect(options);
      return {
        ...connection,
        commit: (...trip) => (counted.trips++, sleep(20).then(() => connection.commit(...trip))),
      };
    };
    return { broker, store: { connect } };
  };
  const tripsOf = async (work: () => Promise<unknown>) => {
    const before = counted.trips;
    await work();
    return counted.trips - before;
  };
  return { slow, tripsOf };
}

/** What `speculate` does. `services` must have a broker. A paused node stands for a process that has died. */
export function speculationContract(services: Services, lease: number) {
  describe('sessions', () => {
    chains(services);
    losses(services, lease);
  });
  describe('actors', () => calls(services, lease));
}

function chains(services: Services) {
  const talk = (text: string) => ({
    async A(me: Endpoint) {
      for (let count = 0; count < 10; count++) await me.send('B', 'ping', text).then(() => me.receive());
    },
    async B(me: Endpoint) {
      for (let count = 0; count < 10; count++) await me.send('A', 'pong', (await me.receive()).payload[0]);
      return text.length;
    },
  });

  test.each([
    ['both speculate', true, (trips: number) => trips < 10],
    ['only one does', false, (trips: number) => trips > 20],
  ])('a chain of twenty messages takes a few commits if %s, and else one for each', async (_, speculate, isRight) => {
    const { slow, tripsOf } = slowed(services);
    const { node } = network(slow);
    const [a, b] = [await node('a', { speculate: true }), await node('b', { speculate })];
    b.register(Chain, 'B', talk('').B);
    expect(await tripsOf(() => a.start(Chain, { A: talk('').A }).done)).toSatisfy(isRight);
  });

  test('what one commit holds may be far more than a frame', async () => {
    const { node } = network(services, { speculate: true, maxFrameSize: 8192 });
    const [a, b] = [await node('a'), await node('b')];
    const { A, B } = talk('\u0001"🙂'.repeat(500));
    b.register(Chain, 'B', B);
    expect([(await a.start(Chain, { A }).done)['B'], a.incidents]).toEqual([2000, []]);
  });
}

function losses(services: Services, lease: number) {
  /** Each run of the seller draws another price. The buyer is the test's own. */
  async function setUp(
    leader: 'Seller' | 'Buyer',
    pay: (me: Endpoint, price: number, doomed: Node) => unknown,
    options = {},
  ) {
    const { node } = network(services, {
      speculate: true,
      lease: 5 * lease,
      effects: { draw: { repeatable: true }, charge: { final: true } },
    });
    const [doomed, survivor] = [await node('doomed', { lease }), await node('survivor', options)];
    const [Offer, seen] = [offerLedBy(leader), [] as number[]];
    let draws = 0;
    async function Seller(me: Endpoint) {
      await me.send('Buyer', 'price', await me.effect('draw', () => ++draws));
      return (await me.receive()).payload[0];
    }
    async function Buyer(me: Endpoint) {
      const [price] = (await me.receive()).payload as [number];
      seen.push(price);
      await pay(me, price, doomed);
      await me.send('Seller', 'paid', price);
    }
    doomed.register(Offer, 'Seller', Seller);
    const start = () => survivor.start(Offer, { Buyer });
    const replace = async (seller = Seller) => void (await node('heir')).register(Offer, 'Seller', seller);
    return { doomed, survivor, seen, start, replace };
  }

  test.each(['Seller', 'Buyer'] as const)(
    'who has seen a lost value goes back, and no service sees it, with %s leading',
    async (leader) => {
      const charged: number[] = [];
      const { survivor, seen, start, replace } = await setUp(leader, (me, price, doomed) => {
        doomed.pause();
        return me.effect('charge', () => charged.push(price));
      });
      const session = start();
      await until(() => seen.length > 0);
      await replace();
      expect([(await session.done)['Seller'], seen, charged]).toEqual([2, [1, 2], [2]]);
      const recoveries = survivor.events.filter(({ type }) => type === 'recovery');
      expect(recoveries).toMatchObject([
        { role: 'Seller', resets: [{ role: 'Seller' }, { role: 'Buyer', position: 0 }], undone: [] },
      ]);
    },
  );

  test('a process that does not speculate is sent only what is stored', async () => {
    const { seen, start, replace } = await setUp('Seller', (_, __, doomed) => doomed.pause(), { speculate: false });
    const session = start();
    await until(() => seen.length > 0);
    await replace();
    expect([(await session.done)['Seller'], seen]).toEqual([1, [1]]);
  });

  test.each([
    ['before', [1, 2], [2]],
    ['after', [1], [1]],
  ] as const)('the store decides if the leader is lost %s a joint commit', async (moment, prices, charges) => {
    const charged: number[] = [];
    const { doomed, seen, start, replace } = await setUp('Seller', (me, price) =>
      me.effect('charge', () => charged.push(price)),
    );
    const paused = doomed.pauseAt(moment, /"round"/);
    const session = start();
    await paused;
    await replace();
    expect([(await session.done)['Seller'], seen, charged]).toEqual([charges[0], prices, charges]);
  });

  test('a person is neither shown nor answered from a state that is then lost', async () => {
    const approved: number[] = [];
    const { seen, start, replace } = await setUp('Buyer', async (me, price, doomed) => {
      doomed.pause();
      await me.cued('approve', { state: price });
      approved.push(price);
    });
    const session = start();
    const turn = session.turn('Buyer');
    await until(() => seen.length > 0);
    await replace();
    expect((await turn).state).toBe(2);
    await session.ask('Buyer', 'approve');
    expect([(await session.done)['Seller'], approved]).toEqual([2, [2]]);
  });

  test('a cue that comes too soon waits for the store', async () => {
    const approved: number[] = [];
    const { seen, start, replace } = await setUp('Buyer', async (me, price, doomed) => {
      doomed.pause();
      await me.cued('approve');
      approved.push(price);
    });
    const session = start();
    await until(() => seen.length > 0);
    const asked = session.ask('Buyer', 'approve');
    await replace();
    await asked;
    expect([(await session.done)['Seller'], approved]).toEqual([2, [2]]);
  });
}

function calls(services: Services, lease: number) {
  const seen: unknown[] = [];
  const Agent = defineActor('Agent', {
    state: [] as number[],
    methods: {
      async book(self, keys: string[]) {
        for (const key of keys) self.state.push(await self.ref(Account, key).deposit(1));
        return self.state;
      },
      async spend(self, amount: number) {
        await self.ref(Account, 'a').deposit(1);
        return self.ref(Account, 'b').withdraw(amount).catch(String);
      },
      async report(self) {
        const balance = await self.ref(Account, 'a').deposit(1);
        seen.push(`ran with ${balance}`);
        return self.effect('report', () => seen.push(`reported ${balance}`));
      },
      note: (self, line: string) => void self.tell(self.ref(Log, 'l')).add(line),
      async noteAndRead(self, line: string) {
        await self.ref(Agent, 'other').note(line);
        return self.ref(Log, 'l').lines();
      },
      read: (self) => self.ref(Log, 'l').lines(),
    },
  });
  const KEYS = [...'abcdefghij'];

  async function setUp(given: Services = services, options = {}) {
    seen.length = 0;
    const { node } = network(given, { speculate: true, lease: 5 * lease });
    const [near, far] = [
      await node('near', { actors: [Agent] }),
      await node('far', { actors: [Account, Log], ...options }),
    ];
    return { node, near, far, agent: near.ref(Agent, 'x') };
  }

  test.each([true, false])(
    'ten calls in a row take a few commits, where the other process has speculate: %s',
    async (speculate) => {
      const { slow, tripsOf } = slowed(services);
      const { far, near } = await setUp(slow, { speculate });
      await Promise.all([...KEYS.map((key) => far.ref(Account, key).deposit(0)), near.ref(Agent, 'x').book([])]);
      await near.transaction((tx) => Promise.all(KEYS.map((key) => tx.ref(Account, key).balance())));
      expect(await tripsOf(() => near.ref(Agent, 'x').book(KEYS))).toBeLessThan(8);
      expect(await Promise.all(KEYS.map((key) => far.ref(Account, key).balance()))).toEqual(KEYS.map(() => 1));
    },
  );

  test('a call that throws leaves the earlier ones standing, each made once', async () => {
    const { far, agent } = await setUp();
    expect([await agent.spend(5), await far.ref(Account, 'a').balance()]).toEqual([
      'RangeError: insufficient funds',
      1,
    ]);
  });

  test('a method that has seen a lost answer runs again, and its effect sees only the other', async () => {
    const { node, far, agent } = await setUp(services, { lease });
    const paused = far.pauseAt('before', /"put":\[\["prepared/);
    const reported = agent.report();
    await paused;
    await (await node('heir', { actors: [Account] })).ref(Account, 'a').deposit(10);
    await reported;
    expect([seen[0], seen.at(-1), seen.filter((line) => /^reported/.test(String(line))).length]).toEqual([
      'ran with 1',
      expect.stringMatching(/^reported 11?$/),
      1,
    ]);
    expect(await (await node('reader')).ref(Account, 'a').balance()).toBe(11);
  });

  test('no call passes a tell that came before it', async () => {
    const { near, agent } = await setUp();
    expect(await agent.noteAndRead('one')).toEqual(['one']);
    await near.transaction((tx) => tx.ref(Log, 'l').lines());
    const [, lines] = await Promise.all([agent.note('two'), agent.read()]);
    expect(lines).toEqual(['one', 'two']);
  });

  test('a transaction that has gone ahead of an actor’s mail runs again', async () => {
    const { node, near, far } = await setUp();
    const read = (tx) => tx.ref(Log, 'l').lines();
    await near.transaction(read);
    // Its host is not told of the mail.
    const teller = await node('teller');
    const stored = teller.pauseAt('after', /"early"/);
    teller
      .tell(teller.ref(Log, 'l'))
      .add('early')
      .catch(() => {});
    await stored;
    expect([await near.transaction(read), await far.ref(Log, 'l').lines()]).toEqual([['early'], ['early']]);
  });
}
