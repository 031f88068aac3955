import { describe, expect, test } from 'vitest';
import { compileFile } from '../../../compiler/index.js';
import { explain } from '../../../monitor/recovery/explain.js';
import { failurePoints, rowOf, undoneBy } from '../../../monitor/recovery/table.js';
import { protocolOf } from '../../support/compile.js';
import { CASES, protocolFor, shorthand } from './support.js';

const resets = (body: string, role: string, at: number) =>
  Object.fromEntries(rowOf(shorthand(body), { role, at }).resets);

test.each(CASES)('the whole table of $name', (known) => {
  const protocol = protocolFor(known);
  const rows = failurePoints(protocol).map((point) => ({
    ...point,
    resets: Object.fromEntries(rowOf(protocol, point).resets),
  }));
  expect(rows).toHaveLength(known.rows.length);
  expect(rows).toEqual(expect.arrayContaining(known.rows));
});

describe('hints', () => {
  test('a retained message is given again without its sender', () => {
    expect(resets('retained a: A>B; b: B>C;', 'C', 2)).toEqual({ B: 1, C: 2 });
  });

  test('a retained message is not lost with the mailbox', () => {
    expect(resets('a: A>B; retained b: C>B;', 'B', 1)).toEqual({ A: 1, B: 1 });
  });

  test('a retained message is still undone with its send', () => {
    expect(resets('a: A>B; retained b: A>C;', 'B', 1)).toEqual({ A: 1, B: 1, C: 2 });
  });

  test('a checkpoint keeps a send from undoing the receives before it', () => {
    const body = 'a: A>B; checkpoint; b: B>C;';
    expect(resets(body, 'C', 2)).toEqual({ B: 2, C: 2 });
    expect(resets(body, 'B', 2)).toEqual({ B: 2 });
  });

  test('a checkpoint does not shield what comes after it', () => {
    expect(resets('a: A>B; checkpoint; b: A>C;', 'B', 1)).toEqual({ A: 1, B: 1, C: 2 });
  });
});

describe('choices', () => {
  test('a row leaves out the other branches of a choice around the failure', () => {
    const body = 'choice at A { a: A>B; b: B>C; } or { c: A>B; d: B>C; e: C>A; }';
    expect(resets(body, 'C', 2)).toEqual({ A: 1, B: 1, C: 2 });
    expect(undoneBy(shorthand(body), { role: 'C', at: 2 })).toEqual(new Set([1, 2]));
  });

  test('a role that is undone in several branches goes back to the last point before them', () => {
    const body = 'a: A>D; b: A>B; choice at A { c: A>C; } or { d: A>C; }';
    expect(resets(body, 'D', 1)).toEqual({ A: 1, B: 2, C: 2, D: 1 });
  });

  test('with no point before them, the first stands for all', () => {
    expect(resets('choice at A { a: A>B; } or { b: A>B; } c: B>C;', 'C', 3)).toEqual({ A: 1, B: 1, C: 3 });
  });

  test('a checkpoint in one branch does not cover the other', () => {
    const body = (second: string) => `a: A>B; choice at B { b: B>C; checkpoint; } or { c: B>C; ${second} } d: B>D;`;
    expect(resets(body(''), 'D', 4)).toHaveProperty('A', 1);
    expect(resets(body('checkpoint;'), 'D', 4)).toEqual({ B: 4, D: 4 });
  });

  test('300 choices in a row, and so 2^300 paths, are no trouble', () => {
    const body = `${'choice at A { a: A>B; } or { b: A>B; } c: B>A;'.repeat(300)} d: A>C;`;
    expect(resets(body, 'C', 901)).toEqual({ A: 1, B: 1, C: 901 });
  });
});

describe('loops', () => {
  test('the head of a loop is a checkpoint', () => {
    expect(resets('a: A>B; rec Again { b: B>C; c: C>B; continue Again; }', 'C', 2)).toEqual({ B: 2, C: 2 });
  });

  test('a rec that nothing continues is not one', () => {
    expect(resets('a: A>B; rec Once { b: B>C; }', 'C', 2)).toEqual({ A: 1, B: 1, C: 2 });
  });

  test('a sender that has run ahead takes the later rounds with it', () => {
    expect(resets('rec Again { a: A>B; b: A>C; continue Again; }', 'C', 2)).toEqual({ A: 2, B: 1, C: 2 });
  });

  test('a sender that waits for an answer cannot have run ahead', () => {
    expect(resets('rec Again { a: A>B; b: A>C; c: C>A; continue Again; }', 'C', 2)).toEqual({ A: 2, C: 2 });
  });

  test('after a loop, only its last round counts', () => {
    const body = 'rec Again { a: A>B; choice at B { b: B>A; c: B>D; continue Again; } or { d: B>A; e: B>D; } } f: B>C;';
    expect(undoneBy(shorthand(body), { role: 'C', at: 6 })).toEqual(new Set([1, 4, 5, 6]));
  });

  test('`do` is expanded, and a recursive one is a loop', () => {
    const protocol = protocolOf(`
      global protocol Main(role A, role B, role C) { do Hop(A, B); do Serve(B, C); }
      aux global protocol Hop(role X, role Y) { hop() from X to Y; }
      aux global protocol Serve(role X, role Y) { do Hop(X, Y); do Hop(Y, X); do Serve(X, Y); }`);
    expect(Object.fromEntries(rowOf(protocol, { role: 'B', at: 3 }).resets)).toEqual({ B: 2, C: 2 });
  });
});

