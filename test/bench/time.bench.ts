// Three measurements of time constraints.
//
// Checking: the whole `compile`, best of several runs, against the same protocol with its constraints taken out. Each
// of the 2³⁰ paths through the choices takes a different time. The constraints make the text longer, so the check of
// time is also measured by itself.
//
// Deadlines: 100,000 sessions wait for an answer that never comes. Their deadlines are spread evenly over ten seconds,
// and on a quiet machine all are pending before the first is due. Lateness runs from the deadline to the moment
// when the role's code hears of it, with a tolerance of 0. Beside it are as many bare `setTimeout` calls.
//
// Transparency: the experiment of Rumyana Neykova's thesis, section 5.6. A client sends 200 pings, ping k before k·c,
// and a server takes ping k at k·c; no clock is reset. Both pace themselves in one of two ways. As in the thesis, they
// sleep for c each time, so that every delay adds up. Or they sleep until the next multiple of c. The count is of the
// pings that were sent and taken before the first that missed its window by more than the tolerance. The program
// measures that itself in both runs, and a violation ends the count too. Runs take turns; the figure is their median.
import { setTimeout as delay } from 'node:timers/promises';
import { Diagnostics } from '../../compiler/diagnostics.js';
import { compile } from '../../compiler/index.js';
import { verifyTime } from '../../compiler/verify/time/index.js';
import { type CompiledProtocol, createSystem, type Endpoint, type Options } from '../../runtime/index.js';
import { globalOf } from '../support/compile.js';
import { heapUsed, printTable, race } from './measure.js';

const each = (count: number, line: (k: number) => string) =>
  Array.from({ length: count }, (_, index) => line(index + 1)).join('\n');
const sourceOf = (body: string) => `global protocol P(role C, role S) { ${body} }`;
const pings = (c: number) => each(200, (k) => `[@C: x < ${k * c}ms] [@S: y = ${k * c}ms] ping() from C to S;`);

function protocolOf(source: string) {
  const { protocols, diagnostics } = compile(source);
  if (!protocols.P) throw new Error(diagnostics[0]!.message);
  return protocols.P;
}

const quantile = (values: ArrayLike<number>, share: number) =>
  Float64Array.from(values).sort()[Math.floor((values.length - 1) * share)]!;

async function checking() {
  const due = `[@S: y <= ${2 ** 31}ms]`;
  const choices = each(
    30,
    (k) =>
      `choice at C { [@C: x = 0, reset(x)] ${due} a${k}() from C to S; } or { [@C: x = ${2 ** k}ms, reset(x)] ${due} b${k}() from C to S; }`,
  );
  const bodies = {
    '200 interactions': pings(10),
    '30 choices in a row': `${choices} [@C: x = 0] ${due} done() from C to S;`,
  };
  const rows = [];
  for (const [protocol, body] of Object.entries(bodies)) {
    const [timed, untimed] = [sourceOf(body), sourceOf(body.replaceAll(/\[@.*?\]/g, ''))];
    const global = globalOf(timed);
    const tenTimes = (work: () => unknown) => () => Array.from({ length: 10 }, work);
    const best = await race(
      {
        timed: tenTimes(() => protocolOf(timed)),
        untimed: tenTimes(() => protocolOf(untimed)),
        check: tenTimes(() => verifyTime(global, {}, new Diagnostics())),
      },
      10,
    );
    rows.push({
      protocol,
      'untimed ms': best.untimed / 10,
      'timed ms': best.timed / 10,
      ratio: best.timed / best.untimed,
      'ratio of text': timed.length / untimed.length,
      'time check alone ms': best.check / 10,
    });
  }
  printTable('Checking time', rows);
}

const SESSIONS = 100_000;
const SPREAD = 10_000;
const TIMEOUT = 15_000;

