import fc from 'fast-check';
import { expect, test } from 'vitest';
import { analyse } from '../../compiler/analyse.js';
import { findFailingRun } from '../../compiler/verify/search/explore.js';
import type { Role } from '../../monitor/format/machine.js';
import { exhaustiveFault } from '../support/exhaustive.js';
import { carelessProtocols, loopingProtocols, validProtocols } from '../support/random-protocols.js';
import { analysed, roleOf, source } from './check.js';
import { judge } from './judge.js';
import { randomRunFault } from './random-run.js';

/** Raise it for a longer hunt. */
const SCALE = Number(process.env.PROPERTY_SCALE ?? 1);

const check = (protocols: fc.Arbitrary<string>, runs: number, property: (text: string) => void) =>
  fc.assert(fc.property(protocols, property), { seed: 2026, numRuns: runs * SCALE });

function acceptedShare(protocols: fc.Arbitrary<string>, runs: number) {
  let accepted = 0;
  check(protocols, runs, (text) => {
    const [protocol] = analyse(text, {}).protocols;
    if (!protocol) return;
    accepted++;
    expect(randomRunFault(protocol.compiled)).toBeUndefined();
  });
  return accepted / (runs * SCALE);
}

test.each([
  ['built with no care', carelessProtocols(), 500],
  ['built with no care and with par', carelessProtocols({ par: true }), 100],
  ['with loops whose choices leave roles out', loopingProtocols(), 300],
])('whatever the proof accepts of protocols %s, an exhaustive search finds safe', (_, protocols, runs) => {
  const { total, accepted, wronglyAccepted } = judge(fc.sample(protocols, { seed: 2026, numRuns: runs * SCALE }));
  expect(wronglyAccepted).toEqual([]);
  expect(accepted / total).toBeGreaterThan(0.15);
  expect(accepted / total).toBeLessThan(0.85);
});

test('whatever is accepted with par and interrupts runs on the real monitors without a fault', () => {
  const share = acceptedShare(carelessProtocols({ par: true, interrupts: true }), 200);
  expect(share).toBeGreaterThan(0.15);
  expect(share).toBeLessThan(0.85);
});

test('protocols that are valid by construction are accepted, and run', () => {
  const all = { choices: true, loops: true, par: true, interrupts: true, retained: true, checkpoints: true };
  expect(acceptedShare(validProtocols(all), 50)).toBe(1);
});

/** Queues that grow without end make the search give up, which also refuses the protocol. */
function reducedVerdict(roles: Role[]) {
  let steps = 0;
  const giveUp = new Error('too many steps');
  try {
    const run = findFailingRun(roles, (cost) => {
      if ((steps += cost) > 5000) throw giveUp;
    });
    return run ? 'unsafe' : 'safe';
  } catch (error) {
    if (error !== giveUp) throw error;
    return 'unsafe';
  }
}

test('the reduced search and the exhaustive one agree on machines taken from two protocols', () => {
  const machines = fc
    .sample(carelessProtocols({ roles: 2 }), { seed: 7, numRuns: 60 })
    .flatMap((text) => analyse(text, {}).protocols.map(({ compiled }) => compiled.roles));
  const verdicts = new Set<boolean>();
  for (const [a] of machines) {
    for (const [, b] of machines) {
      const unsafe = exhaustiveFault([a!, b!], 3) !== undefined;
      expect(reducedVerdict([a!, b!])).toBe(unsafe ? 'unsafe' : 'safe');
      verdicts.add(unsafe);
    }
  }
  expect(verdicts.size).toBe(2);
});

test('both second opinions notice machines that do not fit', () => {
  const { compiled } = analysed(source('x: A>B; y: B>A;'));
  const misfit = (body: string): Role[] => [compiled.roles[0]!, roleOf(source(body), 'B')];
  for (const roles of [misfit('x: A>B;'), misfit('z: A>B; y: B>A;'), misfit('x: A>B; y: B>A; y: B>A;')]) {
    expect(exhaustiveFault(roles)).toBeDefined();
    expect(randomRunFault({ ...compiled, roles })).toBeDefined();
  }
});

const SETTLED = 'choice at A { x: A>B; x: A>C; l: C>D; } or { y: A>B; y: A>C; r: C>D; }';

test.each([
  ['a wrong guess', SETTLED, 'choice at A { x: A>B; x: A>C; r: C>D; } or { y: A>B; y: A>C; l: C>D; }'],
  ['an early end', 'x: A>B; y: A>B;', 'x: A>B;'],
  ['one round too many', 'x: A>B; x: A>B;', 'rec X { x: A>B; continue X; }'],
  ['a branch in another order', 'par { x: A>B; y: B>A; } and { z: A>B; }', 'par { y: B>A; x: A>B; } and { z: A>B; }'],
])('the exhaustive search notices %s, which gets nobody stuck', (_, body, other) => {
  const { global, compiled } = analysed(source(body));
  const { roles } = analysed(source(other)).compiled;
  expect(exhaustiveFault(compiled.roles, 2, global)).toBeUndefined();
  expect(exhaustiveFault(roles)).toBeUndefined();
  expect(exhaustiveFault(roles, 2, global)).toMatch(/^the global protocol has no run/);
});

test.each([
  ['an interrupt', (body: string) => `interruptible { ${body} } with { stop() by A; }`],
  ['a crash', (body: string) => `try { ping: C>A; ${body} } handle (C) { }`],
])('the exhaustive search does not count on %s to free a role', (_, wrap) => {
  const rolesOf = (body: string) => {
    const text = wrap(body);
    return analysed(source(text, '', text.startsWith('try') ? 'AB' : '')).compiled.roles;
  };
  const roles = rolesOf('x: A>B; y: B>A;');
  expect(exhaustiveFault(roles)).toBeUndefined();
  expect(exhaustiveFault(roles.with(1, rolesOf('x: A>B;')[1]!))).toBe('A gets stuck');
});
