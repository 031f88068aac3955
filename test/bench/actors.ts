// Three ways to keep actors busy, each written four times: as async functions, as handlers, for XState, and with
// nothing but promises. Every message carries one integer, and each version checks how many arrived.
import { createActor, createMachine, enqueueActions, type AnyActorRef, type AnyStateMachine } from 'xstate';
import type { Cast, CompiledProtocol, Endpoint, Handlers } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';

export interface Workload {
  messagesInARound: number;
  protocol: CompiledProtocol;
  /** The role `A` returns how many rounds it saw. */
  functions(rounds: number, saves: boolean): Cast;
  handlers(rounds: number): Cast;
  xstate(rounds: number): Promise<number>;
  promises(rounds: number): Promise<number>;
}

const members = (size: number) => Array.from({ length: size }, (_, index) => `W[${index + 1}]`);

/** One token goes round `A` and so many workers. With one worker, that is ping-pong. */
export function ring(size: number): Workload {
  const lap = (message: string) =>
    `${message} from A to W[1]; ${size > 1 ? `${message} from W[i:1..${size - 1}] to W[i+1];` : ''} ${message} from W[${size}] to A;`;
  const names = members(size);
  const first = names[0]!;
  const nextOf = (me: Endpoint) => names[me.index!] ?? 'A';
  return {
    messagesInARound: size + 1,
    protocol: protocolOf(`protocol Ring(role A, role W[1..${size}]) {
      rec L { choice at A { ${lap('token(int)')} continue L; } or { ${lap('stop()')} } }
    }`),
    functions: (rounds, saves) => ({
      async A(me) {
        let round = (me.saved as number | undefined) ?? 0;
        while (round < rounds) {
          if (saves) me.save(round);
          await me.send(first, 'token', round + 1);
          round = (await me.receive()).payload[0] as number;
        }
        await me.send(first, 'stop');
        await me.receive();
        return round;
      },
      async W(me) {
        const next = nextOf(me);
        for (let message; (message = await me.receive()).label === 'token';) {
          await me.send(next, 'token', message.payload[0]);
          if (saves) me.save(null);
        }
        await me.send(next, 'stop');
      },
    }),
    handlers: (rounds) => ({
      A: {
        start: (_, me) => void me.send(first, 'token', 1),
        on: {
          token(_, { payload }, me) {
            const round = payload[0] as number;
            void (round < rounds ? me.send(first, 'token', round + 1) : me.send(first, 'stop'));
            return round;
          },
          stop() {},
        },
      },
      W: {
        on: {
          token: (_, { payload }, me) => void me.send(nextOf(me), 'token', payload[0]),
          stop: (_state, _message, me) => void me.send(nextOf(me), 'stop'),
        },
      },
    }),
    xstate: (rounds) =>
      new Promise((resolve) => {
        const actors: AnyActorRef[] = [];
        const leader = reacting('token', (round, send) =>
          round < rounds ? send(actors[1]!, 'token', round + 1) : resolve(round),
        );
        const worker = (index: number) =>
          reacting('token', (round, send) => send(actors[(index + 2) % (size + 1)]!, 'token', round));
        actors.push(...[leader, ...names.map((_, index) => worker(index))].map(started));
        actors[1]!.send({ type: 'token', n: 1 });
      }),
    async promises(rounds) {
      const queues = Array.from({ length: size + 1 }, () => new Queue());
      names.forEach(async (_, index) => {
        for (let round = 0; round < rounds;)
          queues[(index + 2) % (size + 1)]!.put((round = await queues[index + 1]!.take()));
      });
      let round = 0;
      for (; round < rounds; round = await queues[0]!.take()) queues[1]!.put(round + 1);
      return round;
    },
  };
}

/** In each round `A` asks every worker, and then takes all their answers. */
export function fanIn(size: number): Workload {
  const names = members(size);
  return {
    messagesInARound: 2 * size,
    protocol: protocolOf(`protocol FanIn(role A, role W[1..${size}]) {
      rec L {
        choice at A { ask(int) from A to W[1..${size}]; answer(int) from W[i:1..${size}] to A; continue L; }
        or { stop() from A to W[1..${size}]; }
      }
    }`),
    functions: (rounds, saves) => ({
      async A(me) {
        let answers = (me.saved as number | undefined) ?? 0;
        for (let round = answers / size; round < rounds; round++) {
          if (saves) me.save(answers);
          for (const name of names) await me.send(name, 'ask', round);
          for (const name of names) answers += (await me.receive(name)).payload[0] as number;
        }
        for (const name of names) await me.send(name, 'stop');
        return answers / size;
      },
      async W(me) {
        while ((await me.receive()).label === 'ask') {
          await me.send('A', 'answer', 1);
          if (saves) me.save(null);
        }
      },
    }),
    handlers(rounds) {
      let answers = 0;
      const askAll = (round: number, me: Endpoint) => {
        for (const name of names) void (round < rounds ? me.send(name, 'ask', round) : me.send(name, 'stop'));
        return round;
      };
      const A: Handlers<number> = {
        state: 0,
        start: askAll,
        on: {
          answer: (round, { payload }, me) =>
            (answers += payload[0] as number) % size ? round : askAll(round + 1, me),
        },
      };
      return { A, W: { on: { ask: (_state, _message, me) => void me.send('A', 'answer', 1), stop() {} } } };
    },
    xstate: (rounds) =>
      new Promise((resolve) => {
        let answers = 0;
        const workers = names.map(() => started(reacting('ask', (_, send) => send(master, 'answer', 1))));
        const master: AnyActorRef = started(
          reacting('answer', (n, send) => {
            if ((answers += n) === rounds * size) resolve(rounds);
            else if (answers % size === 0) for (const worker of workers) send(worker, 'ask', answers / size);
          }),
        );
        master.send({ type: 'answer', n: 0 });
      }),
    async promises(rounds) {
      const [asks, replies] = [names.map(() => new Queue()), names.map(() => new Queue())];
      asks.forEach(async (queue, index) => {
        while ((await queue.take()) >= 0) replies[index]!.put(1);
      });
      let answers = 0;
      for (let round = 0; round < rounds; round++) {
        for (const queue of asks) queue.put(round);
        for (const queue of replies) answers += await queue.take();
      }
      for (const queue of asks) queue.put(-1);
      return answers / size;
    },
  };
}

type Send = (to: AnyActorRef, type: string, n: number) => void;

function reacting(type: string, react: (n: number, send: Send) => void): AnyStateMachine {
  const actions = enqueueActions(({ event, enqueue }) =>
    react((event as unknown as { n: number }).n, (to, type, n) => enqueue.sendTo(to, { type, n })),
  );
  return createMachine({ on: { [type]: { actions } } });
}

const started = (machine: AnyStateMachine) => createActor(machine).start();

class Queue {
  #items: number[] = [];
  #taker: ((n: number) => void) | undefined;

  put(n: number) {
    const taker = this.#taker;
    this.#taker = undefined;
    if (taker) taker(n);
    else this.#items.push(n);
  }

  take() {
    return this.#items.length > 0
      ? Promise.resolve(this.#items.shift()!)
      : new Promise<number>((resolve) => (this.#taker = resolve));
  }
}