/** `arm` sets one deadline, `TIMEOUT` from now, and calls back when it has passed. */
async function lateness(name: string, arm: (passed: () => void) => void) {
  const late = new Float64Array(SESSIONS).fill(NaN);
  const { promise: allPassed, count } = countdown(SESSIONS);
  const heapBefore = heapUsed();
  const start = performance.now();
  for (let index = 0; index < SESSIONS; index++) {
    const ahead = start + (index * SPREAD) / SESSIONS - performance.now();
    if (ahead > 1) await delay(ahead);
    else if (index % 100 === 0) await new Promise(setImmediate);
    const due = performance.now() + TIMEOUT;
    arm(() => {
      late[index] = performance.now() - due;
      count();
    });
  }
  await new Promise(setImmediate);
  const bytes = (heapUsed() - heapBefore) / SESSIONS;
  const pending = late.filter((time) => Number.isNaN(time)).length;
  await allPassed;
  return {
    deadlines: name,
    'pending at once': pending,
    'bytes each': bytes,
    'median ms': quantile(late, 0.5),
    '99% ms': quantile(late, 0.99),
    'worst ms': quantile(late, 1),
  };
}

function countdown(left: number) {
  let finish!: () => void;
  const promise = new Promise<void>((resolve) => (finish = resolve));
  return { promise, count: () => --left === 0 && finish() };
}

async function deadlines() {
  const protocol = protocolOf(sourceOf(`ask() from C to S; [@C: x <= ${TIMEOUT}ms] answer() from S to C;`));
  const system = createSystem({ tolerance: 0 });
  const S = (me: Endpoint) => me.receive().then(() => new Promise(() => {}));
  const bare = await lateness('setTimeout', (passed) => setTimeout(passed, TIMEOUT));
  const sessions = await lateness('sessions', (passed) => {
    const C = (me: Endpoint) => me.send('S', 'ask').then(() => me.receive().catch(passed));
    system.start(protocol, { C, S }).done.catch(() => {});
  });
  await system.close();
  printTable('How late 100,000 deadlines fire', [bare, sessions]);
}

const TOLERANCE = 50;
const RUNS = 11;

async function pingsOnTime(
  protocol: CompiledProtocol,
  c: number,
  pacing: 'sleep c' | 'sleep until k·c',
  options: Options,
) {
  const system = createSystem({ ...options, tolerance: TOLERANCE, recovery: 'none' });
  let start = 0;
  let completed = 0;
  const pause = (k: number) => delay(pacing === 'sleep c' ? c : Math.max(0, start + k * c - performance.now()));
  const check = (k: number) => {
    if (performance.now() - start > k * c + TOLERANCE) throw new Error('Late');
  };
  const session = system.start(protocol, {
    async C(me) {
      start = performance.now();
      for (let k = 1; k <= 200; k++) {
        await me.send('S', 'ping');
        check(k);
        await pause(k);
      }
    },
    async S(me) {
      for (let k = 1; k <= 200; k++) {
        await pause(k);
        await me.receive();
        check(k);
        completed = k;
      }
    },
  });
  await session.done.catch((error) => {
    if (error.message !== 'Late' && error.code !== 'too-late') throw error;
  });
  return completed;
}

async function transparency() {
  const rows = [];
  for (const [pacing, c] of [
    ['sleep c', 2],
    ['sleep c', 10],
    ['sleep until k·c', 5],
  ] as const) {
    const protocol = protocolOf(sourceOf(pings(c)));
    const counts = { off: [] as number[], enforce: [] as number[] };
    for (let run = 0; run < RUNS; run++) {
      for (const monitor of ['off', 'enforce'] as const)
        counts[monitor].push(await pingsOnTime(protocol, c, pacing, { monitor }));
    }
    const [unmonitored, monitored] = [quantile(counts.off, 0.5), quantile(counts.enforce, 0.5)];
    rows.push({ pacing, 'c ms': c, unmonitored, monitored, ratio: monitored / unmonitored });
  }
  printTable(`Interactions out of 200 that are on time, without resets (tolerance ${TOLERANCE} ms)`, rows);
}

await checking();
await transparency();
await deadlines();
