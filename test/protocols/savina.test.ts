import { describe, expect, it } from 'vitest';
import type { Cast, Endpoint, Handlers, Message } from '../../runtime/index.js';
import { createSimulator } from '../../runtime/testing/index.js';
import { libraryProtocol } from '../support/library.js';

function play(name: string, roles: Cast, params: Record<string, number> = {}, seed = 1) {
  const { system, run } = createSimulator({ seed });
  return run(system.start(libraryProtocol(`savina/${name}`, { params }), roles));
}

const numberIn = ({ payload }: Message) => payload[0] as number;
const peerOf = (me: Endpoint) => me.allowed()[0]!.peer;
const summing = (label: string, others: Handlers<number>['on']): Handlers<number> => ({
  state: 0,
  on: { [label]: (sum, message) => sum + numberIn(message), ...others },
});

it('PingPong', async () => {
  const Ping = async (me: Endpoint) => {
    let sum = 0;
    for (let n = 1; n <= 20; n++) sum += numberIn(await me.send('Pong', 'ping', n).then(() => me.receive()));
    return me.send('Pong', 'stop').then(() => sum);
  };
  const Pong: Handlers = { on: { ping: (_, { payload }, me) => me.send('Ping', 'pong', ...payload), stop() {} } };
  expect((await play('PingPong', { Ping, Pong })).Ping).toBe(210);
});

it('Counting', async () => {
  const Producer = async (me: Endpoint) => {
    for (let n = 1; n <= 100; n++) await me.send('Counter', 'add', n);
    await me.send('Counter', 'retrieve');
    return numberIn(await me.receive());
  };
  const Counter = summing('add', { retrieve: (sum, _, me) => me.send('Producer', 'total', sum) });
  expect((await play('Counting', { Producer, Counter })).Producer).toBe(5050);
});

it('Fibonacci', async () => {
  const parentOf = (n: number) => async (me: Endpoint) => {
    await me.send('Child', 'request', n);
    const first = await me.receive();
    return numberIn(first.label === 'known' ? first : await me.receive());
  };
  async function Child(me: Endpoint): Promise<void> {
    const n = numberIn(await me.receive());
    if (n < 2) return me.send('Parent', 'known', n);
    await me.send('Parent', 'working');
    const children = await me.par((me, index) => me.spawn({ Parent: parentOf(n - 1 - index), Child }));
    await me.send('Parent', 'sum', (children[0]!.Parent as number) + (children[1]!.Parent as number));
  }
  expect((await play('Fibonacci', { Parent: parentOf(9), Child })).Parent).toBe(34);
});

it('Big', async () => {
  const pingNext = (pongs: number, me: Endpoint) => {
    const step = me.allowed().find(({ action, label }) => action === 'send' && label !== 'pong')!;
    return me.send(step.peer, step.label, ...(step.label === 'done' ? [pongs] : [])).then(() => pongs);
  };
  const Actor: Handlers<number> = {
    state: 0,
    start: pingNext,
    on: {
      ping: (_, { from }, me) => me.send(from, 'pong'),
      pong: (pongs, _, me) => pingNext(pongs + 1, me),
      exit() {},
    },
  };
  const Sink = async (me: Endpoint) => {
    const pongs = await me.par(async (me) => numberIn(await me.receive()));
    for (const actor of me.members('Actor')) await me.send(actor, 'exit');
    return pongs;
  };
  expect((await play('Big', { Actor, Sink }, { N: 5 })).Sink).toEqual([4, 4, 4, 4, 4]);
});

it('ThreadRing', async () => {
  const Worker: Handlers<number> = {
    start: (_, me) => (me.index === 1 ? me.send('Worker[2]', 'token', 30) : undefined),
    on: {
      async token(_, message, me) {
        const left = numberIn(message) - 1;
        await (left === 0 ? me.send(peerOf(me), 'stop') : me.send(peerOf(me), 'token', left));
        return left;
      },
      stop: (_state, _message, me) => (me.allowed().length > 0 ? me.send(peerOf(me), 'stop') : undefined),
    },
  };
  expect(Object.values(await play('ThreadRing', { Worker }, { N: 6 }))).toEqual([0, 5, 4, 3, 2, 1]);
});

