import './stubs.js';
import { createSystem, delegated, untyped, UsageError, type Done } from 'scribble-ts/runtime';
import { createSimulator } from 'scribble-ts/testing';
import { describe, expect, expectTypeOf, test } from 'vitest';
import { Broker } from './generated/Broker.js';
import { delete_ } from './generated/delete.js';
import { Dial } from './generated/Dial.js';
import { Either } from './generated/Either.js';
import { Fib, type ChildStart } from './generated/Fib.js';
import { Lobby } from './generated/Lobby.js';
import { Ordering } from './generated/Ordering.js';
import { Quote } from './generated/Quote.js';
import { Referral } from './generated/Referral.js';
import { Till } from './generated/Till.js';
import { Timed } from './generated/Timed.js';

const system = createSystem();

const buyer = Quote.role('Buyer', async (me) => {
  const { payload, next } = await me.send('Seller', 'ask', 'tea').receive();
  return next.end(payload[0]);
});

const seller = Quote.role('Seller', async (me) => {
  const { payload, next } = await me.receive('Buyer');
  return next.send('Buyer', 'price', payload[0].length);
});

describe('states', () => {
  test('lead to a typed result', async () => {
    const results = await system.start(Quote, { Buyer: buyer, Seller: seller }).done;
    expectTypeOf(results).toEqualTypeOf<{ Buyer: number; Seller: undefined }>();
    expect(results).toEqual({ Buyer: 3, Seller: undefined });
  });

  test('follow a loop with a choice, long enough for sends to wait their turn', async () => {
    const session = system.start(Till, {
      async Shopper(me) {
        let state = await me.send('Till', 'hello', 'Ada');
        for (let price = 1; price <= 3000; price++) state = (await state.send('Till', 'add', price).receive()).next;
        const { payload, next } = await state.send('Till', 'pay').receive();
        return next.end(payload[0]);
      },
      async Till(me) {
        let message = await (await me.receive()).next.receive();
        let total = 0;
        while (message.label === 'add') {
          total += message.payload[0];
          message = await message.next.send('Shopper', 'subtotal', total).receive();
        }
        return message.next.send('Shopper', 'total', total).end('paid');
      },
    });
    expect(await session.done).toEqual({ Shopper: 4_501_500, Till: 'paid' });
  });

  test('wait for whichever peer the choice picks', async () => {
    const session = system.start(Either, {
      A: (me) => me.send('B', 'relay'),
      async B(me) {
        const message = await me.receive();
        return message.label === 'direct' ? message.next : message.next.send('C', 'word', 'hi');
      },
      async C(me) {
        const { from, next } = await me.receive();
        return next.end(from);
      },
    });
    expect((await session.done).C).toBe('B');
  });

  test('cannot be used twice, and that is not retried', async () => {
    let runs = 0;
    const session = system.start(Till, {
      async Shopper(me) {
        runs++;
        const state = await me.send('Till', 'hello', 'Ada');
        await state.send('Till', 'add', 1).receive();
        return (await state.send('Till', 'pay').receive()).next;
      },
      Till: { on: { hello() {}, add: (_, __, me) => me.send('Shopper', 'subtotal', 1), pay() {} } },
    });
    await expect(session.done).rejects.toThrow(UsageError);
    await expect(session.done).rejects.toThrow('Shopper has used this state already');
    expect(runs).toBe(1);
  });

  test('stay usable when the monitor refuses a send', async () => {
    const session = system.start(Quote, {
      Buyer: buyer,
      async Seller(me) {
        const { next } = await me.receive();
        try {
          return await next.send('Buyer', 'price', -1).end('sent');
        } catch (error) {
          return next.send('Buyer', 'price', 1).end((error as { code: string }).code);
        }
      },
    });
    expect(await session.done).toEqual({ Buyer: 1, Seller: 'assertion-failed' });
  });

  test('keep the order and the payloads of sends that wait for their window', async () => {
    const simulator = createSimulator({ seed: 1, latency: [0, 0] });
    const session = simulator.system.start(Timed, {
      async A(me) {
        const left = me.timeLeft();
        const values = [1, 2];
        const sent = me.send('B', 'first').send('B', 'second', values);
        values.push(3);
        await sent.sleep(500);
        return sent.end([left, simulator.clock.now()]);
      },
      async B(me) {
        const { payload, next } = await (await me.receive()).next.receive();
        return next.end(payload[0]);
      },
    });
    expect(await simulator.run(session)).toEqual({ A: [2000, 1500], B: [1, 2] });
  });

  test('a send that waits cannot be used twice either', async () => {
    const simulator = createSimulator({ seed: 1 });
    const session = simulator.system.start(Timed, {
      async A(me) {
        const waiting = me.send('B', 'first');
        await waiting.send('B', 'second', []);
        return (await waiting).send('B', 'second', []);
      },
      B: { on: { first() {}, second() {} } },
    });
    await expect(simulator.run(session)).rejects.toThrow('A has used this state already');
  });

  test('carry any name', async () => {
    const session = system.start(delete_, {
      async ['__proto__'](me) {
        const { payload, next } = await me.send('constructor', '__proto__', 'a', 1, null).receive();
        return next.end(payload[0]);
      },
      constructor: { on: { ['__proto__']: (_, __, me) => me.send('then', 'Then') } },
      then: {
        state: '',
        on: { then() {}, new() {}, Then: (_, { label }, me) => me.send('Then', 'constructor').then(() => label) },
      },
      Then: async (me) => (await me.receive()).next.send('200', '200', 200),
      200: { on: { 200: (_, __, me) => me.send('Käufer', 'delete') } },
      Käufer: async (me) => (await me.receive()).next.send('__proto__', '价格', '三'),
    });
    const results = await session.done;
    expect([results['__proto__'], results.then]).toEqual(['三', 'Then']);
  });
});

