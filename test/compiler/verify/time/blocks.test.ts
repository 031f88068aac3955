import { describe, expect, test } from 'vitest';
import { compile } from '../../../../compiler/index.js';
import { check, codes } from './support.js';

const INFEASIBLE = ['infeasible-timing'];

describe('par', () => {
  const both = (limit: number) => `
    par { [@A: x = 8] slow() from A to B; } and { [@A: x = 2] quick() from A to C; }
    [@A: x <= ${limit}] done() from A to B;`;

  test('branches do not wait for each other, and what follows waits for all', () => {
    expect(codes(both(8))).toEqual([]);
    expect(codes(both(7))).toEqual(INFEASIBLE);
  });

  test('a branch after an endless one is checked', () => {
    const body = 'par { rec L { m() from A to B; continue L; } } and { [@A: x < 9] [@C: y < 5] n() from A to C; }';
    expect(codes(body)).toEqual(INFEASIBLE);
  });

  test('a clock that one branch resets cannot be used in another', () => {
    const body = (clock: string) =>
      `par { [@A: reset(x)] m() from A to B; }\nand { [@A: ${clock} < 5] n() from A to C; }`;
    expect(codes(body('y'))).toEqual([]);
    expect(check(body('x'))).toMatchObject([
      { code: 'clock-shared-by-branches', line: 2, related: [{ span: { line: 3 } }] },
    ]);
  });
});

describe('interrupts', () => {
  const stream = (after: string) => `
    interruptible {
      rec L { [@A: x = 1, reset(x)] [@B: y = 1, reset(y)] data() from A to B; continue L; }
    } with { stop() by B; }
    ${after} bye() from A to B;`;

  test('a role leaves by the deadline of its next action', () => {
    expect(codes(stream('[@A: x <= 1] [@B: y <= 2]'))).toEqual([]);
    expect(codes(stream('[@A: x < 1]'))).toEqual(INFEASIBLE);
  });

  test('an endless block can be interrupted in any round', () => {
    expect(check(stream('[@A: total <= 3]'))[0]!.run!.slice(-2)).toEqual([
      'at 4s: B interrupts with stop()',
      'at 4s: A cannot send bye() to B: total is 4s, and it needs total <= 3s',
    ]);
  });

  test('an interrupt can skip a reset, and the run leaves out what was skipped', () => {
    const body = (block: string) => `${block} [@A: x <= 1] done() from A to B;`;
    const work = '[@A: x = 5, reset(x)] [@B: y <= 5] work() from A to B;';
    expect(codes(body(work))).toEqual([]);
    expect(check(body(`interruptible { ${work} } with { cancel() by B; }`))[0]!.run).toEqual([
      'at 2s: B interrupts with cancel()',
      'at 2s: A cannot send done() to B: x is 2s, and it needs x <= 1s',
    ]);
  });

  test('a role that has finished interrupts no later than its own next action', () => {
    expect(
      codes(`
        interruptible { [@A: x < 2] m() from A to B; } with { cancel() by A; }
        [@A: x <= 2] n() from A to C;`),
    ).toEqual([]);
  });

  test('a loop whose way out has closed is still interrupted, by a role that has no part in it', () => {
    const body = `
      interruptible {
        rec L { choice at A { [@A: x > 2] more() from A to B; continue L; } or { [@A: x = 0] done() from A to B; } }
      } with { stop() by C; }
      [@A: x <= 1] bye() from A to B;`;
    expect(codes(body)).toEqual(INFEASIBLE);
  });

  test('an outer interrupt cuts an inner block short', () => {
    const nested = (limit: number) => `
      interruptible {
        interruptible { [@A: x <= 3] [@B: y <= 3] m() from A to B; } with { skip() by A; }
        [@A: x <= 6, reset(x)] [@B: y <= 6] n() from A to B;
      } with { stop() by B; }
      [@A: x <= ${limit}] done() from A to B;`;
    expect(codes(nested(6))).toEqual([]);
    expect(codes(nested(5))).toEqual(INFEASIBLE);
  });

  test('a reset in a `par` that can be cut short is refused only if it matters afterwards', () => {
    const body = (after: string) => `
      interruptible {
        par { [@A: x < 1, reset(x)] m() from A to B; } and { [@A: y < 1] n() from A to B; }
      } with { stop() by B; }
      [@A: ${after} < 9] done() from A to B;`;
    expect(codes(body('y'))).toEqual([]);
    expect(codes(body('x'))).toEqual(['clock-in-interrupted-par']);
  });
});

describe('permanent failures', () => {
  const codesOf = (source: string) => compile(source).diagnostics.map(({ code }) => code);
  const handled = (handler: string, after = 'true') => `global protocol P(robust role M, role W, robust role L) {
    try {
      [@W: x <= 5] [@M: x <= 5] result() from W to M;
      [@M: x <= 6] [@L: x <= 6] log() from M to L;
    } handle (W) {
      [@M: ${handler}] [@L: x <= 20] lost() from M to L;
    }
    [@L: ${after}] done() from L to M;
  }`;

  test('nothing bounds when a handler starts, once a role waits only for the others', () => {
    expect(compile(handled('x <= 10')).diagnostics[0]!.run!.slice(-2)).toEqual([
      'at 11s: the others learn that W crashed',
      'at 11s: M cannot send lost() to L: x is 11s, and it needs x <= 10s',
    ]);
    expect(codesOf(handled('true'))).toEqual(['unbounded-sender']);
  });

  test('what follows a `try` comes after the body or a handler', () => {
    expect(codesOf(handled('true', 'x <= 20'))).toEqual(['unbounded-sender']);
    expect(codesOf(handled('true', 'x <= 19'))).toEqual(['unbounded-sender', 'infeasible-timing']);
  });

  test('an escape loop is left like an interrupted block, and a lost message holds nobody up', () => {
    const rounds = (limit: string) => `global protocol P(role A, role B) {
      loop L among A, B {
        [@A: x <= 9, reset(x)] [@B: y <= 2, reset(y)] unreliable ping() from A to B;
        continue L;
      } exit (int);
      [@B: y ${limit}] unreliable bye() from B to A;
    }`;
    expect(codesOf(rounds('<= 2'))).toEqual([]);
    expect(codesOf(rounds('< 2'))).toEqual(INFEASIBLE);
  });
});
