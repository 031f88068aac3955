import { expect, it } from 'vitest';
import { checkLog } from '../../monitor/trace/index.js';
import { createSystem, recordLog, type Endpoint } from '../../runtime/index.js';
import { VirtualClock } from '../../runtime/testing/index.js';
import { protocolOf } from '../support/compile.js';

it('an interrupt is dropped when the handler that it overtook steps past the scope', async () => {
  const pour = protocolOf(`protocol Pour(role Tap, role Cup) {
    interruptible { water() from Tap to Cup; } with { full() by Cup; }
    bill() from Tap to Cup;
    receipt() from Tap to Cup;
  }`);
  const clock = new VirtualClock();
  const session = createSystem({ clock }).start(pour, {
    Tap: {
      async start(_, me) {
        await me.send('Cup', 'water');
        await new Promise<void>((resolve) => clock.at(5, resolve));
        await me.send('Cup', 'bill');
        await me.sleep(5);
        await me.send('Cup', 'receipt');
      },
      on: {},
    },
    Cup: { on: { water: (_, __, me) => me.interrupt('full'), bill() {}, receipt() {} } },
  });
  const seen: string[] = [];
  session.observe(
    (event) => event.type !== 'send' && seen.push(`${event.type} ${'label' in event ? event.label : ''}`),
  );
  await clock.until(session.done);
  expect(seen.slice(-4)).toEqual(['drop full', 'receive bill', 'receive receipt', 'end ']);
});

const nested = protocolOf(`protocol Call(role Caller, role Desk) {
  interruptible {
    interruptible { music() from Desk to Caller; } with { closed() by Desk; }
  } with { hangUp() by Caller; }
}`);
const Desk = (me: Endpoint) => me.scope((me) => me.scope((me) => me.interrupt('closed')));

it('a replay that does not enter a scope is not given its old interrupt', async () => {
  let runs = 0;
  const session = createSystem().start(nested, {
    Desk,
    async Caller(me) {
      const listens = ++runs === 1;
      const outcome = await me.scope(async (me) => {
        if (listens) await me.scope((me) => me.receive());
        await me.interrupt('hangUp');
      });
      if (listens) throw new Error('the battery is flat');
      return outcome;
    },
  });
  const causes: string[] = [];
  session.observe((event) => event.type === 'recovery' && causes.push(event.cause));
  expect((await session.done).Caller).toMatchObject({ interrupted: true, label: 'hangUp' });
  expect(causes).toEqual(['crash', 'divergence']);
});

it('inside a scope, the steps that are allowed include the interrupts of the role', async () => {
  const steps = (me: Endpoint) => me.allowed().map(({ action, label }) => `${action} ${label}`);
  const seen: string[][] = [];
  const look = (me: Endpoint) => (seen.push(steps(me)), me.interrupt('closed'));
  await createSystem().start(nested, {
    Caller: (me) => me.scope((me) => me.scope((me) => (seen.push(steps(me)), me.receive()))),
    Desk: (me) => me.scope((me) => me.scope(look)),
  }).done;
  expect(seen).toEqual([
    ['receive music', 'interrupt hangUp'],
    ['send music', 'interrupt closed'],
  ]);
});

it('a step past a scope leaves the scope of another branch open, also in the log', async () => {
  const cook = protocolOf(`protocol Cook(role Chef, role Oven) {
    par { interruptible { bake() from Chef to Oven; } with { burnt() by Chef; } }
    and { interruptible { grill() from Chef to Oven; } with { raw() by Chef; } serve() from Chef to Oven; }
  }`);
  const Chef = async (me: Endpoint) => {
    for (const label of ['bake', 'grill', 'serve']) await me.send('Oven', label);
    await me.interrupt('burnt');
  };
  const system = createSystem();
  let log = '';
  system.observe(recordLog({ write: (line) => (log += line) }));
  await system.start(cook, { Chef, Oven: { on: { bake() {}, grill() {}, serve() {}, burnt() {} } } }).done;
  expect(checkLog(cook, log, { complete: true }).violations).toEqual([]);
});

it('a handler whose subsession is stopped by an interrupt has not crashed', async () => {
  const order = protocolOf(
    `protocol Order(role Cook, role Guest) {
      interruptible { do Fetch(Cook, new Runner); soup() from Cook to Guest; } with { leave() by Guest; }
    }
    aux protocol Fetch(role Boss, role Runner) { leeks() from Runner to Boss; }`,
  );
  const clock = new VirtualClock();
  const cast = { Boss: (me: Endpoint) => me.receive(), Runner: (me: Endpoint) => me.sleep(50) };
  const session = createSystem({ clock, recovery: { strategy: 'none' } }).start(order, {
    Cook: { start: async (_, me) => void (await me.spawn(cast)), on: { leave: () => 'left alone' } },
    Guest: (me) => me.scope((me) => me.sleep(1).then(() => me.interrupt('leave'))),
  });
  expect((await clock.until(session.done)).Cook).toBe('left alone');
});