describe('blocks', () => {
  test('branches without a common role leave each other alone', () => {
    expect(resets('par { a: A>B; } and { b: C>D; }', 'B', 1)).toEqual({ A: 1, B: 1 });
  });

  test('a role in two branches may have acted in either order', () => {
    expect(resets('par { a: A>B; } and { b: A>C; }', 'C', 2)).toEqual({ A: 1, B: 1, C: 2 });
    expect(resets('par { a: A>B; } and { b: A>C; }', 'A', 2)).toEqual({ A: 2 });
  });

  test('a send may use what its role took in another branch', () => {
    expect(resets('par { retained a: A>B; } and { b: B>C; }', 'B', 2)).toEqual({ B: 1 });
  });

  test('a checkpoint in a branch counts only for the roles of that branch', () => {
    const body = 'a: A>B; par { checkpoint; b: C>D; } and { c: B>E; } d: B>F;';
    expect(resets(body, 'F', 4)).toHaveProperty('A', 1);
  });

  test('an interrupt is one send, so undoing one copy undoes all', () => {
    const body = 'interruptible { retained a: A>B; } with { stop() by C; }';
    expect(resets(body, 'A', 2)).toEqual({ A: 2, B: 3, C: 2 });
  });

  test('an interrupt lets a role get past the place where it would wait for the failed one', () => {
    const body = 'a: A>B; interruptible { b: B>C; } with { stop() by C; } c: C>D; d: A>D;';
    expect(resets(body, 'B', 1)).toHaveProperty('D');
    expect(undoneBy(shorthand(body), { role: 'B', at: 1 })).toContain(5);
    expect(undoneBy(shorthand('a: A>B; b: B>C; c: C>D; d: A>D;'), { role: 'B', at: 1 })).toEqual(new Set([1, 4]));
  });

  test('a subsession ties its parent to nobody', () => {
    const protocol = protocolOf(
      `global protocol Main(role A, role B) { a() from A to B; do Child(B, new C); b() from B to A; }
       aux global protocol Child(role P, role Q) { c() from P to Q; }`,
    );
    expect(protocol.recovery!.steps).toEqual([1, 2]);
    expect(protocol.subprotocols[0]!.recovery!.steps).toEqual([1]);
  });
});

test('where the others carry on without a role, it replays alone', () => {
  const protocol = shorthand('a: A>B; unreliable b: B>C;');
  expect(rowOf(protocol, { role: 'C', at: 2 }).resets).toEqual(new Map([['C', 2]]));
  expect(explain(protocol, { role: 'C', at: 2 })[0]!.reasons[0]).toContain('replays alone');
});

test('a failure has to be at an interaction of the role', () => {
  expect(() => rowOf(shorthand('a: A>B; b: B>C;'), { role: 'A', at: 2 })).toThrow('A takes no part in interaction 2');
});

test('the compiled graph grows linearly with a family', () => {
  const size = (N: number) =>
    JSON.stringify(compileFile('protocols/MapReduce.scr', { params: { N } }).protocols['MapReduce']!.recovery).length;
  expect(size(400)).toBeLessThan(4.5 * size(100));
});

test('an explanation leads from the failure to each role', () => {
  const protocol = shorthand('a: A>B; b: B>C; c: D>B; d: D>C;');
  expect(explain(protocol, { role: 'B', at: 2 })).toEqual([
    {
      role: 'B',
      resetTo: 1,
      reasons: [
        'B fails just before it sends b() (#2).',
        'What B sends may come from a() (#1), with no checkpoint in between, so it takes that again.',
      ],
    },
    { role: 'D', resetTo: 3, reasons: ['D sends c() (#3) again, since it may be lost with the mailbox of B.'] },
    {
      role: 'A',
      resetTo: 1,
      reasons: ['A sends a() (#1) again, since B has to take it again and it is not retained.'],
    },
    {
      role: 'C',
      resetTo: 2,
      reasons: ['C redoes nothing. It waits for b() (#2), and d() (#4) is withdrawn from its mailbox.'],
    },
  ]);
});