it('KFork', async () => {
  const Master = (me: Endpoint) =>
    me.par(async (me, index) => {
      for (let n = 0; n < 10; n++) await me.send(peerOf(me), 'data', index + 1);
      await me.send(peerOf(me), 'end');
    });
  const results = await play('KFork', { Master, Worker: summing('data', { end() {} }) }, { K: 4 });
  expect(Object.values(results).slice(1)).toEqual([10, 20, 30, 40]);
});

it('DiningPhilosophers', async () => {
  const eating = new Set<number>();
  let mostAtOnce = 0;
  const Philosopher = async (me: Endpoint) => {
    const seat = me.index!;
    let meals = 0;
    while (meals < 3) {
      await me.send('Arbitrator', 'hungry');
      if ((await me.receive()).label === 'denied') continue;
      expect([eating.has((seat % 5) + 1), eating.has(((seat + 3) % 5) + 1)]).toEqual([false, false]);
      mostAtOnce = Math.max(mostAtOnce, eating.add(seat).size);
      await me.sleep(20);
      eating.delete(seat);
      meals++;
      await me.send('Arbitrator', 'sated');
    }
    return me.send('Arbitrator', 'leave').then(() => meals);
  };
  const forksOf = (from: string, me: Endpoint) =>
    [0, 1].map((side) => (me.members('Philosopher').indexOf(from) + side) % 5);
  const Arbitrator: Handlers<number[]> = {
    state: [],
    on: {
      hungry(taken, { from }, me) {
        const free = !forksOf(from, me).some((fork) => taken.includes(fork));
        void me.send(from, free ? 'eat' : 'denied');
        return free ? [...taken, ...forksOf(from, me)] : taken;
      },
      sated: (taken, { from }, me) => taken.filter((fork) => !forksOf(from, me).includes(fork)),
      leave() {},
    },
  };
  expect(Object.values(await play('DiningPhilosophers', { Arbitrator, Philosopher }))).toEqual([[], 3, 3, 3, 3, 3]);
  expect(mostAtOnce).toBe(2);
});

describe('SleepingBarber', () => {
  const Selector = async (me: Endpoint) => {
    const visits = await me.par(async (me) => {
      const customer = peerOf(me);
      let count = 1;
      while ((await me.send(customer, 'go').then(() => me.receive())).label === 'returned') count++;
      return count;
    });
    return me.send('Room', 'done').then(() => visits);
  };
  const Room: Handlers<string[]> = {
    state: [],
    on: {
      enter(queue, { from }, me) {
        if (queue.length === 2) return me.send(from, 'full');
        void me.send(from, 'wait');
        if (queue.length === 0) void me.send(from, 'next');
        return [...queue, from];
      },
      left: ([, ...queue], _, me) => (void (queue[0] && me.send(queue[0], 'next')), queue),
      done: (_state, _message, me) => me.send('Barber', 'done'),
    },
  };
  const Barber: Handlers<number> = {
    state: 0,
    on: { sit: (cuts, { from }, me) => me.sleep(30).then(() => me.send(from, 'stop').then(() => cuts + 1)), done() {} },
  };
  const Customer: Handlers = {
    on: {
      go: (_state, _message, me) => me.send('Room', 'enter'),
      full: (_state, _message, me) => me.send('Selector', 'returned'),
      wait() {},
      next: (_state, _message, me) => me.send('Barber', 'sit'),
      stop: (_state, _message, me) => me.send('Room', 'left').then(() => me.send('Selector', 'done')),
    },
  };
  const roles = { Selector, Room, Barber, Customer };

  it('cuts every customer once, although some find the room full', async () => {
    const results = await play('SleepingBarber', roles);
    expect(results).toMatchObject({ Barber: 4, Room: [] });
    expect(Math.max(...(results.Selector as number[]))).toBeGreaterThan(1);
  });

  const faulty = (role: Handlers, label: string, ...sends: [to: string, label: string][]): Handlers => ({
    ...role,
    on: { ...role.on, [label]: (_state, _message, me) => sends.forEach(([to, label]) => void me.send(to, label)) },
  });

  it.each([
    [
      'a deadlock',
      { Customer: faulty(Customer, 'full', ['Room', 'returned']) },
      /^Customer\[\d\] tried to send returned\(\) to Room/,
    ],
    [
      'an early end',
      { Customer: faulty(Customer, 'stop', ['Room', 'left'], ['Room', 'done']) },
      /^Customer\[\d\] tried to send done\(\) to Room/,
    ],
    ['an orphan', { Room: faulty(Room, 'done', ['Barber', 'don']) }, /^Room tried to send don\(\) to Barber/],
    ['an orphan by silence', { Room: faulty(Room, 'done') }, /^Room returned from its handler/],
  ])('stops the role whose fault would cause %s', async (_, fault, message) => {
    await expect(play('SleepingBarber', { ...roles, ...fault })).rejects.toThrow(message);
  });
});

