// Messages per second through the built package with its defaults, so with monitors and recovery on, beside XState, which
// has neither. Roles as functions are compared with machines whose plain action calls `send`, and roles as handlers with
// `fromTransition` actors. Each figure is the best of several runs, in processes of its own: after other work V8 allocates
// in the old heap, which makes XState three times slower than it is. XState also slows down in long runs, so it gets short
// ones. Ours are long enough for histories to fill. The same functions also run on `unchecked.ts`, to show what their
// promises cost with nothing else.
import { strictEqual } from 'node:assert';
import type { Cast } from '../../runtime/index.js';
import { fanIn, ring, type Workload } from './actors.js';
import { built, inOwnProcess, printTable, quickest } from './measure.js';
import { runUnchecked } from './unchecked.js';
import { idioms } from './xstate.js';

const RUNS = {
  ours: { runs: 5, messages: 500_000 },
  machines: { runs: 30, messages: 10_000 },
  fromTransition: { runs: 30, messages: 100_000 },
};

/** V8 does not optimise the same code equally well in each. */
const PROCESSES = 3;

const workloads = { 'ping-pong': ring(1), 'ring of 100': ring(99), 'fan-in from 100': fanIn(100) };

const styles = {
  handlers: { peer: 'fromTransition', target: 0.75 },
  'handlers, with monitors and recovery off': { peer: 'fromTransition', target: '' },
  'functions that save': { peer: 'machines', target: 5 },
  'functions that never save': { peer: 'machines', target: 5 },
  'functions without the runtime': { peer: 'machines', target: '' },
} as const;

type Style = keyof typeof styles;
type Idiom = (typeof styles)[Style]['peer'];

/** Millions of messages a second. `run` gives the number of rounds that it saw. */
async function rate(
  workload: Workload,
  { runs, messages }: typeof RUNS.ours,
  run: (rounds: number) => Promise<unknown>,
) {
  const rounds = messages / workload.messagesInARound;
  return messages / (await quickest(async () => strictEqual(await run(rounds), rounds), runs)) / 1000;
}

async function ours(workload: Workload, style: Style) {
  const [{ compile }, { createSystem }] = await Promise.all([built('compiler'), built('runtime')]);
  const protocol = compile(workload.source).protocols['P']!;
  if (style === 'functions without the runtime')
    return rate(workload, RUNS.ours, (rounds) => runUnchecked(protocol, workload.functions(rounds, false)));
  const roles = (rounds: number): Cast =>
    style.startsWith('handlers')
      ? workload.handlers(rounds)
      : workload.functions(rounds, style === 'functions that save');
  const options = style.endsWith('off') ? ({ monitor: 'off', recovery: 'none' } as const) : {};
  return rate(
    workload,
    RUNS.ours,
    async (rounds) => (await createSystem(options).start(protocol, roles(rounds)).done)['A'],
  );
}

function theirs(workload: Workload, idiom: Idiom) {
  return rate(workload, RUNS[idiom], (rounds) => workload.peers(rounds, idioms[idiom]));
}

const [wanted, way] = process.argv.slice(2) as [(keyof typeof workloads)?, (Style | Idiom)?];
if (wanted && way) {
  console.log(await (way in styles ? ours(workloads[wanted], way as Style) : theirs(workloads[wanted], way as Idiom)));
} else {
  const rows = Object.keys(workloads).flatMap((workload) => {
    const best: Record<string, number> = {};
    for (let round = 0; round < PROCESSES; round++)
      for (const way of ['machines', 'fromTransition', ...Object.keys(styles)])
        best[way] = Math.max(best[way] ?? 0, inOwnProcess<number>(workload, way));
    return Object.entries(styles).map(([roles, { peer, target }]) => {
      const [rate, theirs] = [best[roles]!, best[peer]!];
      return { workload, roles, 'M/s': rate, XState: peer, 'its M/s': theirs, ratio: rate / theirs, target };
    });
  });
  printTable('Messages in one process', rows);
}