describe('connections', () => {
  test('open and close', async () => {
    const session = system.start(Dial, {
      async Caller(me) {
        const { payload, next } = await me.connect('Callee', 'ring', 2).receive();
        return next.disconnect('Callee').end(payload);
      },
      async Callee(me) {
        const { payload, next } = await me.accept('Caller');
        return next.send('Caller', 'HELLO', payload[0], 'times').disconnect('Caller');
      },
    });
    expect((await session.done).Caller).toEqual([2, 'times']);
  });

  test('bring in a role that is introduced', async () => {
    const session = system.start(Referral, {
      async Patient(me) {
        const { payload, next } = await me.send('Doctor', 'symptom', 'cough').receive();
        return next.end(payload[0]);
      },
      async Doctor(me) {
        const { payload, next } = await me.receive();
        return next.connect('Expert').send('Expert', 'refer', payload[0]);
      },
      async Expert(me) {
        const { payload, next } = await (await me.accept()).next.receive();
        return next.send('Patient', 'advice', `tea for ${payload[0]}`).end(1);
      },
    });
    const results = await session.done;
    expectTypeOf(results.Expert).toEqualTypeOf<number | undefined>();
    expect(results).toEqual({ Patient: 'tea for cough', Doctor: undefined, Expert: 1 });
  });
});

test('a state is delegated as a payload', async () => {
  let paid;
  const session = system.start(Quote, {
    async Buyer(quote) {
      const lobby = system.start(Lobby, {
        Host: (me) => me.send('Guest', 'seat', quote),
        async Guest(me) {
          const { payload, next } = await me.receive();
          const price = await payload[0].send('Seller', 'ask', 'coffee').receive();
          return next.end(price.payload[0]);
        },
      });
      paid = (await lobby.done).Guest;
      expect(() => quote.send('Seller', 'ask', 'tea')).toThrow('used this state already');
      return delegated(quote, 'gave it away');
    },
    Seller: seller,
  });
  expect([(await session.done).Buyer, paid]).toEqual(['gave it away', 6]);
});

