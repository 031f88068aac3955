// Two measurements of time constraints.
//
// Checking: the whole `compile`, best of several runs, against the same protocol with its constraints taken out. Each
// of the 2³⁰ paths through the choices takes a different time. The constraints make the text longer, so the check of
// time is also measured by itself.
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
import { type CompiledProtocol, createSystem, type Options } from '../../runtime/index.js';
import { globalOf } from '../support/compile.js';
import { printTable, quantile, race } from './measure.js';

const each = (count: number, line: (k: number) => string) =>
  Array.from({ length: count }, (_, index) => line(index + 1)).join('\n');
const sourceOf = (body: string) => `global protocol P(role C, role S) { ${body} }`;
const pings = (c: number) => each(200, (k) => `[@C: x < ${k * c}ms] [@S: y = ${k * c}ms] ping() from C to S;`);

function protocolOf(source: string) {
  const { protocols, diagnostics } = compile(source);
  if (!protocols.P) throw new Error(diagnostics[0]!.message);
  return protocols.P;
}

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

const TOLERANCE = 50;
const RUNS = 5;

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
