// The order in which a role's parallel branches are given their inputs is itself an input of what the role does later.
import { describe, expect, test } from 'vitest';
import { createSystem, type Behaviour, type Endpoint, type Handlers } from '../../../runtime/index.js';
import { createSimulator, VirtualClock } from '../../../runtime/testing/index.js';
import { protocolOf } from '../../support/compile.js';
import { times } from './fixtures.js';

const HOUR = 3_600_000;

const Tender = protocolOf(`global protocol Tender(role Shop, role North, role South, role Courier) {
  par { bid() from North to Shop; } and { bid() from South to Shop; }
  ship(string) from Shop to Courier;
  shipped() from Courier to Shop;
}`);

type Pay = (me: Endpoint, winner: string) => Promise<unknown>;

async function award(me: Endpoint, [winner]: readonly string[], pay: Pay) {
  await pay(me, winner!);
  await me.send('Courier', 'ship', winner);
}

/** A function that lists the bidders in the order in which they are heard, and awards the tender. */
const shopThat =
  (listen: (me: Endpoint, hear: (bid: { from: string }) => unknown) => Promise<unknown>) =>
  (pay: Pay): Behaviour =>
  async (me: Endpoint) => {
    const bidders: string[] = [];
    await listen(me, ({ from }) => bidders.push(from));
    await award(me, bidders, pay);
    await me.receive();
  };

const SHOPS = {
  handlers: (pay: Pay): Handlers<string[]> => ({
    state: [],
    on: {
      bid: (bidders, { from }, me) => (bidders.push(from) === 2 ? award(me, bidders, pay) : undefined),
      shipped() {},
    },
  }),
  'handlers that pay at the first bid': (pay: Pay): Handlers<string[]> => ({
    state: [],
    on: {
      async bid(bidders, { from }, me) {
        if (bidders.push(from) === 1) await pay(me, from);
        else await me.send('Courier', 'ship', bidders[0]);
      },
      shipped() {},
    },
  }),
  'one receive after another': shopThat(async (me, hear) => [hear(await me.receive()), hear(await me.receive())]),
  'receives that wait together': shopThat((me, hear) =>
    Promise.all(['South', 'North'].map((from) => me.receive(from).then(hear))),
  ),
  'branches that share a list': shopThat((me, hear) => me.par((branch) => branch.receive().then(hear))),
};

const bidWhen = (me: Endpoint, ready: Promise<void>): Promise<unknown> => ready.then(() => me.send('Shop', 'bid'));

/** North bids at once and South after 10 ms. Then Courier crashes, everybody starts again, and North takes `delay`. */
function start(shop: (pay: Pay) => Behaviour, delay: number, protocol = Tender, south = bidWhen) {
  const clock = new VirtualClock();
  const wait = (time: number) => new Promise<void>((resolve) => clock.at(clock.now() + time, resolve));
  const [isFirstRun, isBroken] = [times(1), times(1)];
  const books: string[] = [];
  const pay: Pay = (me, winner) => me.effect('pay', () => books.push(`pay ${winner}`));
  const system = createSystem({
    clock,
    recovery: { strategy: 'all', backoff: 0 },
    effects: { pay: { undo: () => void books.push('refund') } },
  });
  const session = system.start(protocol, {
    Shop: shop(pay),
    North: (me: Endpoint) => (isFirstRun() ? me.send('Shop', 'bid') : wait(delay).then(() => me.send('Shop', 'bid'))),
    South: (me: Endpoint) => south(me, wait(10)),
    async Courier(me: Endpoint) {
      const [winner] = (await me.receive()).payload;
      if (isBroken()) throw new Error('no van');
      books.push(`ship ${String(winner)}`);
      await me.send('Shop', 'shipped');
    },
  });
  session.observe(() => {});
  return { clock, session, books: () => clock.until(session.done).then(() => books) };
}

describe.each(Object.entries(SHOPS))('after a rollback past a payment, a shop with %s', (_, shop) => {
  test.each([20, 5000])('hears the bids in their first order, if one is %d ms late', async (delay) => {
    const { books, clock } = start(shop, delay);
    expect(await books()).toEqual(['pay North', 'ship North']);
    expect(clock.now()).toBe(10 + delay);
  });

  test('takes the payment back if the first bid stays away', async () => {
    const { books, clock, session } = start(shop, HOUR);
    const heard: [string, number][] = [];
    session.observe((event) => event.type === 'receive' && heard.push([event.from, clock.now()]));
    expect(await books()).toEqual(['pay North', 'refund', 'pay South', 'ship South']);
    // South bids again 20 ms into the session, and waits for as long again and 30 s.
    expect(heard).toContainEqual(['South', 30_040]);
  });
});