it.each([
  ['none', (sent: Promise<void>[]) => void sent],
  ['the first', (sent: Promise<void>[]) => sent[0]],
  ['the last', (sent: Promise<void>[]) => sent[1]],
])('an interrupt that overtakes sends which are held back is handled once, if %s is awaited', async (_, awaited) => {
  const brew = protocolOf(`protocol Brew(role Pot, role Cup) {
    interruptible { [@Pot: x >= 10ms] tea() from Pot to Cup; milk() from Pot to Cup; } with { enough() by Cup; }
    bill() from Pot to Cup;
  }`);
  const clock = new VirtualClock();
  const session = createSystem({ clock, recovery: { strategy: 'none' } }).start(brew, {
    Pot: {
      state: 0,
      start: (_, me) => awaited([me.send('Cup', 'tea'), me.send('Cup', 'milk')]),
      on: { enough: (count: number, _, me) => me.send('Cup', 'bill').then(() => count + 1) },
    },
    Cup: (me) => me.scope((me) => me.sleep(1).then(() => me.interrupt('enough'))).then(() => me.receive()),
  });
  expect(await clock.until(session.done)).toMatchObject({ Pot: 1, Cup: { label: 'bill' } });
});

it.each([
  ['a message', 'ring() from Guest to Desk;', (me: Endpoint) => me.send('Desk', 'ring')],
  [
    'an interrupt',
    'interruptible { key() from Guest to Desk; } with { ring() by Guest; }',
    (me: Endpoint) => me.scope((me) => me.interrupt('ring')),
  ],
])('after %s, a replay is allowed the same steps in the same order', async (_, ringing, ring) => {
  const hotel = protocolOf(`protocol Hotel(role Desk, role Guest) {
    par { interruptible { map() from Desk to Guest; } with { closed() by Desk; } tip() from Desk to Guest; }
    and { ${ringing} hello() from Desk to Guest; }
    bye() from Guest to Desk;
  }`);
  for (const pause of [0, 5]) {
    const clock = new VirtualClock();
    const offered: string[][] = [];
    const session = createSystem({ clock, recovery: { strategy: 'retry' } }).start(hotel, {
      Desk: {
        start: (_, me) => me.send('Guest', 'map').then(() => me.sleep(2)),
        on: {
          ring(_, __, me) {
            offered.push(me.allowed().map(({ label }) => label));
            void me.send('Guest', 'tip');
            void me.send('Guest', 'hello');
          },
          bye() {
            if (offered.length === 1) throw new Error('The bell fell off.');
          },
        },
      },
      async Guest(me) {
        const tipped = (me: Endpoint) => me.scope((me) => me.receive()).then(() => me.receive());
        await me.par([
          tipped,
          (me) =>
            me
              .sleep(pause)
              .then(() => ring(me))
              .then(() => me.receive()),
        ]);
        await me.send('Desk', 'bye');
      },
    });
    await clock.until(session.done);
    expect(offered).toEqual(Array(2).fill(['tip', 'hello']));
  }
});

it('a replay gives an interrupt to the second of two scopes that have the same one', async () => {
  const protocol = protocolOf(`protocol P(role A, role B) {
    interruptible { one() from A to B; } with { stop() by B; }
    interruptible { rec L { two() from A to B; continue L; } } with { stop() by B; }
    bye() from B to A;
  }`);
  let runs = 0;
  const B = async (me: Endpoint) => {
    await me.scope((inner) => inner.receive());
    await me.scope((inner) => inner.interrupt('stop'));
    if (runs++ === 0) throw new Error('oops');
    await me.send('A', 'bye');
  };
  const A = { start: (_: unknown, me: Endpoint) => me.send('B', 'one'), on: { stop() {}, bye: () => 'bye' }, cues: {} };
  const session = createSystem({ recovery: 'retry' }).start(protocol, { A, B });
  let crashes = 0;
  session.observe(
    (event) => event.type === 'receive' && event.label === 'stop' && crashes++ === 0 && session.kill('A'),
  );
  expect((await session.done)['A']).toBe('bye');
});
