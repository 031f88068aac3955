import { expect, test } from 'vitest';
import { assign, createMachine, emit } from 'xstate';
import type { Endpoint } from '../../../runtime/index.js';
import { xstateRole } from '../../../runtime/xstate/index.js';
import { protocolOf } from '../../support/compile.js';
import { buyer, Quote } from './session-contract.js';
import { inMemory, network, until } from './support.js';

test('an XState machine is taken over from its snapshot', async () => {
  const Sum = protocolOf(`global protocol Sum(role Client, role Adder) {
    rec L {
      choice at Client { add(n: int) from Client to Adder; sum(total: int) from Adder to Client; continue L; }
      or { bye() from Client to Adder; }
    }
  }`);
  const adder = (seen: number[]) => {
    const add = assign(({ context, event }) => (seen.push(event['n']), { total: context['total'] + event['n'] }));
    const answer = emit(({ context }) => ({ type: 'sum', total: context['total'] }));
    const states = { ready: { on: { add: { actions: [add, answer] }, bye: 'gone' } }, gone: { type: 'final' } };
    return xstateRole(createMachine({ context: { total: 0 }, initial: 'ready', states } as never));
  };
  const { node } = network(inMemory);
  const [a, b] = [await node('a'), await node('b')];
  const seenAfter: number[] = [];
  b.register(Sum, 'Adder', adder([]));
  const Client = async (me: Endpoint) => {
    const totals = [];
    for (const n of [1, 2, 3, 4]) {
      if (n === 4) await b.close().then(() => a.register(Sum, 'Adder', adder(seenAfter)));
      await me.send('Adder', 'add', n);
      totals.push((await me.receive()).payload[0]);
    }
    await me.send('Adder', 'bye');
    return totals;
  };
  expect((await a.start(Sum, { Client }).done)['Client']).toEqual([1, 3, 6, 10]);
  expect(seenAfter).not.toContain(1);
});

test('an actor holds a role in a session of another process, and is cued in it', async () => {
  const { node } = network(inMemory);
  const [a, b] = [await node('a'), await node('b')];
  const shop = b.actor({ state: { price: 7 } });
  b.register(
    Quote,
    'Seller',
    shop.play({ on: { ask() {} }, cues: { answer: (_, __, me) => me.send('Buyer', 'price', shop.state.price) } }),
  );
  const session = a.start(Quote, { Buyer: buyer });
  await until(() => shop.engagements().length > 0);
  shop.engagements()[0]!.cue('answer');
  expect(await session.done).toMatchObject({ Buyer: 7 });
  await until(() => shop.engagements().length === 0);
});
