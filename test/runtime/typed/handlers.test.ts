import './stubs.js';
import { createSystem, delegated } from 'scribble-ts/runtime';
import { createSimulator } from 'scribble-ts/testing';
import { expect, expectTypeOf, test } from 'vitest';
import { Backup } from './generated/Backup.js';
import { Broker } from './generated/Broker.js';
import { Dial } from './generated/Dial.js';
import { Feed } from './generated/Feed.js';
import { Lobby } from './generated/Lobby.js';
import { Quote } from './generated/Quote.js';
import { Referral } from './generated/Referral.js';
import { Scatter } from './generated/Scatter.js';
import { Till } from './generated/Till.js';
import { Trip } from './generated/Trip.js';
import { Vote } from './generated/Vote.js';

const system = createSystem();

const seller = Quote.role('Seller', {
  on: { ask: (_, { payload }, me) => me.send('Buyer', 'price', payload[0].length) },
});

const buyer = (item: string) =>
  Quote.role('Buyer', {
    state: 0,
    start: (_, me) => me.send('Seller', 'ask', item),
    on: { price: (_, { payload }) => payload[0] },
  });

test('handlers thread an inferred state, and take cues', async () => {
  const session = system.start(Till, {
    Shopper: {
      state: [] as number[],
      start: (_, me) => me.send('Till', 'hello', 'Ada'),
      on: {
        subtotal: (seen, { payload }) => [...seen, ...payload],
        total: (seen, { payload }) => [...seen, -payload[0]],
      },
      cues: {
        pick: (_, [price]: [price: number], me) => me.send('Till', 'add', price),
        leave: (_, __, me) => me.send('Till', 'pay'),
      },
    },
    Till: {
      state: { name: '', total: 0 },
      on: {
        hello: (state, { payload: [name] }) => ({ ...state, name }),
        async add(state, { payload: [price] }, me) {
          await me.send('Shopper', 'subtotal', (state.total += price));
        },
        pay: ({ total }, _, me) => me.send('Shopper', 'total', total),
      },
    },
  });
  session.cue('Shopper', 'pick', 2);
  session.cue('Shopper', 'pick', 3);
  session.cue('Shopper', 'leave');
  const results = await session.done;
  expectTypeOf(results).toEqualTypeOf<{ Shopper: number[]; Till: { name: string; total: number } }>();
  expect(results).toEqual({ Shopper: [2, 5, -5], Till: { name: 'Ada', total: 5 } });
});

test('an actor plays typed roles in many sessions', async () => {
  const shop = system.actor({ state: { sold: 0 } });
  const selling = Quote.role('Seller', {
    state: 0,
    on: { ask: (_, __, me) => me.send('Buyer', 'price', ++shop.state.sold).then(() => shop.state.sold) },
  });
  const first = await system.start(Quote, { Buyer: buyer('tea'), Seller: shop.play(selling) }).done;
  expectTypeOf(first).toEqualTypeOf<{ Buyer: number; Seller: number }>();

  const inline = system.start(Quote, {
    Buyer: buyer('tea'),
    Seller: shop.play(async (me) => (await me.receive()).next.send('Buyer', 'price', ++shop.state.sold)),
  });
  expect((await inline.done).Buyer).toBe(2);

  const withdraw = system.register(Quote, 'Seller', shop.play(selling));
  const invited = await system.start(Quote, { Buyer: buyer('tea') }).done;
  withdraw();
  expect([first.Buyer, invited.Buyer]).toEqual([1, 3]);
});

test('handlers are registered with an inferred state', async () => {
  const withdraw = system.register(Quote, 'Seller', {
    state: { price: 8 },
    on: { ask: ({ price }, _, me) => me.send('Buyer', 'price', price) },
  });
  expect((await system.start(Quote, { Buyer: buyer('tea') }).done).Buyer).toBe(8);
  withdraw();
});

test('handlers connect, accept and disconnect', async () => {
  const session = system.start(Dial, {
    Caller: {
      state: [] as unknown[],
      start: (_, me) => me.connect('Callee', 'ring', 2),
      on: { HELLO: (_, { payload }, me) => me.disconnect('Callee').then(() => payload) },
    },
    Callee: {
      on: {
        async ring(_, { payload }, me) {
          await me.send('Caller', 'HELLO', ...payload);
          await me.disconnect('Caller');
        },
      },
    },
  });
  expect((await session.done).Caller).toEqual([2]);
});

test('an introduction has the empty label', async () => {
  const session = system.start(Referral, {
    Patient: {
      state: '',
      start: (_, me) => me.send('Doctor', 'symptom', 'cough'),
      on: { advice: (_, m) => m.payload[0] },
    },
    Doctor: {
      on: {
        async symptom(_, { payload }, me) {
          await me.connect('Expert');
          await me.send('Expert', 'refer', ...payload);
        },
      },
    },
    Expert: {
      state: '',
      on: { '': (_, { from }) => from, refer: (doctor, _, me) => me.send('Patient', 'advice', `see the ${doctor}`) },
    },
  });
  expect((await session.done).Patient).toBe('see the Doctor');
});

