// Vitest fails the run on an uncaught error or an unhandled rejection.
import { expect, it } from 'vitest';
import { createSystem, type Behaviour, type Endpoint, type Handlers } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';

const auction = protocolOf(`protocol Auction(role Bidder, role House) {
  open() from House to Bidder;
  interruptible { bid(cents: int) from Bidder to House; } with { pass() by Bidder; sold() by House; }
  close() from House to Bidder;
}`);
const turn = () => new Promise<void>((resolve) => setImmediate(resolve));
const turns = async (count = 4): Promise<void> => (count > 0 ? turn().then(() => turns(count - 1)) : undefined);
const idle = { cues: {}, on: { bid() {}, pass() {} } };
const patient: Handlers = { ...idle, start: (_, me) => me.send('Bidder', 'open') };
const hasty: Handlers = {
  ...idle,
  async start(_, me) {
    await me.send('Bidder', 'open');
    await turn();
    await me.interrupt('sold');
    await turns(12);
    await me.send('Bidder', 'close');
  },
};
const bidder = (open: (me: Endpoint) => unknown, sold: () => unknown = () => {}): Handlers => ({
  cues: {},
  on: { open: (_, __, me) => open(me), sold, close() {} },
});

function start(Bidder: Behaviour, House: Behaviour) {
  const system = createSystem();
  const seen: string[] = [];
  system.observe((event) => seen.push('label' in event ? `${event.type} ${event.label}` : event.type));
  return { session: system.start(auction, { Bidder, House }), seen };
}

it.each<[string, (me: Endpoint) => unknown]>([
  ['send', (me) => me.send('House', 'bid', 5)],
  ['interrupt', (me) => me.interrupt('pass')],
])('a late %s for a block that has ended goes nowhere, though a later handler is at work', async (_, call) => {
  const { session, seen } = start(
    bidder(
      (me) => void turns().then(() => void call(me)),
      () => turns(8),
    ),
    hasty,
  );
  await session.done;
  expect(seen.filter((event) => /bid|pass|violation/.test(event))).toEqual([]);
});

it('a late send leaves a waiting interrupt to its handler', async () => {
  let sold = 0;
  const open = (me: Endpoint) =>
    turns().then(() => new Promise<void>((end) => setImmediate(() => (void me.send('House', 'bid', 5), end()))));
  await start(
    bidder(open, () => void sold++),
    hasty,
  ).session.done;
  expect(sold).toBe(1);
});

it.each(['cancel', 'kill'] as const)('a timer outlives %s, whether or not its handler waits for it', async (verb) => {
  for (const waits of [false, true]) {
    const timers: (() => void)[] = [];
    const open = (me: Endpoint) => {
      const fired = new Promise<void>((end) => timers.push(() => (me.save(0), void me.send('House', 'bid', 5), end())));
      return waits ? fired : undefined;
    };
    const { session, seen } = start(bidder(open), patient);
    await turn();
    session[verb]('Bidder');
    await turn();
    setImmediate(timers[0]!);
    await turns();
    expect(seen).not.toContain('send bid');
    session.cancel();
  }
});

it('a late call that breaks the protocol fails the session, unless it is caught', async () => {
  const wrong = (me: Endpoint) => me.send('House', 'bid', 'five');
  const fromTimer = (me: Endpoint) => void setImmediate(() => void wrong(me));
  for (const Bidder of [bidder(fromTimer), (me: Endpoint) => me.receive().then(() => (fromTimer(me), turns(8)))])
    await expect(start(Bidder, patient).session.done).rejects.toMatchObject({ code: 'bad-payload' });

  const mended = bidder((me) => void setImmediate(() => void wrong(me).catch(() => me.send('House', 'bid', 5))));
  const House: Handlers = { ...patient, on: { bid: (_, __, me) => turns().then(() => me.send('Bidder', 'close')) } };
  await expect(start(mended, House).session.done).resolves.toBeDefined();
});

it('a handler’s own send still throws at once, which ends a loop that does not await it', async () => {
  const feed = protocolOf(`protocol Feed(role A, role B) {
    interruptible { rec L { tick() from A to B; continue L; } } with { stop() by B; }
  }`);
  const start: Handlers['start'] = async (_, me) => {
    for (let ticks = 0; ticks < 50; ticks++) await (void me.send('B', 'tick'), turn());
    return 'ran on';
  };
  const { done } = createSystem().start(feed, {
    A: { start, on: { stop: (state) => state ?? 'stopped' } },
    B: { on: { tick: (_, __, me) => me.interrupt('stop') } },
  });
  expect((await done).A).toBe('stopped');
});

const numbers = 'rec L { choice at A { n(int) from A to B; continue L; } or { end() from A to B; } }';
const careless = (me: Endpoint) => (void me.send('B', 'n', 'two'), me.send('B', 'end'));
const play = (body: string, A: Behaviour) =>
  createSystem().start(protocolOf(`protocol P(role A, role B) { ${body} }`), {
    A,
    B: { on: { n() {}, end() {}, x() {} } },
  }).done;

it.each<[string, string, Behaviour]>([
  ['returns', numbers, careless],
  ['breaks the protocol again', numbers, (me) => (void me.send('B', 'n', 'two'), me.receive())],
  ['throws', numbers, async (me) => careless(me).then(() => Promise.reject(new Error('a crash')))],
  [
    'leaves its branch',
    `par { ${numbers} } and { x() from A to B; }`,
    (me) => me.par([careless, (me) => me.send('B', 'x')]),
  ],
])('a refused send that is not awaited fails the session, although the function %s at once', async (_, body, A) => {
  await expect(play(body, A)).rejects.toMatchObject({ code: 'bad-payload' });
});

it('a refused send may still be caught in its turn, after the function has returned', async () => {
  const caught: unknown[] = [];
  await play(numbers, async (me) => {
    const sent = me.send('B', 'n', 'two');
    process.nextTick(() => sent.catch(({ code }) => caught.push(code)));
    await me.send('B', 'end');
  });
  expect(caught).toEqual(['bad-payload']);
});
