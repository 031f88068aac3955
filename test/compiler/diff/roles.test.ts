import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diffProtocols } from '../../../compiler/diff/index.js';
import { protocolOf } from '../../support/compile.js';

const compiled = (body: string, header = 'global protocol P(role A, role B)') => protocolOf(`${header} { ${body} }`);

function outcomes(before: string, after: string, header?: string) {
  return diffProtocols([compiled(before, header)], [compiled(after, header)]).map((change) =>
    change.verdict === 'breaks' ? [...change.run, change.reason].join('; ') : change.verdict,
  );
}

const choice = (...labels: string[]) =>
  `choice at A ${labels.map((label) => `{ ${label}() from A to B; }`).join(' or ')}`;
const block = (interrupts: string, name = '') =>
  `interruptible ${name} { m() from A to B; n() from B to A; } with { ${interrupts} }`;
const par = (...labels: string[]) => `par ${labels.map((label) => `{ ${label}() from A to B; }`).join(' and ')}`;

const both = (outcome: string): [string, string] => [outcome, outcome];

// prettier-ignore
test.each<[string, before: string, after: string, A: string, B: string]>([
  ['branches change places', choice('a', 'b'), choice('b', 'a'), 'unchanged', 'unchanged'],
  ['a loop is unrolled', 'rec L { m() from A to B; continue L; }', 'm() from A to B; rec L { m() from A to B; continue L; }', 'unchanged', 'unchanged'],
  ['a checkpoint is added', 'm() from A to B; n() from B to A;', 'm() from A to B; checkpoint; n() from B to A;', 'unchanged', 'unchanged'],
  ['a branch is added', choice('a', 'b'), choice('a', 'b', 'c'), 'compatible', 'the old code is not ready to receive c() from A'],
  ['a branch is dropped', choice('a', 'b'), 'a() from A to B;', 'the old code may send b() to B, which is no longer allowed there', 'compatible'],
  ['a message is appended', 'm() from A to B;', 'm() from A to B; n() from B to A;', 'send m() to B; the old code would stop, where it must now receive n() from B', 'receive m() from A; the old code would stop, where it must now send n() to A'],
  ['a type widens', 'm(int) from A to B;', 'm(number) from A to B;', 'compatible', 'the old code may be sent in m() what it does not expect: number does not fit int'],
  ['a field is added', 'm(int) from A to B;', 'm(int, string) from A to B;', 'm(int) has become m(int, string)', 'm(int) has become m(int, string)'],
  ['an undeclared type is replaced', 'm(X) from A to B;', 'm(Y) from A to B;', 'what the old code sends in m() may be refused: X does not fit Y', 'the old code may be sent in m() what it does not expect: Y does not fit X'],
  ['a field is renamed', 'm(x: int) from A to B @{ x > 0 && ok(x) };', 'm(y: int) from A to B @{ ok(y) && y >= 1 };', 'compatible', 'compatible'],
  ['an assertion tightens', 'm(x: int) from A to B @{ x > 0 };', 'm(x: int) from A to B @{ x > 5 };', 'm() must now meet `x > 5`, which the old version does not promise', 'compatible'],
  ['an assertion is dropped', 'm(x: int) from A to B @{ x > 0 };', 'm(x: int) from A to B;', 'compatible', 'the old code may rely on `x > 0` in m(), which the new version does not promise'],
  ['fields change places', 'm(x: int, y: int) from A to B;', 'm(y: int, x: int) from A to B;', ...both('the field `x` of m() has moved to another position')],
  ['a name goes to another message', 'm(x: int) from A to B; n(y: int) from A to B; o(z: int) from B to A @{ z > x };', 'm(y: int) from A to B; n(x: int) from A to B; o(z: int) from B to A @{ z > x };', ...both('m() names its fields otherwise, so `x` may mean another value in assertions')],
  ['a policy is asked for more', 'm() from A to B @{ auth: user };', 'm() from A to B @{ auth: admin };', ...both('m() now has the annotation "auth: admin", for which a policy may refuse it')],
  ['a deadline is later', '[@A: x < 1s] m() from A to B;', '[@A: x <= 1s] m() from A to B;', 'compatible', 'unchanged'],
  ['a deadline is added', 'm() from A to B;', '[@A: x < 1s] m() from A to B;', 'the time constraint of m() has changed from none to `x < 1s`', 'unchanged'],
  ['a message may come later', '[@A: x < 1s] [@B: y < 2s] m() from A to B;', '[@A: x < 1s] [@B: y < 3s] m() from A to B;', 'unchanged', 'the time constraint of m() has changed from `y < 2s` to `y < 3s`, so it may come when the old code no longer expects it'],
  ['an interrupt is added', block('stop() by A;'), block('stop() by A; halt() by B;'), 'the old code is not ready to catch halt() from B', 'compatible'],
  ['a block is renamed', block('stop() by A;'), block('stop() by A;', 'Job:'), ...both('the old code would enter an `interruptible` block, where it must now enter the `interruptible` block Job')],
  ['parallel branches change places', par('a', 'b'), par('b', 'a'), 'enter parallel branch 1; the old code may send a() to B, which is no longer allowed there', 'enter parallel branch 1; the old code is not ready to receive b() from A'],
  ['a message may be lost', 'm() from A to B;', 'unreliable m() from A to B;', 'm() is now `unreliable`', 'm() is now `unreliable`'],
])('%s', (_, before, after, A, B) => {
  expect(outcomes(before, after)).toEqual([A, B]);
});