it('LogisticMap', async () => {
  const Master = async (me: Endpoint) => {
    for (const series of me.members('Series')) await me.send(series, 'terms', 60);
    return me.par(async (me) => numberIn(await me.receive()));
  };
  const Series = async (me: Endpoint) => {
    let x = 0.3;
    for (let left = numberIn(await me.receive()); left > 0; left--) {
      x = numberIn(await me.send(peerOf(me), 'compute', x).then(() => me.receive()));
    }
    await me.send(peerOf(me), 'stop');
    await me.send('Master', 'result', x);
  };
  const rates = [1.6, 2, 2.5];
  const Rate: Handlers = {
    on: {
      compute: (_, message, me) =>
        me.send(message.from, 'next', rates[me.index! - 1]! * numberIn(message) * (1 - numberIn(message))),
      stop() {},
    },
  };
  // Below a rate of 3 the series settles at 1 - 1/r.
  expect((await play('LogisticMap', { Master, Series, Rate })).Master).toEqual(
    rates.map((r) => expect.closeTo(1 - 1 / r, 8)),
  );
});

it('BankTransaction', async () => {
  const Teller = async (me: Endpoint) => {
    await me.par((me, index) => me.send(peerOf(me), 'transfer', [50, 20, 5][index]).then(() => me.receive()));
    for (const account of me.members('Account')) await me.send(account, 'close');
  };
  const Account: Handlers<number> = {
    state: 100,
    on: {
      transfer: (balance, message, me) => (
        void me.send(`Account[${me.index! + 1}]`, 'credit', numberIn(message)),
        balance - numberIn(message)
      ),
      credit: (balance, message, me) => (void me.send(message.from, 'credited'), balance + numberIn(message)),
      credited: (_state, _message, me) => me.send('Teller', 'transferred'),
      close() {},
    },
  };
  expect(Object.values(await play('BankTransaction', { Teller, Account })).slice(1)).toEqual([50, 130, 115, 105]);
});

it('CigaretteSmokers', async () => {
  const Arbiter = async (me: Endpoint) => {
    for (const index of [3, 1, 3, 3, 1]) await me.send(`Smoker[${index}]`, 'smoke').then(() => me.receive());
    for (const smoker of me.members('Smoker')) await me.send(smoker, 'exit');
  };
  const Smoker: Handlers<number> = {
    state: 0,
    on: { smoke: (count, _, me) => me.send('Arbiter', 'smoking').then(() => count + 1), exit() {} },
  };
  expect(Object.values(await play('CigaretteSmokers', { Arbiter, Smoker })).slice(1)).toEqual([2, 0, 3]);
});
