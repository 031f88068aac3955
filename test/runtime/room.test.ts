import { expect, it } from 'vitest';
import { createSystem, type Endpoint, type Handlers } from '../../runtime/index.js';
import { VirtualClock } from '../../runtime/testing/index.js';
import { protocolOf } from '../support/compile.js';
import { inMemory, network } from './cluster/support.js';

const stream = (from: string, to: string) =>
  `{ rec L { choice at ${from} { part() from ${from} to ${to}; continue L; } or { last() from ${from} to ${to}; } } }`;
const swap = protocolOf(`protocol Swap(role A, role B) { par ${stream('A', 'B')} and ${stream('B', 'A')} }`);
const PARTS = 40;

async function pour(me: Endpoint, to: string, awaits = true) {
  for (let part = 0; part < PARTS; part++) {
    const sent = me.send(to, 'part');
    if (awaits) await sent;
  }
  void me.send(to, 'last');
}
const counting = { state: 0, on: { part: (count: number) => count + 1, last() {} } };
const pouring = (to: string, awaits = true): Handlers<number> => ({
  ...counting,
  start: (_, me) => pour(me, to, awaits),
});

function run(...[protocol, roles]: [typeof swap, Record<string, Handlers<number> | ((me: Endpoint) => unknown)>]) {
  const clock = new VirtualClock();
  return clock.until(createSystem({ clock, mailboxSize: 3 }).start(protocol, roles).done);
}

it.each([true, false])('handlers that fill each other’s mailboxes in a par go on (awaiting: %s)', async (awaits) => {
  expect(await run(swap, { A: pouring('B', awaits), B: pouring('A', awaits) })).toEqual({ A: PARTS, B: PARTS });
});

it('they do so in two processes', async () => {
  const { node } = network(inMemory, { mailboxSize: 3 });
  const [a, b] = [await node('a'), await node('b')];
  b.register(swap, 'B', pouring('A'));
  expect((await a.start(swap, { A: pouring('B') }).done).A).toBe(PARTS);
});

it('they do so when the receiver waits for a third role, which is held up', async () => {
  const ring = protocolOf(`protocol Ring(role A, role B, role C) {
    par { ready() from C to B; ${stream('A', 'B').slice(1)} and ${stream('D', 'A').replaceAll('D', 'C')} }`);
  const C: Handlers<number> = { on: {}, start: (_, me) => pour(me, 'A').then(() => me.send('B', 'ready')) };
  const B = { ...counting, on: { ...counting.on, ready() {} } };
  expect(await run(ring, { A: pouring('B'), B, C })).toMatchObject({ A: PARTS, B: PARTS });
});

it('a receiver that is only slow still holds a relay and its source back', async () => {
  const relay = protocolOf(
    `protocol Relay(role A, role B, role C) { par ${stream('A', 'B')} and ${stream('B', 'C')} }`,
  );
  let [passed, taken, lead] = [0, 0, 0];
  const pass = (_: number, { label }: { label: string }, me: Endpoint) => (passed++, me.send('C', label));
  const part = (_: number, __: unknown, me: Endpoint) => ((lead = Math.max(lead, passed - ++taken)), me.sleep(1));
  await run(relay, { A: (me) => pour(me, 'B'), B: { on: { part: pass, last: pass } }, C: { on: { part, last() {} } } });
  expect(taken).toBe(PARTS);
  expect(lead).toBeLessThanOrEqual(3);
});

it('a sender goes on when the messages that filled the channel are dropped', async () => {
  const news = protocolOf(`protocol News(role A, role B, role C) {
    interruptible { ping() from B to C; ${'part() from A to B;'.repeat(3)} } with { full() by C; }
    last() from A to B;
  }`);
  const A: Handlers = {
    start: (_, me) => [1, 2, 3].map(() => me.send('B', 'part')).at(-1),
    on: { full: (_, __, me) => me.send('B', 'last') },
  };
  // Its send meets the interrupt, which ends the scope.
  const ping = (me: Endpoint) =>
    me
      .sleep(5)
      .catch(() => {})
      .then(() => me.send('C', 'ping'));
  const B: Handlers = { start: (_, me) => ping(me), on: { full() {}, last: () => 'last' } };
  const C = (me: Endpoint) => me.scope((me) => me.sleep(1).then(() => me.interrupt('full')));
  expect((await run(news, { A, B, C })).B).toBe('last');
});

it.each([
  ['send', '', ''],
  ['receive', 'go() from D to B;', 'go() from D to C;'],
])('handlers that fill the mailbox of one who waits for their other branch go on to %s there', async (_, goB, goC) => {
  const cross = protocolOf(`protocol Cross(role A, role B, role C${goB && ', role D'}) {
    par { ${goB} ready() from B to A; ${stream('C', 'A').slice(1)} and { ${goC} ready() from C to A; ${stream('B', 'A').slice(1)} }`);
  const ready = (me: Endpoint) => (me.canSend('A', 'ready') ? me.send('A', 'ready') : undefined);
  const pourer: Handlers<number> = {
    start: (_, me) => pour(me, 'A').then(() => ready(me)),
    on: { go: (_, __, me) => ready(me) },
  };
  const D = (me: Endpoint) => me.sleep(1).then(() => Promise.all([me.send('B', 'go'), me.send('C', 'go')]));
  const A = { ...counting, on: { ...counting.on, ready() {} } };
  expect((await run(cross, { A, B: pourer, C: pourer, ...(goB && { D }) })).A).toBe(2 * PARTS);
});
