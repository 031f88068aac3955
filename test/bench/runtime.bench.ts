// Messages per second through the runtime with its defaults (monitors and recovery on), beside the same roles with
// `monitor: 'off'`, with recovery off as well, unmonitored XState actors, and bare promises. Best of 4. Each row has a
// process of its own: after other work V8 allocates in the old heap, which makes XState three times slower than it is.
import { strictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { createSystem, type Cast, type Options } from '../../runtime/index.js';
import { fanIn, ring, type Workload } from './actors.js';
import { printTable, race } from './measure.js';

const MESSAGES = 1_000_000;
const workloads = { 'ping-pong': () => ring(1), 'ring of 100': () => ring(99), 'fan-in from 100': () => fanIn(100) };
const styles = ['handlers', 'functions that save', 'functions that never save'];

async function measure(workload: Workload, style: string): Promise<Record<string, number>> {
  const rounds = MESSAGES / workload.messagesInARound;
  if (style === 'xstate' || style === 'promises') {
    // XState slows down in long runs, so it gets short ones, and is credited with its best.
    const { tenth } = await race(
      { tenth: async () => strictEqual(await workload[style](rounds / 10), rounds / 10) },
      12,
    );
    return { on: tenth * 10 };
  }
  const roles = (): Cast =>
    style === 'handlers' ? workload.handlers(rounds) : workload.functions(rounds, style === styles[1]);
  const run = (options: Options) => async () => {
    strictEqual((await createSystem(options).start(workload.protocol, roles()).done).A, rounds);
  };
  return race({ on: run({}), off: run({ monitor: 'off' }), bare: run({ monitor: 'off', recovery: 'none' }) }, 4);
}

function inOwnProcess(workload: string, style: string): { on: number; off: number; bare: number } {
  const args = [...process.execArgv, process.argv[1]!, workload, style];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
}

const [wanted, wantedStyle] = process.argv.slice(2) as [(keyof typeof workloads)?, string?];
if (wanted) {
  console.log(JSON.stringify(await measure(workloads[wanted](), wantedStyle!)));
} else {
  const rate = (milliseconds: number) => MESSAGES / milliseconds / 1000;
  const rows = Object.keys(workloads).flatMap((workload) => {
    const [xstate, promises] = ['xstate', 'promises'].map((style) => inOwnProcess(workload, style).on);
    return styles.map((style) => {
      const { on, off, bare } = inOwnProcess(workload, style);
      return {
        workload,
        style,
        'M messages/s': rate(on),
        XState: rate(xstate!),
        promises: rate(promises!),
        'against XState': xstate! / on,
        'time, monitors on/off': on / off,
        'and recovery on/off': on / bare,
      };
    });
  });
  printTable('Messages in one process', rows);
}