test('`delegated` is no way out for a role that still has its state', async () => {
  const session = system.start(Quote, { Buyer: (me) => delegated(me), Seller: seller });
  await expect(session.done).rejects.toThrow('Buyer has not been delegated');
});

describe('subsessions', () => {
  test('take typed roles of the child protocol', async () => {
    const session = system.start(Broker, {
      Client: { state: 0, start: (_, me) => me.send('Agent', 'find', 'tea'), on: { found: (_, m) => m.payload[0] } },
      async Agent(me) {
        const { results, next } = await (await me.receive()).next.spawn({ Buyer: buyer, Seller: seller });
        return next.send('Client', 'found', results.Buyer + 1);
      },
    });
    expect((await session.done).Client).toBe(4);
  });

  test('recurse', async () => {
    const ask = (n: number) =>
      Fib.role('Parent', async (me) => {
        const first = await me.send('Child', 'ask', n).receive();
        const { payload, next } = first.label === 'base' ? first : await first.next.receive();
        return next.end(payload[0]);
      });
    async function child(me: ChildStart): Promise<Done> {
      const { payload, next } = await me.receive();
      const [n] = payload;
      if (n < 2) return next.send('Parent', 'base', n);
      const left = await next.send('Parent', 'deeper').spawn({ Parent: ask(n - 1), Child: child });
      const right = await left.next.spawn({ Parent: ask(n - 2), Child: child });
      return right.next.send('Parent', 'sum', left.results.Parent + right.results.Parent);
    }
    expect((await system.start(Fib, { Parent: ask(10), Child: child }).done).Parent).toBe(55);
  });
});

describe('a role', () => {
  test('may be left to an invitation', async () => {
    const withdraw = system.register(Quote, 'Seller', async (me) =>
      (await me.receive()).next.send('Buyer', 'price', 9),
    );
    const results = await system.start(Quote, { Buyer: buyer }).done;
    withdraw();
    expectTypeOf(results).toEqualTypeOf<{ Buyer: number; Seller: unknown }>();
    expect(results.Buyer).toBe(9);
  });

  test('may be untyped, and then fits the untyped protocol too', async () => {
    const plain = untyped(async (me) => {
      await me.receive();
      await me.send('Buyer', 'price', 7);
      return me.role.length;
    });
    const results = await system.start(Quote, { Buyer: buyer, Seller: plain }).done;
    expectTypeOf(results.Seller).toEqualTypeOf<number>();
    expect(results).toEqual({ Buyer: 7, Seller: 6 });

    const session = system.start(Quote.compiled, {
      Buyer: system.actor().play((me) => me.send('Seller', 'ask', 'tea').then(() => me.receive())),
      Seller: plain,
    });
    expect((await session.done)['Seller']).toBe(6);
  });

  test('that is no role is refused', () => {
    expect(() => system.start(Quote, { Buyer: 3 as never })).toThrow('Buyer must be an async function');
    expect(() => system.start(Quote, { Buyer: {} as never })).toThrow('Buyer must be an async function');
  });
});

test('validators and predicates are typed by the protocol', async () => {
  const order = (item: string, serials: number[]) =>
    system.start(
      Ordering,
      {
        Shop: async (me) => (await me.send('Depot', 'place', { item, to: [1, 2] }).receive()).next,
        Depot: { on: { place: (_, __, me) => me.send('Shop', 'serials', serials) } },
      },
      {
        validators: { Order: ({ item }) => item !== '', Numbers: (value) => Array.isArray(value) && value.length > 0 },
        predicates: { inStock: (item: string) => item === 'tea' },
      },
    ).done;
  await order('tea', [1]);
  await expect(order('', [1])).rejects.toMatchObject({ code: 'bad-payload', role: 'Shop' });
  await expect(order('rum', [1])).rejects.toMatchObject({ code: 'assertion-failed', role: 'Shop' });
  await expect(order('tea', [])).rejects.toMatchObject({ code: 'bad-payload', role: 'Depot' });
});
