// The cost of a step as machines grow, best of 9, and the live heap for each role of 100,000 sessions that wait.
import { strictEqual } from 'node:assert';
import { checkMessage } from '../../monitor/checks.js';
import { machinesOf } from '../../monitor/link.js';
import { Monitor } from '../../monitor/monitor.js';
import { createSystem, type Cast, type Endpoint } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';
import { heapUsed, printTable, race } from './measure.js';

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
  const protocol = protocolOf(`protocol P(role M, role W[1..${count}]) { par[i:1..${count}] {
    rec L { choice at W[i] { more() from W[i] to M; ok() from M to W[i]; continue L; } or { stop() from W[i] to M; } }
  } }`);
  const roles: Cast = {
    M: (me) =>
      me.par(async (me) => {
        for (let message; (message = await me.receive()).label === 'more';) await me.send(message.from, 'ok');
      }),
    async W(me) {
      for (let round = 0; round < RUNTIME_MESSAGES / 2 / count; round++) {
        await me.send('M', 'more');
        await me.receive();
      }
      await me.send('M', 'stop');
    },
  };
  return () => createSystem().start(protocol, roles).done;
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

const SESSIONS = 100_000;
const waiting = protocolOf('protocol P(role A, role B) { hello() from A to B; go() from A to B; done() from B to A; }');
const turn = () => new Promise((resolve) => setTimeout(resolve, 200));

/** Each session exchanges one message, and then waits for a word from outside. */
async function idle(style: string, rolesFor: (gate: Promise<void>) => Cast) {
  let open!: () => void;
  const roles = rolesFor(new Promise((resolve) => (open = resolve)));
  const system = createSystem();
  const before = heapUsed();
  for (let count = 0; count < SESSIONS; count++) system.start(waiting, roles);
  await turn();
  await turn();
  const held = heapUsed() - before;
  strictEqual(system.sessions().length, SESSIONS);
  open();
  while (system.sessions().length > 0) await turn();
  return {
    style,
    'bytes for each role': held / SESSIONS / 2,
    'left after the end': Math.max(0, heapUsed() - before) / SESSIONS / 2,
  };
}

printTable('100,000 idle sessions', [
  await idle('functions', (gate) => ({
    async A(me) {
      await me.send('B', 'hello');
      await gate;
      await me.send('B', 'go');
      await me.receive();
    },
    async B(me) {
      await me.receive();
      await me.receive();
      await me.send('A', 'done');
    },
  })),
  await idle('handlers', (gate) => ({
    A: {
      async start(_, me: Endpoint) {
        await me.send('B', 'hello');
        await gate;
        await me.send('B', 'go');
      },
      on: { done() {} },
    },
    B: { on: { hello() {}, go: (_state, _message, me) => me.send('A', 'done') } },
  })),
]);
