// What a `try` costs when nothing fails: the same exchanges with and without a crash handler around them, in one process.
// A long session shows the cost for each message, and many short ones that of entering and confirming. Best of 7.
import { createSystem, type Cast, type Endpoint } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';
import { SCALE } from './load.js';
import { printTable, race } from './measure.js';

const body = `rec L {
  choice at D { job(int) from D to W; out(int) from W to D; continue L; } or { stop() from D to W; }
}`;
const plain = protocolOf(`protocol P(role D, role W) { ${body} }`);
const guarded = protocolOf(`protocol P(robust role D, role W) { try { ${body} } handle (W) { } }`);

function rolesFor(rounds: number, inTry: boolean): Cast {
  const D = async (me: Endpoint) => {
    for (let round = 0; round < rounds; round++) {
      await me.send('W', 'job', round);
      await me.receive();
    }
    await me.send('W', 'stop');
  };
  const W = async (me: Endpoint) => {
    while ((await me.receive()).label === 'job') await me.send('D', 'out', 1);
  };
  return inTry ? { D: (me) => me.try(D), W: (me) => me.try(W) } : { D, W };
}

const rows = [];
for (const [sessions, rounds] of [
  [1, 100_000 * SCALE],
  [5000 * SCALE, 1],
] as const) {
  const run = (inTry: boolean) => async () => {
    const [system, roles] = [createSystem(), rolesFor(rounds, inTry)];
    for (let count = 0; count < sessions; count++) await system.start(inTry ? guarded : plain, roles).done;
  };
  const times = await race({ without: run(false), within: run(true) }, 7);
  rows.push({
    sessions,
    'messages in each': 2 * rounds + 1,
    'without, ms': times.without,
    'in a try, ms': times.within,
    ratio: times.within / times.without,
  });
}
printTable('A try when nothing fails', rows);