test('handlers send and receive delegated states', async () => {
  let paid;
  const session = system.start(Quote, {
    async Buyer(quote) {
      const lobby = system.start(Lobby, {
        Host: { start: (_, me) => me.send('Guest', 'seat', quote), on: {} },
        Guest: {
          state: 0,
          on: { seat: async (_, { payload }) => (await payload[0].send('Seller', 'ask', 'rum').receive()).payload[0] },
        },
      });
      paid = (await lobby.done).Guest;
      return delegated(quote);
    },
    Seller: seller,
  });
  await session.done;
  expect(paid).toBe(3);
});

test('handlers spawn typed roles', async () => {
  const session = system.start(Broker, {
    Client: { state: 0, start: (_, me) => me.send('Agent', 'find', 'cocoa'), on: { found: (_, m) => m.payload[0] } },
    Agent: {
      on: {
        async find(_, { payload }, me) {
          const results = await me.spawn({
            Buyer: buyer(payload[0]),
            Seller: async (shop) => (await shop.receive()).next.send('Buyer', 'price', 5),
          });
          await me.send('Client', 'found', results.Buyer);
        },
      },
    },
  });
  expect((await session.done).Client).toBe(5);
});

test('handlers take the branches of a par as they come', async () => {
  const session = system.start(Trip, {
    Agent: {
      state: 0,
      start(_, me) {
        void me.send('Hotel', 'room');
        void me.send('Airline', 'flight');
      },
      on: {
        fare: async (count, _, me) => (count === 1 ? me.send('Airline', 'book') : 1),
        name: async (count, _, me) => (count === 1 ? me.send('Airline', 'book') : 1),
      },
    },
    Airline: { state: false, on: { flight: (_, __, me) => me.send('Agent', 'fare', 90), book: () => true } },
    Hotel: { on: { room: (_, __, me) => me.send('Agent', 'name', 'Ritz') } },
  });
  expect((await session.done).Airline).toBe(true);
});

test('handlers throw and catch interrupts', async () => {
  const session = system.start(Feed, {
    Reader: {
      start: (_, me) => me.send('Source', 'open'),
      on: {
        item: (_, { payload: [n] }, me) => (n < 3 ? me.send('Source', 'ack') : me.interrupt('enough', n)),
        dry() {},
        bye() {},
      },
    },
    Source: {
      state: 1,
      on: {
        open: (n, _, me) => me.send('Reader', 'item', n),
        ack: (n, _, me) => me.send('Reader', 'item', n + 1).then(() => n + 1),
        enough: (_, { payload }, me) => me.send('Reader', 'bye').then(() => -payload[0]),
      },
    },
  });
  expect((await session.done).Source).toBe(-3);
});

test('handlers carry on when a role is gone', async () => {
  const session = system.start(
    Backup,
    {
      Store: {
        start: (_, me) => me.send('Main', 'copy', 'data'),
        on: { copied() {} },
        crashed: (_, roles, me) => me.send('Spare', 'copy', `data of ${roles.join()}`),
      },
      Main: { on: { copy: () => Promise.reject(new Error('disk full')) } },
      Spare: { state: '', on: { copy: (_, { payload }) => payload[0] } },
    },
    { recovery: 'none' },
  );
  expect((await session.done).Spare).toBe('data of Main');
});

test('handlers see missed messages and exit a loop', async () => {
  const simulator = createSimulator({ seed: 1, faults: { drop: 1 } });
  const session = simulator.system.start(Vote, {
    Chair: {
      start: (_, me) => me.send('Voter', 'go'),
      on: { vote: (_, vote, me) => me.interrupt('exit', vote.missed ? 'silence' : vote.payload[0].toFixed()) },
    },
    Voter: {
      state: '',
      on: { go: (_, __, me) => me.send('Chair', 'vote', 1), off() {}, exit: (_, { payload }) => payload[0] },
      cues: {},
    },
  });
  expect((await simulator.run(session)).Voter).toBe('silence');
});

test('one set of handlers serves a family, and is brought back after a crash', async () => {
  const runs: number[] = [];
  const session = system.start(
    Scatter,
    {
      Master: {
        state: [] as number[],
        start(_, me) {
          for (const worker of me.members('W')) void me.send(worker, 'job', 10);
        },
        on: {
          result(results, { payload }, me) {
            if (results.push(payload[0]) === 4)
              for (const worker of me.members('W')) void me.send(worker, 'stop', 'done');
          },
        },
      },
      W: {
        on: {
          async job(_, { payload }, me) {
            if (runs.push(me.index) === 4) throw new Error('flaky');
            await me.send('Master', 'result', payload[0] * me.index);
          },
          stop() {},
        },
      },
    },
    { recovery: 'retry' },
  );
  expect((await session.done).Master).toEqual([10, 20, 30, 40]);
  expect(runs).toEqual([1, 2, 3, 4, 4]);
});
