import { describe, expect, test } from 'vitest';
import { analyse } from '../../../compiler/analyse.js';
import { diffProtocols } from '../../../compiler/diff/index.js';
import { figureOf } from '../../../compiler/emit/pictures/figure.js';
import { sequenceOf } from '../../../compiler/emit/report/chart/sequence.js';
import { moveText } from '../../../compiler/emit/report/simulation/moves.js';
import { Simulator } from '../../../compiler/emit/report/simulation/simulator.js';
import { format } from '../../../compiler/format/index.js';
import { completionsAt } from '../../../compiler/lsp/completion.js';
import { hoverAt } from '../../../compiler/lsp/hover.js';
import { occurrencesIn } from '../../../compiler/lsp/occurrences.js';
import { globalOf, protocolOf } from '../../support/compile.js';
import { main, retries } from './support.js';

const TIDY = `global protocol P(role A, role B) {
  rec L [n<A, B>: (n: int{n >= -1 && n <> 7}) = 0, s: string = "a"] {
    m(x: int{(x = n) or (not (x > len(s)))}, y: int{!(y < 0)}) from A to B;
    continue L [n - 1, s + "]"];
  }
}
`;

test('the formatter keeps refinements and the brackets of loops on their line', () => {
  const spread = TIDY.replace(/<>|>=|&&|"[^"]*"|[^\w\s]/g, '\n$&\n').replace(/\n\s*/g, '\n');
  expect([TIDY, spread].map((text) => format(text, 'p.scr').text)).toEqual([TIDY, TIDY]);
});

describe('the language server', () => {
  const analysis = analyse(TIDY);
  const { modules } = analysis.resolution;

  test('finds every use of a variable, and shows its loop', () => {
    const starts = occurrencesIn(modules).flatMap(({ symbol, name }) => (symbol === 'payload n' ? name.start : []));
    expect(starts).toEqual([...TIDY.matchAll(/\bn\b/g)].map(({ index }) => index));
    expect(hoverAt(analysis, TIDY.indexOf('n - 1'))?.contents).toMatchObject({
      value: expect.stringContaining('rec L [n<A, B>'),
    });
  });

  test.each(['n - 1', 'x = n'])('offers the variables before %s', (text) => {
    const labels = completionsAt(modules[0]!, TIDY.indexOf(text)).map(({ label }) => label);
    expect(labels).toEqual(expect.arrayContaining(['n', 's', 'x']));
  });
});

test('pictures show first values and updates', () => {
  const { arrows } = figureOf(protocolOf(retries()).roles[0]!);
  expect(arrows.map(({ from, to, lines }) => [from, to, ...lines.map(({ text }) => text)])).toEqual([
    [0, 1, 'left := 3'],
    [1, 2, 'B!ask(text: string)'],
    [2, 1, 'B?retry(why: string)', '@{ left > 0 }', 'left := left - 1'],
    [2, 3, 'B?done()'],
  ]);
  expect(JSON.stringify(sequenceOf(globalOf(retries())))).toMatch(/L \[left: int = 3\].*continue L \[left - 1\]/);
});

test('the simulator offers no fourth retry, even after a rollback', () => {
  const simulator = Object.assign(new Simulator(protocolOf(retries())), { eager: true });
  const retry = () => simulator.session.moves().find((move) => /^send (ask|retry)/.test(moveText(move)));
  for (let count = 0; count < 3; count++) simulator.move(retry()!);
  simulator.session.crash('B', false);
  for (
    let move, count = 0;
    count < 20 && (move = retry() ?? simulator.session.moves().find(({ kind }) => kind === 'receive'));
    count++
  )
    simulator.move(move);
  expect(simulator.session.chart().filter((row) => 'fate' in row && !row.fate && /^retry/.test(row.text))).toHaveLength(
    3,
  );
  expect(simulator.session.moves().map(moveText)).toEqual(['send done() to A']);
});

describe('diff', () => {
  const diff = (old: string, current: string) => diffProtocols([protocolOf(old)], [protocolOf(current)]);
  const verdicts = (old: string, current: string) => diff(old, current).map(({ verdict }) => verdict);
  const counter = (step: string) => main(`rec L [n: int = 0] { m() from A to B @{ n >= 0 }; continue L [${step}]; }`);
  const relay = (step: number) =>
    main(
      `rec L [n: int = 0] { choice at A { a() from A to B; continue L [n + ${step}]; } or { b() from A to B; t(v: int) from B to C @{ v == n }; } }`,
    );

  test('sees no change in the same variables', () => {
    expect(verdicts(retries(), retries())).toEqual(['unchanged', 'unchanged']);
  });

  test('fewer retries break the sender, and more the receiver, after the run that shows it', () => {
    const round = ['receive ask() from A', 'send retry() to A'];
    expect(diff(retries(3), retries(2))).toMatchObject([
      { verdict: 'compatible' },
      {
        verdict: 'breaks',
        reason: expect.stringContaining('`left` is computed otherwise: here it was 1, and is now 0'),
        run: [...round, ...round, round[0]],
      },
    ]);
    expect(verdicts(retries(3), retries(5))).toEqual(['breaks', 'compatible']);
  });

  test('a variable that it cannot follow breaks all who rely on it', () => {
    expect(verdicts(counter('n + 1'), counter('n + 2'))).toEqual(['breaks', 'breaks']);
    expect(verdicts(relay(1), relay(2))).toEqual(['unchanged', 'breaks', 'breaks']);
  });
});