test('a shop does not wait for the first bid until its own deadline has passed', async () => {
  const Timed = protocolOf(`global protocol Tender(role Shop, role North, role South, role Courier) {
    par { [@North: n <= 9s] [@Shop: s <= 10s] bid() from North to Shop; }
    and { [@South: t <= 1s] [@Shop: s <= 2s] bid() from South to Shop; }
    ship(string) from Shop to Courier;
    shipped() from Courier to Shop;
  }`);
  const { books } = start(SHOPS['branches that share a list'], 5000, Timed);
  expect(await books()).toEqual(['pay North', 'refund', 'pay South', 'ship South']);
});

test.each([
  [5000, ['pay North', 'ship North']],
  [HOUR, ['pay North', 'refund', 'pay South', 'ship South']],
])(
  'a result does not overtake a message that the same code waits for, and that is %d ms late',
  async (delay, books) => {
    const shop = shopThat(async (me, hear) => {
      await Promise.all([me.receive('North').then(hear), me.sleep(5).then(() => hear({ from: 'South' }))]);
      await me.receive('South');
    });
    expect(await start(shop, delay).books()).toEqual(books);
  },
);

describe.each<[string, (branch: Endpoint) => Promise<unknown>]>([
  ['the result of an effect', (branch) => branch.effect('check', () => new Promise(setImmediate))],
  ['the end of a sleep', (branch) => branch.sleep(5)],
  ['a cue', (branch) => branch.cued('approve')],
])('%s does not overtake a message of another branch', (name, input) => {
  const shop = shopThat((me, hear) =>
    me.par(async (branch, index) => {
      if (index === 1) await input(branch).then(() => hear({ from: 'South' }));
      const bid = await branch.receive();
      if (index === 0) hear(bid);
    }),
  );

  test.each([
    [5000, ['pay North', 'ship North']],
    [HOUR, ['pay North', 'refund', 'pay South', 'ship South']],
  ])('that is %d ms late', async (delay, expected) => {
    const { books, clock, session } = start(shop, delay);
    if (name === 'a cue') for (const time of [5, 60_000]) clock.at(time, () => session.cue('Shop', 'approve'));
    expect(await books()).toEqual(expected);
  });
});

test('an interrupt does not overtake a message of another branch', async () => {
  const Withdrawable = protocolOf(`global protocol Tender(role Shop, role North, role South, role Courier) {
    par { bid() from North to Shop; } and { interruptible { invite() from Shop to South; } with { bid() by South; } }
    ship(string) from Shop to Courier;
    shipped() from Courier to Shop;
  }`);
  const shop = shopThat((me, hear) =>
    me.par(async (branch, index) => {
      if (index === 0) return hear(await branch.receive());
      await branch.scope(() => new Promise(() => {}));
      return hear({ from: 'South' });
    }),
  );
  const bid = (me: Endpoint, ready: Promise<void>) => me.scope((inner) => ready.then(() => inner.interrupt('bid')));
  expect(await start(shop, 500, Withdrawable, bid).books()).toEqual(['pay North', 'ship North']);
});

test('nor does it overtake a message of its own block that has waited for another branch', async () => {
  const Hesitant = protocolOf(`global protocol Tender(role Shop, role North, role South, role Courier) {
    par { bid() from North to Shop; } and { interruptible { hint() from South to Shop; more() from South to Shop; } with { bid() by South; } }
    ship(string) from Shop to Courier;
    shipped() from Courier to Shop;
  }`);
  const shop = shopThat((me, hear) =>
    me.par([
      (branch) => branch.receive().then(hear),
      (branch) => branch.scope((inner) => inner.receive().then(() => inner.receive())),
    ]),
  );
  const bid = (me: Endpoint, ready: Promise<void>) =>
    me.scope(async (inner) => {
      await ready.then(() => inner.send('Shop', 'hint'));
      await inner.sleep(5).then(() => inner.interrupt('bid'));
    });
  expect(await start(shop, 500, Hesitant, bid).books()).toEqual(['pay North', 'ship North']);
});

test('an undone call that never ended does not beat a result that waits for another branch', async () => {
  const isFirstRun = times(1);
  const shop = shopThat((me, hear) =>
    me.par(async (branch, index) => {
      if (index === 1) {
        const slow = branch.effect('check', () => (isFirstRun() ? new Promise<never>(() => {}) : 'South'));
        hear({ from: await Promise.race([slow, branch.sleep(5).then(() => 'North')]) });
      }
      await branch.receive();
    }),
  );
  expect(await start(shop, 500).books()).toEqual(['pay North', 'ship North']);
});

