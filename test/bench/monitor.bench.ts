// The cost of a step as machines grow. Best of 9, taking turns.
import { checkMessage } from '../../monitor/checks.js';
import { machinesOf } from '../../monitor/link.js';
import { Monitor } from '../../monitor/monitor.js';
import { createSystem } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';
import { branches as parallel } from './actors.js';
import { printTable, race } from './measure.js';

const STEPS = 2_000_000;
const labelsUpTo = (count: number) => Array.from({ length: count }, (_, index) => `m${index}`);
const loop = (body: string) => `rec L { ${body} continue L; }`;

/** Has the sender's monitor find, check and take each label in turn, over and over. */
function stepping(labels: string[], body: string) {
  const protocol = protocolOf(`protocol P(role A, role B) { ${body} }`);
  const monitor = new Monitor(machinesOf(protocol).get('A')!);
  const [payload, checks] = [[1], {}];
  // Labels in a program are constants, which the engine interns.
  const interned = Object.keys(Object.fromEntries(labels.map((label) => [label, true])));
  return () => {
    for (let step = 0; step < STEPS; step++) {
      const edge = monitor.find('send', 'B', interned[step % interned.length]!)!;
      if (checkMessage(monitor, edge, payload, checks)) throw new Error('The step was refused.');
      monitor.take(edge, payload, 0);
    }
  };
}

const messages = (labels: string[]) => labels.map((label) => `${label}(int) from A to B;`);
const states = (count: number) => stepping(labelsUpTo(count), loop(messages(labelsUpTo(count)).join('')));
const branches = (count: number) =>
  stepping(labelsUpTo(count), `par { ${messages(labelsUpTo(count)).map(loop).join(' } and { ')} }`);

const RUNTIME_MESSAGES = 200_000;

/** A master that runs one branch for each worker, through the whole runtime. */
function parallelSession(count: number) {
  const { source, functions, messagesInARound } = parallel(count);
  const protocol = protocolOf(source);
  return () => createSystem().start(protocol, functions(RUNTIME_MESSAGES / messagesInARound, false)).done;
}

const sizes = [
  ['monitor, 100 and 10,000 states', states(100), states(10_000), STEPS],
  ['monitor, 10 and 1,000 branches', branches(10), branches(1000), STEPS],
  ['runtime, 10 and 1,000 branches', parallelSession(10), parallelSession(1000), RUNTIME_MESSAGES],
] as const;
const stepRows = [];
for (const [machine, small, large, steps] of sizes) {
  const times = await race({ small, large }, 9);
  const nanoseconds = (time: number) => (time * 1e6) / steps;
  stepRows.push({
    machine,
    'small, ns': nanoseconds(times.small),
    'large, ns': nanoseconds(times.large),
    ratio: times.large / times.small,
  });
}
printTable('One step', stepRows);
