import './stubs.js';
import { createSystem, savepoint } from 'scribble-ts/runtime';
import { createSimulator } from 'scribble-ts/testing';
import { describe, expect, expectTypeOf, test } from 'vitest';
import { Backup } from './generated/Backup.js';
import { Feed, type SourceEntersLive, type SourceSendsItem } from './generated/Feed.js';
import { Job } from './generated/Job.js';
import { Till, type TillAwaitsAddOrPay } from './generated/Till.js';
import { Trip } from './generated/Trip.js';
import { Vote } from './generated/Vote.js';

const system = createSystem();

test('par gives a typed value for each branch', async () => {
  const session = system.start(Trip, {
    async Agent(me) {
      const { values, next } = await me.par([
        async (flight) => {
          const { payload, next } = await flight.send('Airline', 'flight').receive();
          return next.end(payload[0]);
        },
        async (room) => {
          const { payload, next } = await room.send('Hotel', 'room').receive();
          return next.end(payload[0]);
        },
      ]);
      expectTypeOf(values).toEqualTypeOf<[number, string]>();
      return next.send('Airline', 'book').end(values);
    },
    Airline: async (me) => (await (await me.receive()).next.send('Agent', 'fare', 90).receive()).next,
    Hotel: async (me) => (await me.receive()).next.send('Agent', 'name', 'Ritz'),
  });
  expect((await session.done).Agent).toEqual([90, 'Ritz']);
});

const reader = (wanted: number) =>
  Feed.role('Reader', async (me) => {
    const items: number[] = [];
    const outcome = await me.send('Source', 'open').scope(async (state, interrupt) => {
      for (;;) {
        const { payload, next } = await state.receive();
        if (items.push(payload[0]) === wanted) return interrupt('enough', wanted);
        state = await next.send('Source', 'ack');
      }
    });
    return (await outcome.next.receive()).next.end({ items, by: outcome.from });
  });

describe('a scope', () => {
  const source = Feed.role('Source', async (me) => {
    const outcome = await (
      await me.receive()
    ).next.scope(async (state, interrupt) => {
      for (const item of [1, 2, 3]) state = (await state.send('Reader', 'item', item).receive()).next;
      return interrupt('dry');
    });
    return outcome.next.send('Reader', 'bye').end(outcome.label === 'enough' ? outcome.payload[0] : 'dry');
  });

  test('tells each role who ended it', async () => {
    expect(await system.start(Feed, { Reader: reader(2), Source: source }).done).toEqual({
      Reader: { items: [1, 2], by: 'Reader' },
      Source: 2,
    });
    expect(await system.start(Feed, { Reader: reader(9), Source: source }).done).toMatchObject({
      Reader: { by: 'Source' },
      Source: 'dry',
    });
  });

  test.each([
    [100, { Boss: 7, Worker: 'finished' }],
    [5000, { Boss: 'cancel', Worker: 'aborted' }],
  ])('completes or aborts work of %i ms', async (work, results) => {
    const simulator = createSimulator({ seed: 1 });
    const session = simulator.system.start(Job, {
      async Boss(me) {
        const outcome = await me.scope(async (state, interrupt) => {
          state.sleep(1000).then(
            () => interrupt('cancel'),
            () => {},
          );
          const { payload, next } = await state.receive();
          return next.end(payload[0]);
        });
        return outcome.next.end(outcome.interrupted ? outcome.label : outcome.value);
      },
      async Worker(me) {
        let signal!: AbortSignal;
        const outcome = await me.scope(async (state) => {
          ({ signal } = state);
          await state.sleep(work);
          return state.send('Boss', 'result', 7);
        });
        return outcome.next.end(outcome.interrupted && signal.aborted ? 'aborted' : 'finished');
      },
    });
    expect(await simulator.run(session)).toEqual(results);
  });
});

test.each([
  [false, { Store: 'copied', Main: [], Spare: undefined }],
  [true, { Store: 1, Main: undefined, Spare: 'data' }],
])('try runs the handler for a crash: %s', async (crashes, results) => {
  const session = system.start(
    Backup,
    {
      async Store(me) {
        const { value, next } = await me.try(
          async (state) => (await state.send('Main', 'copy', 'data').receive()).next.end('copied'),
          { Main: (state, crashed) => state.send('Spare', 'copy', 'data').end(crashed.length) },
        );
        expectTypeOf(value).toEqualTypeOf<string | number>();
        return next.end(value);
      },
      async Main(me) {
        const { crashed, next } = await me.try(async (state) => {
          const { next } = await state.receive();
          if (crashes) throw new Error('disk full');
          return next.send('Store', 'copied');
        }, {});
        return next.end(crashed);
      },
      async Spare(me) {
        const { value, next } = await me.try((state) => state, {
          async Main(state) {
            const { payload, next } = await state.receive();
            return next.end(payload[0]);
          },
        });
        return next.end(value);
      },
    },
    { recovery: 'none' },
  );
  expect(await session.done).toEqual(results);
});

