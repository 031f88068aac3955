import './stubs.js';
import { createSystem } from 'scribble-ts/runtime';
import { expect, expectTypeOf, test } from 'vitest';
import { Farm } from './generated/Farm.js';
import { Heat } from './generated/Heat.js';
import { OneByOne } from './generated/OneByOne.js';
import { Pick } from './generated/Pick.js';
import { Ring } from './generated/Ring.js';
import { Scatter } from './generated/Scatter.js';
import { Ticker } from './generated/Ticker.js';

const system = createSystem();

test('a master acts on all members at once, and one member may have code of its own', async () => {
  const session = system.start(Scatter, {
    async Master(me) {
      const { messages, next } = await me.sendEach('W', 'job', (position) => [position + 10]).receiveAll('W');
      return next.sendAll('W', 'stop', 'bye').end(messages.map(({ from, payload }) => `${from}=${payload[0]}`));
    },
    async W(me) {
      const job = await me.receive();
      const stop = await job.next.send('Master', 'result', job.payload[0] * me.index).receive();
      return stop.next.end(stop.payload[0]);
    },
    'W[2]': { state: 0, on: { job: (n, _, me) => me.send('Master', 'result', n), stop: (n) => n + 1 } },
  });
  const results = await session.done;
  expectTypeOf(results['W[2]']).toEqualTypeOf<number>();
  expectTypeOf(results['W[3]']).toEqualTypeOf<string | undefined>();
  expect(results).toEqual({
    Master: ['W[1]=10', 'W[2]=0', 'W[3]=36', 'W[4]=52'],
    'W[1]': 'bye',
    'W[2]': 1,
    'W[3]': 'bye',
    'W[4]': 'bye',
  });
});

test('repeat runs the rounds of a foreach', async () => {
  const session = system.start(OneByOne, {
    async Master(me) {
      const results: number[] = [];
      const rest = await me.repeat(async (state, position) => {
        const { payload, next } = await state.send('W', 'job', position + 1).receive('W');
        results.push(payload[0]);
        return next;
      });
      return rest.sendAll('W', 'stop').end(results);
    },
    W: { on: { job: (_, { payload: [x] }, me) => me.send('Master', 'result', x * x), stop() {} } },
  });
  expect((await session.done).Master).toEqual([1, 4, 9, 16]);
});

test('parEach runs one function for every branch', async () => {
  const session = system.start(Farm, {
    async Master(me) {
      const { values, next } = await me.parEach(async (state, position) => {
        const { payload, next } = await state.send('W', 'job', position).receive();
        return next.end(payload[0]);
      });
      return next.end(values);
    },
    W: { on: { job: (_, { payload }, me) => me.send('Master', 'result', payload[0] * me.index) } },
  });
  expect((await session.done).Master).toEqual([0, 2, 6, 12]);
});

test('what is due tells the first member of a ring from the others', async () => {
  const session = system.start(Ring, {
    async W(me) {
      if (me.due === 'send token to W') {
        const { payload, next } = await me.send('W', 'token', 1).receive();
        return next.end(payload[0]);
      }
      const { payload, next } = await me.receive();
      return next.send('W', 'token', payload[0] * me.index);
    },
  });
  expect((await session.done)['W[1]']).toBe(24);
});

test('members that begin alike are told apart where they differ', async () => {
  const session = system.start(Heat, {
    async Cell(me) {
      const { index } = me;
      if (me.due === 'send right to Cell') {
        const { payload, next } = await me.send('Cell', 'right', index).receive();
        return next.end(payload);
      }
      const { payload, next } = await me.receive();
      if (next.due === 'send left to Cell') return next.send('Cell', 'left', index).end(payload);
      const back = await next.send('Cell', 'right', index).send('Cell', 'left', index).receive();
      return back.next.end([...payload, ...back.payload]);
    },
  });
  expect(Object.values(await session.done)).toEqual([[2], [1, 3], [2, 4], [3]]);
});

test('sendAll stops after one round of an endless loop', async () => {
  const ticks: string[] = [];
  const session = system.start(Ticker, {
    async Clock(me) {
      const { next } = await me.scope(async (state, interrupt) => {
        await state.sendAll('W', 'tick', 1).sendAll('W', 'tick', 2);
        return interrupt('stop');
      });
      return next;
    },
    W: { on: { tick() {}, stop() {} } },
  });
  session.observe(
    (event) => event.type === 'send' && event.label === 'tick' && ticks.push(event.to + event.payload[0]),
  );
  await session.done;
  expect(ticks).toEqual(['W[1]1', 'W[2]1', 'W[3]1', 'W[4]1', 'W[1]2', 'W[2]2', 'W[3]2', 'W[4]2']);
});

test('a role that may pick a member names it', async () => {
  const pick = (member: `W[${number}]`) =>
    system.start(Pick, {
      async Master(me) {
        const { from, next } = await me.connect(member, 'job', 1).receive();
        return next.end(from);
      },
      W: { on: { job: (_, __, me) => me.send('Master', 'result', 1) } },
    }).done;
  expect((await pick('W[3]')).Master).toBe('W[3]');
  await expect(pick('W' as never)).rejects.toThrow('Master may pick any of several members of W');
});
