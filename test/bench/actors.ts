// Ways to keep actors busy, most of them written three times: as async functions, as handlers, and for XState. Every
// message carries one integer, and each version counts how many arrived.
import type { Cast, Endpoint, Handlers } from '../../runtime/index.js';

interface Peer {
  send(event: { type: 'message'; n: number }): void;
}

/** Starts an actor of the peer, which reacts like this to the integer in each message. */
export type StartPeer = (react: (n: number) => void) => Peer;

export interface Workload {
  messagesInARound: number;
  /** Its protocol is `P`. */
  source: string;
  /** The role `A` returns how many rounds it saw. */
  functions(rounds: number, saves: boolean): Cast;
  handlers(rounds: number): Cast;
  peers(rounds: number, start: StartPeer): Promise<number>;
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
    source: `protocol P(role A, role W[1..${size}]) {
      rec L { choice at A { ${lap('token(int)')} continue L; } or { ${lap('stop()')} } }
    }`,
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
    peers: (rounds, start) =>
      new Promise((resolve) => {
        const peers: Peer[] = [
          start((n) => (n < rounds ? peers[1]!.send({ type: 'message', n: n + 1 }) : resolve(n))),
          ...names.map((_, index) => start((n) => peers[(index + 2) % (size + 1)]!.send({ type: 'message', n }))),
        ];
        peers[0]!.send({ type: 'message', n: 0 });
      }),
  };
}

/** In each round `A` asks every worker, and then takes all their answers. */
export function fanIn(size: number): Workload {
  const names = members(size);
  return {
    messagesInARound: 2 * size,
    source: `protocol P(role A, role W[1..${size}]) {
      rec L {
        choice at A { ask(int) from A to W[1..${size}]; answer(int) from W[i:1..${size}] to A; continue L; }
        or { stop() from A to W[1..${size}]; }
      }
    }`,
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
    peers: (rounds, start) =>
      new Promise((resolve) => {
        let answers = 0;
        const workers = names.map(() => start(() => master.send({ type: 'message', n: 1 })));
        const master: Peer = start((n) => {
          if ((answers += n) === rounds * size) resolve(rounds);
          else if (answers % size === 0)
            for (const worker of workers) worker.send({ type: 'message', n: answers / size });
        });
        master.send({ type: 'message', n: 0 });
      }),
  };
}

/** `A` runs a parallel branch for each worker, in which it answers that worker. */
export function branches(size: number): Pick<Workload, 'messagesInARound' | 'source' | 'functions'> {
  return {
    messagesInARound: 2 * size,
    source: `protocol P(role A, role W[1..${size}]) { par[i:1..${size}] {
      rec L { choice at W[i] { more(int) from W[i] to A; ok(int) from A to W[i]; continue L; } or { stop() from W[i] to A; } }
    } }`,
    functions: (rounds) => ({
      async A(me) {
        let asked = 0;
        await me.par(async (me) => {
          for (let message; (message = await me.receive()).label === 'more';)
            await me.send(message.from, 'ok', ++asked);
        });
        return asked / size;
      },
      async W(me) {
        for (let round = 0; round < rounds; round++) {
          await me.send('A', 'more', round);
          await me.receive();
        }
        await me.send('A', 'stop');
      },
    }),
  };
}