test.each([
  [0, 'heard 1'],
  [1, 'silence'],
])('a loop ends with an exit when %i of its messages are lost', async (drop, verdict) => {
  const simulator = createSimulator({ seed: 1, faults: { drop } });
  const session = simulator.system.start(Vote, {
    async Chair(me) {
      const { next } = await me.send('Voter', 'go').loop(async (state, exit) => {
        const vote = await state.receive('Voter', { patience: 200 });
        return exit(vote.missed ? 'silence' : `heard ${vote.payload[0]}`);
      });
      return next;
    },
    async Voter(me) {
      const { payload, next } = await (
        await me.receive()
      ).next.loop(async (state) => {
        for (;;) {
          state = await state.send('Chair', 'vote', 1);
          await state.sleep(50);
        }
      });
      return next.end(payload[0]);
    },
  });
  expect((await simulator.run(session)).Voter).toBe(verdict);
});

describe('after a crash', () => {
  const shopper = Till.role('Shopper', async (me) => {
    let state = await me.send('Till', 'hello', 'Ada');
    for (const price of [1, 2, 3, 4]) state = (await state.send('Till', 'add', price).receive()).next;
    const { payload, next } = await state.send('Till', 'pay').receive();
    return next.end(payload[0]);
  });

  function crashingTill({ saves, resumes }: { saves: boolean; resumes: boolean }) {
    const head = savepoint<TillAwaitsAddOrPay, number>('head');
    const seen: number[] = [];
    let charges = 0;
    const Code = Till.role('Till', async (me) => {
      let [state, total] = (resumes ? head.resume(me) : undefined) ?? [(await me.receive()).next, 0];
      for (;;) {
        if (saves) head.save(state, total);
        const message = await state.receive();
        if (message.label === 'pay') return message.next.send('Shopper', 'total', total).end({ seen, charges });
        const [price] = message.payload;
        total += await message.next.effect('charge', () => (charges++, price));
        if (seen.push(price) === 3) throw new Error('paper jam');
        state = await message.next.send('Shopper', 'subtotal', total);
      }
    });
    return system.start(Till, { Shopper: shopper, Till: Code }).done;
  }

  test('a role is run again from its start, and its effects are not', async () => {
    const results = await crashingTill({ saves: false, resumes: false });
    expect(results).toEqual({ Shopper: 10, Till: { seen: [1, 2, 3, 1, 2, 3, 4], charges: 4 } });
  });

  test('a role resumes at its savepoint', async () => {
    const results = await crashingTill({ saves: true, resumes: true });
    expect(results).toEqual({ Shopper: 10, Till: { seen: [1, 2, 3, 3, 4], charges: 4 } });
  });

  test('a role that saved cannot ignore its savepoint', async () => {
    await expect(crashingTill({ saves: true, resumes: false })).rejects.toThrow('starts again from the savepoint head');
  });

  function crashingSource(savesOutside: boolean) {
    const outside = savepoint<SourceEntersLive>('outside');
    const inside = savepoint<SourceSendsItem, number>('inside');
    const made: number[] = [];
    const Source = Feed.role('Source', async (me) => {
      const [live] = outside.resume(me) ?? [(await me.receive()).next];
      if (savesOutside) outside.save(live);
      const { next } = await live.scope(async (first) => {
        let [state, item] = inside.resume(first) ?? [first, 1];
        for (;;) {
          inside.save(state, item);
          if (made.push(item) === 3) throw new Error('sensor fault');
          state = (await state.send('Reader', 'item', item++).receive()).next;
        }
      });
      return next.send('Reader', 'bye').end(made);
    });
    return system.start(Feed, { Reader: reader(4), Source }).done;
  }

  test('a role resumes inside a scope', async () => {
    const { Reader, Source } = await crashingSource(true);
    expect(Reader.items).toEqual([1, 2, 3, 4]);
    expect(Source.filter((item) => item === 1)).toEqual([1]);
    expect(Source.filter((item) => item === 3)).toEqual([3, 3]);
  });

  test('a savepoint in a scope needs one before it', async () => {
    await expect(crashingSource(false)).rejects.toThrow('must also save just before it enters');
  });
});
