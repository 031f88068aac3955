// Live heap while 10 million messages go round one loop, with recovery on.
//
// A client and a server exchange numbers. The heap is measured from inside the loop, after a full collection, at each
// tenth of the run. Roles that can be brought back are crashed once at nine tenths, and must still give the right sum.
// A function that never saves cannot be: it only shows that its history stays within the limit.
import assert from 'node:assert/strict';
import { compile } from '../../compiler/index.js';
import { createSystem, type Cast, type Endpoint } from '../../runtime/index.js';
import { heapUsed, printTable } from './measure.js';

const MESSAGES = 10_000_000;
const ROUNDS = MESSAGES / 2;

const Echo = compile(`
  global protocol Echo(role Client, role Server) {
    rec Again {
      choice at Client {
        ask(int) from Client to Server;
        answer(int) from Server to Client;
        continue Again;
      } or {
        stop() from Client to Server;
      }
    }
  }`).protocols['Echo']!;

/** Is told of each round that the server answers. */
type Probe = (round: number) => void;

function functions(probe: Probe, saves: boolean): Cast {
  return {
    async Client(me) {
      let [round, sum] = (me.saved as [number, number] | undefined) ?? [0, 0];
      while (round < ROUNDS) {
        if (saves) me.save([round, sum]);
        await me.send('Server', 'ask', ++round);
        sum += (await me.receive()).payload[0] as number;
      }
      await me.send('Server', 'stop');
      return { round, sum };
    },
    async Server(me) {
      for (;;) {
        if (saves) me.save(null);
        const { label, payload } = await me.receive();
        if (label === 'stop') return;
        probe(payload[0] as number);
        await me.send('Client', 'answer', payload[0]);
      }
    },
  };
}

function handlers(probe: Probe): Cast {
  type Tally = { round: number; sum: number };
  const ask = (tally: Tally, me: Endpoint) =>
    void (tally.round < ROUNDS ? me.send('Server', 'ask', ++tally.round) : me.send('Server', 'stop'));
  return {
    Client: {
      state: { round: 0, sum: 0 },
      start: ask,
      on: { answer: (tally: Tally, { payload }, me) => ((tally.sum += payload[0] as number), ask(tally, me)) },
    },
    Server: {
      on: {
        ask: (_, { payload }, me) => (probe(payload[0] as number), void me.send('Client', 'answer', payload[0])),
        stop() {},
      },
    },
  };
}

async function measure(roles: string, cast: (probe: Probe) => Cast, crashes: boolean) {
  const megabytes: number[] = [];
  let crashAt = crashes ? 0.9 * ROUNDS + 1 : -1;
  const probe = (round: number) => {
    if (round % (ROUNDS / 10) === 0) megabytes[round / (ROUNDS / 10) - 1] ??= heapUsed() / 1e6;
    if (round !== crashAt) return;
    crashAt = -1;
    throw new Error('a crash late in the run');
  };
  const system = createSystem();
  const start = performance.now();
  const { Client } = await system.start(Echo, cast(probe)).done;
  const seconds = (performance.now() - start) / 1000;
  await system.close();
  assert.deepEqual([Client, crashAt], [{ round: ROUNDS, sum: (ROUNDS * (ROUNDS + 1)) / 2 }, -1]);
  return {
    Roles: roles,
    'MB at 1 million': megabytes[0]!,
    'at 5 million': megabytes[4]!,
    'at 10 million': megabytes[9]!,
    Highest: Math.max(...megabytes),
    Seconds: seconds,
  };
}

printTable('Live heap over 10 million messages in a loop, with recovery on', [
  await measure('handlers', handlers, true),
  await measure('functions that save', (probe) => functions(probe, true), true),
  await measure('functions that never save', (probe) => functions(probe, false), false),
]);