test('a receiver may rely on a part of an assertion that only its sender can check', () => {
  const capped = (most: number) => `l(max: int) from C to A; m(x: int) from A to B @{ x <= max && max <= ${most} };`;
  const header = 'global protocol P(role A, role B, role C)';
  expect(outcomes(capped(10), capped(100), header)[1]).toMatch(/may rely on `x <= max && max <= 10`/);
  expect(outcomes(capped(100), capped(10), header)[1]).toBe('compatible');
});

test('a crash handler is compared like any other part', () => {
  const guarded = (label: string) => `try { m() from B to A; n() from A to C; } handle (B) { ${label}() from A to C; }`;
  const header = 'global protocol P(robust role A, role B, robust role C)';
  expect(outcomes(guarded('lost'), guarded('gone'), header)).toEqual([
    'handle the crash of B; the old code may send lost() to C, which is no longer allowed there',
    'unchanged',
    'handle the crash of B; the old code is not ready to receive gone() from A',
  ]);
});

test('a family may lose or gain members, but a role that is gone breaks', () => {
  const farm = (size: number) =>
    compiled('go() from M to W[1..N];'.replace('N', `${size}`), `global protocol P(role M, role W[1..${size}])`);
  const verdicts = (...[before, after]: ReturnType<typeof compiled>[]) =>
    diffProtocols([before!], [after!]).map(({ role, verdict }) => `${role} ${verdict}`);
  expect(verdicts(farm(2), farm(1))).toEqual(['M breaks', 'W[1] unchanged', 'W[2] removed']);
  expect(verdicts(farm(1), farm(2))).toEqual(['M breaks', 'W[1] unchanged', 'W[2] added']);
  expect(verdicts(farm(1), compiled('m() from A to B;'))).toEqual(['M breaks', 'W[1] breaks', 'A added', 'B added']);
});

/** A dialogue: the speaker picks a label. `again` goes back to the start. */
type Talk = 'end' | 'again' | { speaker: 'A' | 'B'; then: Record<string, Talk> };

const turns = (depth: number): fc.Arbitrary<Talk> =>
  fc.record({
    speaker: fc.constantFrom(depth % 2 ? 'A' : 'B'),
    then: fc.dictionary(
      fc.constantFrom('a', 'b', 'c'),
      depth > 0
        ? fc.oneof(turns(depth - 1), fc.constantFrom<Talk>('end', 'again'))
        : fc.constantFrom<Talk>('end', 'again'),
      { minKeys: 1 },
    ),
  });

function textOf(talk: Talk): string {
  if (typeof talk === 'string') return talk === 'end' ? '' : 'continue L;';
  const route = talk.speaker === 'A' ? 'from A to B' : 'from B to A';
  const branches = Object.entries(talk.then).map(([label, next]) => `{ ${label}() ${route}; ${textOf(next)} }`);
  return `choice at ${talk.speaker} ${branches.join(' or ')}`;
}

function pruned(talk: Talk, drops: Iterator<number>): Talk {
  if (typeof talk === 'string') return talk;
  const kept = Object.entries(talk.then).filter((_, index) => index === 0 || drops.next().value !== 0);
  return { ...talk, then: Object.fromEntries(kept.map(([label, next]) => [label, pruned(next, drops)])) };
}

/** Plays both dialogues side by side, and counts the steps before the role's old code goes wrong. */
function stepsToBreak(role: string, before: Talk, after: Talk): number | undefined {
  let front: [Talk, Talk][] = [[before, after]];
  for (let steps = 0; steps < 8; steps++) {
    const next: typeof front = [];
    for (const pair of front) {
      const [old, current] = [pair[0] === 'again' ? before : pair[0], pair[1] === 'again' ? after : pair[1]];
      if (typeof old === 'string' || typeof current === 'string') {
        if (old !== current) return steps;
        continue;
      }
      const [said, heard] = old.speaker === role ? [old, current] : [current, old];
      if (old.speaker !== current.speaker || Object.keys(said.then).some((label) => !heard.then[label])) return steps;
      for (const label of Object.keys(said.then)) next.push([old.then[label]!, current.then[label]!]);
    }
    front = next;
  }
  return undefined;
}

test('on random dialogues, a role breaks just when a search of all runs says so, after as few steps', () => {
  const seen = new Set<string>();
  const drops = fc.sample(fc.nat(5), { seed: 1, numRuns: 10_000 }).values();
  for (const whole of fc.sample(turns(3), { seed: 1, numRuns: 80 })) {
    const [before, after] = [pruned(whole, drops), pruned(whole, drops)];
    const [old, current] = [before, after].map((talk) => compiled(`rec L { ${textOf(talk)} }`));
    for (const change of diffProtocols([old!], [current!])) {
      const steps = change.verdict === 'breaks' ? change.run.length : undefined;
      expect(steps, `${change.role}: ${textOf(before)} to ${textOf(after)}`).toBe(
        stepsToBreak(change.role, before, after),
      );
      seen.add(`${steps ?? change.verdict}`);
    }
  }
  expect([...seen].sort()).toEqual(['0', '1', '2', '3', 'compatible', 'unchanged']);
});
