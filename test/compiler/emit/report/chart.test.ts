import { describe, expect, it } from 'vitest';
import { foldedColumns, openColumns, withGaps } from '../../../../compiler/emit/report/chart/fold.js';
import { sequenceOf } from '../../../../compiler/emit/report/chart/sequence.js';
import { spacingOf } from '../../../../compiler/emit/report/chart/spacing.js';
import { roleList, rolesInProse } from '../../../../compiler/emit/report/words.js';
import { globalOf } from '../../../support/compile.js';
import { outline } from './outline.js';

describe('the sequence diagram', () => {
  it('nests loops, choices and scopes, with what constrains each message', () => {
    const global = globalOf(`protocol P(role A, role B, role C) {
      [@A: x < 1s] retained go(n: int) from A to B @{ n > 0 };
      checkpoint;
      interruptible Work: {
        rec X { choice at A { more() from A to B; continue X; } or { done() from A to B; } }
      } with { stop() by C; }
    }`);
    expect(outline(sequenceOf(global))).toEqual([
      'A>B go(n: int) x < 1s| @{ n > 0 } retained',
      'checkpoint',
      'interruptible Work',
      '  rec X',
      '    choice at A',
      '      A>B more()',
      '      continue X',
      '    or',
      '      A>B done()',
      'with at any time',
      '  C>A,B stop()',
    ]);
  });

  it('shows handlers, escape loops and defaults', () => {
    const handled = globalOf('protocol P(robust role A, role B) { try { m() from A to B; } handle (B) { } }');
    expect(outline(sequenceOf(handled))).toEqual(['try', '  A>B m()', 'handle B']);
    const masked = globalOf(`protocol P(role A, role B) {
      loop L among A, B { unreliable m() from A to B; continue L; } exit (int) by A;
      weak choice at A to B { yes() from A to B; } or default { no() from A to B; }
    }`);
    expect(outline(sequenceOf(masked))).toEqual([
      'loop L',
      '  A>B m() unreliable',
      '  continue L',
      'exit at any time',
      '  A>B exit(int)',
      'weak choice at A',
      '  A>B yes()',
      'or default',
      '  A>B no()',
    ]);
  });
});

describe('folding', () => {
  const workers = (count: number) =>
    globalOf(`protocol P(role M, role W[1..${count}]) { par[i:1..${count}] { m() from M to W[i]; } }`);
  const names = (count: number, pinned?: string) => foldedColumns(workers(count).roles, pinned).map(({ name }) => name);

  it('leaves a small family alone', () => {
    expect(names(6)).toHaveLength(7);
  });

  it('keeps the ends of a large family, and the pinned member', () => {
    expect(names(20)).toEqual(['M', 'W[1]', 'W[2]', 'W[3..19]', 'W[20]']);
    expect(names(20, 'W[4]')).toEqual(['M', 'W[1]', 'W[2]', 'W[3]', 'W[4]', 'W[5..19]', 'W[20]']);
  });

  it('puts one gap for the branches that are left out', () => {
    const global = workers(20);
    expect(outline(withGaps(sequenceOf(global), foldedColumns(global.roles)))).toEqual([
      'par',
      '  M>W[1] m()',
      'and',
      '  M>W[2] m()',
      'and',
      '  17 messages with W[3..19]',
      'and',
      '  M>W[20] m()',
    ]);
  });

  it('writes members as ranges', () => {
    expect(roleList(['A', 'W[1]', 'W[2]', 'W[4]', 'V[5]'])).toBe('A, W[1..2], W[4], V[5]');
    expect(rolesInProse(['A', 'B', 'C'])).toBe('A, B and C');
  });
});

describe('spacing', () => {
  const global = globalOf('protocol P(role W[1..6]) { aRatherLongLabel(value: string) from W[i:1..5] to W[i+1]; }');
  const within = (room: number) => spacingOf(openColumns(global.roles), sequenceOf(global), room);

  it('makes each arrow as long as its label where there is room', () => {
    const [first, second] = within(Infinity).centres;
    expect(second! - first!).toBeGreaterThan('aRatherLongLabel(value: string)'.length * 7.2);
  });

  it('tightens to fit, and scrolls only when it must', () => {
    expect(within(Infinity).width).toBeGreaterThan(1000);
    expect(within(1000).width).toBeLessThanOrEqual(1000);
    expect([within(1000).scrolls, within(300).scrolls]).toEqual([false, true]);
  });
});
