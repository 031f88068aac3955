// Sessions of the built package wait for an answer that never comes. Their deadlines are spread evenly, 10,000 to a second,
// and on a quiet machine all are pending before the first is due. Lateness runs from the deadline to the moment when the
// role's code hears of it, with a tolerance of 0. Each session then fails, which is part of its processor time. Beside
// them are as many bare `setTimeout` calls. Each row has a process of its own.
import { setTimeout as delay } from 'node:timers/promises';
import type { Endpoint } from '../../runtime/index.js';
import { built, heapUsed, inOwnProcess, printTable, quantile } from './measure.js';

const IN_A_MILLISECOND = 10;

/** Sets one deadline, and calls back when it has passed. */
type Arm = (passed: () => void) => void;

const kinds: Record<string, (timeout: number) => Arm | Promise<Arm>> = {
  setTimeout: (timeout) => (passed) => setTimeout(passed, timeout),
  async sessions(timeout) {
    const [{ compile }, { createSystem }] = await Promise.all([built('compiler'), built('runtime')]);
    const source = `protocol P(role C, role S) { ask() from C to S; [@C: x <= ${timeout}ms] answer() from S to C; }`;
    const protocol = compile(source).protocols['P']!;
    const system = createSystem({ tolerance: 0 });
    const S = (me: Endpoint) => me.receive().then(() => new Promise(() => {}));
    return (passed) => {
      const C = (me: Endpoint) => me.send('S', 'ask').then(() => me.receive().catch(passed));
      system.start(protocol, { C, S }).done.catch(() => {});
    };
  },
};

async function lateness(kind: string, count: number) {
  // The rest of the time is for measuring the heap.
  const timeout = 1.25 * (count / IN_A_MILLISECOND) + 500;
  const arm = await kinds[kind]!(timeout);
  const late = new Float64Array(count).fill(NaN);
  const { promise: allPassed, countOne } = countdown(count);
  const heapBefore = heapUsed();
  const start = performance.now();
  for (let index = 0; index < count; index++) {
    const ahead = start + index / IN_A_MILLISECOND - performance.now();
    if (ahead > 1) await delay(ahead);
    else if (index % 100 === 0) await new Promise(setImmediate);
    const due = performance.now() + timeout;
    arm(() => {
      late[index] = performance.now() - due;
      countOne();
    });
  }
  await new Promise(setImmediate);
  const bytes = (heapUsed() - heapBefore) / count;
  const pending = late.filter((time) => Number.isNaN(time)).length;
  const before = process.cpuUsage();
  await allPassed;
  const { user, system } = process.cpuUsage(before);
  return {
    deadlines: kind,
    'pending at once': pending,
    'bytes each': bytes,
    'µs to fire each': (user + system) / pending,
    'median ms': quantile(late, 0.5),
    '99% ms': quantile(late, 0.99),
    'worst ms': quantile(late, 1),
  };
}

function countdown(left: number) {
  let finish!: () => void;
  const promise = new Promise<void>((resolve) => (finish = resolve));
  return { promise, countOne: () => --left === 0 && finish() };
}

const [kind, count] = process.argv.slice(2);
if (kind) {
  console.log(JSON.stringify(await lateness(kind, Number(count))));
} else {
  printTable('How late deadlines fire', [
    inOwnProcess('setTimeout', '100000'),
    inOwnProcess('sessions', '100000'),
    inOwnProcess('sessions', '10000'),
  ]);
}