test.each(['retry', 'all'] as const)(
  'with %s, the next message waits until another branch has made the call that came before it',
  async (strategy) => {
    const clock = new VirtualClock();
    const paid: number[] = [];
    async function Shop(me: Endpoint) {
      let [bids, counted] = [0, 0];
      await me.par(async (branch, index) => {
        await branch.receive();
        bids++;
        if (index === 1) return;
        for (let ticks = 0; ticks < 50; ticks++) await Promise.resolve();
        counted = bids;
        await branch.effect('pay', () => (paid.push(counted), new Promise<void>((done) => clock.at(20, done))));
      });
      await me.send('Courier', 'ship', String(counted));
      await me.receive();
      return counted;
    }
    const session = createSystem({ clock, recovery: { strategy, backoff: 0 } }).start(Tender, {
      Shop,
      North: (me: Endpoint) => me.send('Shop', 'bid'),
      async South(me: Endpoint) {
        if (clock.now() === 0) await new Promise<void>((done) => clock.at(10, done));
        await me.send('Shop', 'bid');
      },
      async Courier(me: Endpoint) {
        await me.receive();
        await me.sleep(100);
        await me.send('Shop', 'shipped');
      },
    });
    const causes: string[] = [];
    session.observe((event) => event.type === 'recovery' && causes.push(event.cause));
    clock.at(50, () => session.kill('Shop'));
    const results = await clock.until(session.done);
    expect([paid, results['Shop'], causes]).toEqual([[1], 1, ['crash']]);
  },
);

describe.each<[string, (me: Endpoint, from: string) => Promise<unknown>]>([
  ['a helper', async (me, from) => (await me.receive(from)).from],
  ['a then', (me, from) => me.receive(from).then(() => {})],
  ['a race against a sleep', (me, from) => Promise.race([me.receive(from), me.sleep(2000)])],
])('North, whose bid is awaited through %s,', (_, bidOf) => {
  const InTurn = protocolOf(`global protocol Tender(role Shop, role North, role South, role Courier) {
    bid() from North to Shop; bid() from South to Shop; ship(string) from Shop to Courier; shipped() from Courier to Shop;
  }`);
  type Listen = (me: Endpoint, ...bids: ((me: Endpoint) => Promise<unknown>)[]) => Promise<unknown>;
  const inBranches: Listen = (me, ...bids) => me.par(bids);
  const together: Listen = (me, ...bids) => Promise.all(bids.map((bid) => bid(me)));

  test.each([
    ['in branches, if it came 10 ms sooner', inBranches, 10, Tender],
    ['in branches, if it came at the same time', inBranches, 0, Tender],
    ['by one code, if it came 10 ms sooner', together, 10, Tender],
    ['by one code, if it came at the same time', together, 0, Tender],
    ['without a par, if it came 10 ms sooner', together, 10, InTurn],
    ['without a par, if it came at the same time', together, 0, InTurn],
  ])('wins in the first run and in a replay: %s', async (_, listen, lead, protocol) => {
    const clock = new VirtualClock();
    const winners: unknown[] = [];
    const session = createSystem({ clock }).start(protocol, {
      async Shop(me: Endpoint) {
        let winner: string | undefined;
        await me.sleep(1);
        await listen(
          me,
          async (code) => (await bidOf(code, 'North'), (winner ??= 'North')),
          async (code) => (await code.receive('South'), (winner ??= 'South')),
        );
        winners.push(winner);
        await me.effect('pay', () => {});
        await me.send('Courier', 'ship', winner);
        await me.receive();
      },
      North: (me: Endpoint) => me.send('Shop', 'bid'),
      South: (me: Endpoint) => (lead ? me.sleep(lead).then(() => me.send('Shop', 'bid')) : me.send('Shop', 'bid')),
      Courier: (me: Endpoint) =>
        me
          .receive()
          .then(() => me.sleep(100))
          .then(() => me.send('Shop', 'shipped')),
    });
    clock.at(50, () => session.kill('Shop'));
    await clock.until(session.done);
    expect(winners).toEqual(['North', 'North']);
  });
});

describe('a shop whose payment is final', () => {
  /** North takes `first` and then `again` to bid, and the shop spends a minute on checking South's bid. */
  function start(first: number, again: number) {
    const { system, run, clock } = createSimulator({ seed: 1, recovery: 'all', effects: { pay: { final: true } } });
    const [isFirstRun, isBroken] = [times(1), times(1)];
    const shop = shopThat((me, hear) =>
      me.par(async (branch, index) => {
        const bid = await branch.receive();
        if (index === 1) await branch.sleep(60_000);
        hear(bid);
      }),
    );
    const later = (time: number) => new Promise<void>((resolve) => clock.at(clock.now() + time, resolve));
    const session = system.start(Tender, {
      Shop: shop((me) => me.effect('pay', () => {})),
      North: (me: Endpoint) => bidWhen(me, later(isFirstRun() ? first : again)),
      South: (me: Endpoint) => me.send('Shop', 'bid'),
      async Courier(me: Endpoint) {
        const [winner] = (await me.receive()).payload;
        if (isBroken()) throw new Error('no van');
        await me.send('Shop', 'shipped');
        return winner;
      },
    });
    return run(session);
  }

  test('waits for a bid that is as slow as it was at first', async () => {
    expect(await start(55_000, 55_000)).toMatchObject({ Courier: 'North' });
  });

  test('says which bid has stayed away', async () => {
    await expect(start(55_000, HOUR)).rejects.toThrow(/declared final. Shop waited 9\d s for bid\(\) from North/);
  });
});

