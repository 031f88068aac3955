// Messages per second through the runtime with its defaults (monitors and recovery on), beside the same roles with
// `monitor: 'off'`, with recovery off as well, unmonitored XState actors, and bare promises. Best of 7, taking turns.
import { strictEqual } from 'node:assert';
import { createSystem, type Options } from '../../runtime/index.js';
import { fanIn, ring } from './actors.js';
import { printTable, race } from './measure.js';

const MESSAGES = 1_000_000;
const workloads = { 'ping-pong': ring(1), 'ring of 100': ring(99), 'fan-in from 100': fanIn(100) };
const rows = [];

for (const [name, workload] of Object.entries(workloads)) {
  const rounds = MESSAGES / workload.messagesInARound;
  const ours = (style: 'functions' | 'handlers', options: Options) => async () => {
    const { A } = await createSystem(options).start(workload.protocol, workload[style](rounds)).done;
    strictEqual(A, rounds);
  };
  const times = await race(
    {
      functions: ours('functions', {}),
      functionsOff: ours('functions', { monitor: 'off' }),
      functionsBare: ours('functions', { monitor: 'off', recovery: 'none' }),
      handlers: ours('handlers', {}),
      handlersOff: ours('handlers', { monitor: 'off' }),
      handlersBare: ours('handlers', { monitor: 'off', recovery: 'none' }),
      xstateTenth: async () => strictEqual(await workload.xstate(rounds / 10), rounds / 10),
      promises: async () => strictEqual(await workload.promises(rounds), rounds),
    },
    7,
  );
  const xstate = times.xstateTenth * 10;
  const rate = (milliseconds: number) => MESSAGES / milliseconds / 1000;
  for (const style of ['functions', 'handlers'] as const) {
    rows.push({
      workload: name,
      style,
      'M messages/s': rate(times[style]),
      XState: rate(xstate),
      promises: rate(times.promises),
      'against XState': xstate / times[style],
      'time, monitors on/off': times[style] / times[`${style}Off`],
      'and recovery on/off': times[style] / times[`${style}Bare`],
    });
  }
}
printTable('Messages in one process', rows);
