import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { CompiledProtocol } from '../../../monitor/format/protocol.js';
import { checkLog } from '../../../monitor/trace/index.js';
import { recordLog } from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { protocolOf } from '../../support/compile.js';
import { validProtocols } from '../../support/random-protocols.js';
import { randomRun, type Line } from './random-run.js';

const RUNS = Number(process.env.RUNS ?? 90);
const dice = fc.noShrink(fc.noBias(fc.infiniteStream(fc.nat(), { noHistory: true })));
const picker = (rolls: Iterator<number>) => (count: number) => rolls.next().value % count;
const text = (lines: Line[]) => lines.map((line) => JSON.stringify(line)).join('\n');

function expectEveryLogToPass(protocol: CompiledProtocol, pick: (count: number) => number) {
  const { lines, ended } = randomRun(protocol, pick, 120);
  const isNeeded = ({ action }: Line) => action === 'send' || action === 'crash';
  const logs = [lines, lines.filter(isNeeded), lines.filter(({ action }) => action !== 'leave' && action !== 'switch')];
  for (const log of logs.map(text)) expect(checkLog(protocol, log, { complete: ended }).violations, log).toEqual([]);
}

test('a run of a random protocol passes, with all its lines or only its sends', () => {
  const protocols = validProtocols({ choices: true, loops: true, par: true, interrupts: true, depth: 3, length: 2 });
  fc.assert(
    fc.property(protocols, dice, (source, rolls) => expectEveryLogToPass(protocolOf(source), picker(rolls))),
    { seed: 4, numRuns: RUNS },
  );
});

test.each([
  `protocol Stream(robust role D, role V, role W) {
    try { rec L { data() from D to V, W; out() from V to D; out() from W to D; choice at D { more() from D to V, W; continue L; } or { end() from D to V, W; } } }
    handle (V) { data() from D to W; out() from W to D; }
    handle (W) { data() from D to V; out() from V to D; }
    handle (V, W) {}
  }`,
  `protocol Nested(robust role S, role A, role B) {
    try {
      try { quote() from S to A, B; share() from A to B; } handle (A) { quote() from S to B; }
      ok() from B to S;
    } handle (B) {} handle (A, B) {}
  }`,
  `protocol Rounds(role A, role B, role C) {
    loop L among A, B, C {
      unreliable vote() from B to A; unreliable vote() from C to A; unreliable best() from A to B, C; continue L;
    } exit ();
    unreliable bye() from A to B;
  }`,
  `protocol Sink(role A, role B) {
    rec X { interruptible { one() from A to B; two() from A to B; } with { stop() by B; } continue X; }
  }`,
])('a run with failures or races passes: %#', (source) => {
  const protocol = protocolOf(source);
  fc.assert(
    fc.property(dice, (rolls) => expectEveryLogToPass(protocol, picker(rolls))),
    { seed: 7, numRuns: RUNS / 3 },
  );
});

test('a run without one of its sends fails', () => {
  fc.assert(
    fc.property(validProtocols({ choices: true, loops: true, par: true }), dice, (source, rolls) => {
      const [protocol, pick] = [protocolOf(source), picker(rolls)];
      const { lines, ended } = randomRun(protocol, pick, 500);
      fc.pre(ended);
      const sends = lines.filter(({ action }) => action === 'send');
      const lost = sends[pick(sends.length)];
      expect(checkLog(protocol, text(lines.filter((line) => line !== lost)), { complete: true }).ok).toBe(false);
    }),
    { seed: 5, numRuns: RUNS / 2 },
  );
});

test.each([1, 2, 3, 4, 5, 6])('what the runtime records passes, through crashes and losses (seed %i)', async (seed) => {
  const protocol = protocolOf(`protocol Job(robust role D, role W) {
    try {
      interruptible { [@D: x <= 1] job(bytes) from D to W; result(int) from W to D; } with { cancel() by D; }
    } handle (W) {}
  }`);
  const { system, run, random } = createSimulator({ seed, faults: { loss: 0.3, roles: ['W'] } });
  let log = '';
  system.observe(recordLog({ write: (line) => (log += line) }));
  await run(
    system.start(protocol, {
      D: (me) =>
        me.try(async (me, crashed) => {
          if (crashed.length > 0) return;
          await me.scope(async (me) => {
            await me.send('W', 'job', new Uint8Array([1]));
            await (random() < 0.5 ? me.interrupt('cancel') : me.receive('W'));
          });
        }),
      W: (me) => me.try((me) => me.scope((me) => me.receive('D').then(() => me.send('D', 'result', 1)))),
    }),
  );
  expect(checkLog(protocol, log, { complete: true }), log).toMatchObject({ violations: [], sessions: 1, notes: [] });
});