test('a race runs out of time while handlers hold the message of another branch back', async () => {
  const Timely = protocolOf(`global protocol Tender(role Shop, role North, role South, role Courier) {
    par {
      race at Shop { bid() from North to Shop; won() from Shop to North; } or after 2s { lost() from Shop to North; }
    } and { bid() from South to Shop; }
    ship(string) from Shop to Courier;
    shipped() from Courier to Shop;
  }`);
  const { system, run, clock, events } = createSimulator({ seed: 1, latency: [0, 0], recovery: 'all' });
  const [isFirstRun, isBroken] = [times(1), times(1)];
  const later = (time: number) => new Promise<void>((resolve) => clock.at(clock.now() + time, resolve));
  async function hear(heard: number, me: Endpoint, answer?: string) {
    if (answer) await me.send('North', answer);
    if (heard === 1) await me.effect('pay', () => {}).then(() => me.send('Courier', 'ship', ''));
    return heard + 1;
  }
  const Shop: Handlers<number> = {
    state: 0,
    on: {
      bid: (heard, { from }, me) => hear(heard, me, from === 'North' ? 'won' : undefined),
      after: (heard, _, me) => hear(heard, me, 'lost'),
      shipped() {},
    },
  };
  const session = system.start(Timely, {
    Shop,
    North: (me: Endpoint) => bidWhen(me, later(isFirstRun() ? 10 : HOUR)).then(() => me.receive()),
    South: (me: Endpoint) => bidWhen(me, later(50)),
    async Courier(me: Endpoint) {
      await me.receive();
      if (isBroken()) throw new Error('no van');
      await me.send('Shop', 'shipped');
    },
  });
  await run(session);
  expect(events.find(({ type }) => type === 'timeout')!.time).toBeCloseTo(2.05, 1);
});

test('an overdue sleep does not beat the message that had won against it', async () => {
  const shop = shopThat(async (me, hear) => {
    const bid = me.receive('North');
    hear((await Promise.race([bid, me.sleep(100)])) ?? { from: 'South' });
    await Promise.all([bid, me.receive('South')]);
  });
  expect(await start(shop, 500).books()).toEqual(['pay North', 'ship North']);
});

test('a sleep that is still running sets no limit to the wait for a message', async () => {
  const shop = shopThat(async (me, hear) => {
    hear((await Promise.race([me.receive('North'), me.sleep(24 * HOUR)])) ?? { from: 'South' });
    await me.receive('South');
  });
  expect(await start(shop, HOUR).books()).toEqual(['pay North', 'ship North']);
});

test('an interrupt that waits for the turn of its branch still ends its block', async () => {
  const Both = protocolOf(`global protocol Both(role Shop, role North, role South) {
    par { bid() from North to Shop; } and { interruptible { hint() from South to Shop; } with { stop() by South; } }
  }`);
  const { system, run } = createSimulator({ seed: 1 });
  const session = system.start(Both, {
    async Shop(me: Endpoint) {
      await me.sleep(100);
      return (await me.par([(one) => one.receive(), (two) => two.scope((inner) => inner.receive())]))[1];
    },
    North: (me: Endpoint) => me.send('Shop', 'bid'),
    South: (me: Endpoint) => me.scope((inner) => inner.interrupt('stop')),
  });
  expect(await run(session)).toMatchObject({ Shop: { interrupted: true, label: 'stop' } });
});

test('receives that wait together are met a turn apart, although their messages come at once', async () => {
  const Pair = protocolOf('global protocol Pair(role A, role B) { one() from A to B; two() from A to B; }');
  const { done } = createSystem().start(Pair, {
    A: (me: Endpoint) => me.sleep(1).then(() => Promise.all([me.send('B', 'one'), me.send('B', 'two')])),
    async B(me: Endpoint) {
      const heard: string[] = [];
      const hear = ({ label }: { label: string }) => heard.push(label);
      await Promise.all([
        me
          .receive()
          .then((message) => Promise.resolve(message))
          .then(hear),
        me.receive().then(hear),
      ]);
      return heard;
    },
  });
  expect((await done)['B']).toEqual(['one', 'two']);
});
