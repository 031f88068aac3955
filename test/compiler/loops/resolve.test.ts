import { describe, expect, test } from 'vitest';
import { compile } from '../../../compiler/compile.js';
import { expectRoundTrip } from '../../project/round-trip.js';
import { analysedOf, errorsOf, protocolOf } from '../../support/compile.js';
import { main, retries } from './support.js';

const M = 'm() from A to B;';
const loop = (variables: string, values: string, body = M) =>
  `rec L [${variables}] { ${body} continue L [${values}]; }`;
const HIDDEN = (message: string, variable = 'n: int = 0') =>
  `rec L [${variable}] { choice at A { more() from A to B; continue L [n + 1]; } or { stop() from A to B; go() from B to C; ${message} } }`;
const roleOf = (source: string, name: string) => protocolOf(source).roles.find((role) => role.name === name)!;
const many = (count: number, item: (index: number) => string) => Array.from({ length: count }, (_, at) => item(at));

// prettier-ignore
test.each([
  [loop('n: int = "a"', 'n'), 'assertion-type', 'a number is needed'],
  [loop('n: int = 0.5', 'n'), 'assertion-type', 'not a value of the type int'],
  [loop('n: int = 0', 'n > 1'), 'assertion-type', 'a number is needed'],
  [loop('s: string = ""', 's', 'm() from A to B @{ s > 1 };'), 'assertion-type', 'a string is needed'],
  [loop('n: int{n + 1} = 0', 'n'), 'assertion-type', 'a condition is needed'],
  [loop('n: int = 0', 'n = n - 1'), 'wrong-arguments', 'does not name its variables'],
  [loop('left: int = 0', 'left', 'm() from A to B @{ lefts > 0 };'), 'unknown-variable', 'no payload or loop variable is called lefts'],
  [loop('n: int = 0', 'n, n'), 'wrong-arguments', 'has 1 variable, but is given 2'],
  [`loop L among A, B { ${M} continue L [1]; } exit ();`, 'wrong-arguments', 'has 0 variables'],
  [loop('n: int = 0, k: int = n', 'n, k'), 'unknown-variable', 'only inside its loop'],
  [loop('n: int = 0', 'm'), 'unknown-variable', 'no payload or loop variable is called m'],
  [loop('n: int = x', 'n', 'm(x: int) from A to B;'), 'unknown-variable', 'x may have no value'],
  [`${HIDDEN('')} end() from A to B @{ n > 0 };`, 'unknown-variable', 'only inside its loop'],
  [HIDDEN('tell() from C to A @{ n > 0 };'), 'unknown-variable', 'C cannot tell how often'],
  [HIDDEN('', 'n<A, C>: int = 0'), 'unknown-variable', 'C cannot tell how often'],
  [`m() from A to C; ${loop('n<C>: int = 0', 'n')}`, 'unknown-variable', 'C takes no part in L'],
  [loop('n<D>: int = 0', 'n'), 'unknown-role', 'D'],
  [loop('n: int = 0', 'x', 'm(x: int) from A to B; k() from C to A @{ n > 0 };'), 'unknown-variable', 'C may not have seen the latest x'],
  [loop('n: int = 0', 'x', 'm(x: int) from A to C, B; k() from C to A @{ n > 0 };'), 'unknown-variable', 'C may not have seen the latest x'],
  [loop('n: int = 0', 'x', 'unreliable m(x: int) from A to B; k() from B to A @{ n > 0 };'), 'unknown-variable', 'B may not have seen'],
  [loop('n: int = 0, k: int = 0', 'x, n', 'm(x: int) from A to B; k() from C to A @{ k > 0 };'), 'unknown-variable', 'computed from n'],
  [`m(x: int) from A to B; ${loop('n: int{n > 0} = x', 'n', 'k() from C to A;')}`, 'unknown-variable', 'can check this invariant'],
  [`m(x: int) from A to B; ${loop('n: int{n < x} = 0', 'n', 'm(x: int) from A to B;')}`, 'unsupported-combination', 'sends anew'],
  [loop('n: int = 0', 'next(n)'), 'unsupported-combination', 'predicate'],
  [loop('n: bytes = 0', 'n'), 'unsupported-combination', 'cannot be a bytes'],
  [`loop L among A, B { ${M} continue L; } exit (x: int{x > 0});`, 'unsupported-combination', 'refinement'],
  [loop('n: int = 0, n: int = 1', 'n, n'), 'duplicate-name', 'declared twice'],
  [loop('n: int = 0', 'n', 'm(n: int) from A to B;'), 'duplicate-name', 'name of a payload'],
  [`rec K [n: int = 0] { ${M} ${loop('n: int = 0', 'n')} }`, 'duplicate-name', 'a loop around this one'],
  [`rec L [n: int = 0] { par { m() from A to B @{ n > 0 }; continue L [1]; } and { k() from A to B; } }`, 'continue-out-of-block', 'par'],
  [loop('n = 0', 'n'), 'syntax-error', 'expected `:`'],
  [loop(many(33, (at) => `n${at}: int = 0`).join(), ''), 'limit-exceeded', '32 variables'],
  [`rec L [a0: int = 0, b0: int = 0] { ${many(14, (at) => `rec K [a${at + 1}: int = a${at} + b${at}, b${at + 1}: int = a${at} - b${at}] {`).join('')}
    m() from A to B @{ a14 > 0 }; ${'}'.repeat(15)}`, 'limit-exceeded', '10,000 terms'],
])('refuses %s', (body, code, message) => {
  expect(errorsOf(main(body))).toMatchObject([{ code, message: expect.stringContaining(message) }]);
});

test.each([
  loop('n: int = 0', 'n + 1', 'm() from A to B @{ n > 1 && n < 2 };'),
  loop('n: int{n >= 0} = 0', 'n + 1', 'm() from A to B @{ n < 0 };'),
  loop('n: int{n > 0} = 0', 'n + 1'),
  loop('n: int{n > 0} = 1', '-1'),
])('warns that %s is impossible', (body) => {
  expect(compile(main(body)).diagnostics).toMatchObject([{ code: 'impossible-assertion' }]);
});

test.each([
  [loop('n: int = 1', 'n', 'm() from A to B within n * 1s;'), 'cannot depend on a payload or a loop variable'],
  ['m(d: int) from A to B; k() from B to A within d;', 'cannot depend on a payload or a loop variable'],
  [`rec L (n: int = 0) { ${M} }`, '`rec X [n: int = 0]'],
])('the help for %s says how to mend it', (body, help) => {
  expect(errorsOf(main(body))[0]!.help).toContain(help);
});

test.each([
  ['n > 0', 'n - 1', []],
  ['3 >= n && n != 7', 'n + 2', []],
  ['n > 0', 'n + 1', ['unfair-starvation']],
  ['n > 0', 'n', ['unfair-starvation']],
  ['n > 0', 'n - 0', ['unfair-starvation']],
  ['n > 0 || n < 5', 'n - 1', ['unfair-starvation']],
  ['n < size(s)', 'n + 1', ['unfair-starvation']],
])('a loop that goes round if %s, with %s, may starve others only if it has no bound', (guard, value, codes) => {
  const again = `more(s: string) from A to B @{ ${guard} }; continue L [${value}];`;
  const body = `rec L [n: int = 3] { choice at A { ${again} } or { stop() from A to B, C; } }`;
  expect(compile(main(body)).diagnostics.map(({ code }) => code)).toEqual(codes);
});

describe('projection', () => {
  test('adds no state, and leaves a role that reads no variable as it was', () => {
    const body = (head: string, guard: string, values: string) =>
      main(`rec L ${head} { ask() from A to B ${guard}; log() from B to C; continue L ${values}; }`);
    const [counted, plain] = [body('[n: int = 0]', '@{ n < 3 }', '[n + 1]'), body('', '', '')];
    expect(roleOf(counted, 'C')).toEqual(roleOf(plain, 'C'));
    expect(roleOf(counted, 'B').regions[0]!.states).toHaveLength(2);
  });

  test('a receiver checks only the parts that it can', () => {
    const source = main(HIDDEN('tell(v: int) from B to C @{ v == n && v >= 0 };'));
    expect(JSON.stringify(roleOf(source, 'C'))).not.toContain('"n"');
    expect(JSON.stringify(roleOf(source, 'C'))).toContain('">="');
  });

  test('a role that hears of the branch late updates when it hears', () => {
    const source = main(`rec L [n: int = 0] { m() from A to C @{ n < 3 };
      choice at A { on() from A to B; continue L [n + 1]; } or { off() from A to B; bye() from A to C @{ n > 0 }; } }`);
    expect(roleOf(source, 'C').regions[0]!.states[1]).toMatchObject({
      transitions: [{ label: 'bye' }, { label: 'm', before: [{ name: 'n' }] }],
    });
    expectRoundTrip(analysedOf(source));
  });

  test('payloads that a role cannot tell apart must agree in a name that a variable reads', () => {
    const source = main(`m(x: int) from A to C; rec L [n: int = 0] { k() from C to A @{ n < 3 };
      choice at A { a() from A to B; m(x: int) from A to C; } or { b() from A to B; m(y: int) from A to C; } continue L [x]; }`);
    expect(errorsOf(source)).toMatchObject([{ code: 'payload-clash' }]);
  });

  test.each([
    `const N = 2; global protocol P(role A, role W[1..N]) { par[i:1..N] { rec L [n: int = i] { m() from A to W[i] @{ n < N + 1 }; continue L [n + i]; } } }`,
    `${main(loop('n: int = 0', 'n + 1', 'do Q(A, B);'))} aux protocol Q(role X, role Y) { m() from X to Y @{ n < 3 }; }`,
    main(
      `rec L [n: int = 0] { choice at A { m() from A to B @{ n < 2 }; continue L [n + 1]; } or { k() from A to B; do P(A, B); } }`,
    ),
    `global protocol P(robust role A, robust role B, role C) { try { ${loop('n: int = 0', 'n + 1', 'm() from C to A @{ n < 2 };')} }
      handle (C) { ${loop('n: int = 5', 'n - 1', 'k() from A to B @{ n > 0 };')} } }`,
  ])('a printed local protocol keeps the variables of %s', (source) => {
    const analysed = analysedOf(source);
    expect(JSON.stringify(analysed.compiled)).toContain('"after"');
    expectRoundTrip(analysed);
  });

  test.each([
    ['3', 'left - 1', []],
    ['4', 'left - 1', ['local-mismatch']],
    ['3', 'left - 2', ['local-mismatch']],
  ])('a local protocol that counts from %s by %s', (first, next, codes) => {
    const local = `local protocol P at A(role B) { rec X [left: int = ${first}] { ask(text: string) to B;
      choice at B { retry(why: string) from B @{ left > 0 }; continue X [${next}]; } or { done() from B; } } }`;
    expect(errorsOf(retries() + local).map(({ code }) => code)).toEqual(codes);
  });
});

describe("nuscr's syntax", () => {
  const counting = (head: string) => loop(head, 'n + 1', 'm(x: int) from A to B @{ x == n };');

  test.each([
    [
      'm(x: int{x > 0}, s: string{len(s) <> x}) from A to B;',
      'm(x: int, s: string) from A to B @{ x > 0 && size(s) != x };',
    ],
    ['m(x: int{x = 1 or (x = 2)}) from A to B @{ x < 9 };', 'm(x: int) from A to B @{ (x == 1 || x == 2) && x < 9 };'],
    ['m(x: int) from A to B; k(ok: unit{x = 1}) from B to A;', 'm(x: int) from A to B; k() from B to A @{ x == 1 };'],
    [
      `interruptible { ${M} } with { a(x: int{x > 0}), b() by B; }`,
      `interruptible { ${M} } with { a(x: int) by B @{ x > 0 }; b() by B; }`,
    ],
    [counting('n<A, B>: int = 0'), counting('n: int = 0')],
    [
      counting('n<A>: (v: int{v >= 0}) = 0'),
      loop('n: int = 0', 'n + 1', 'm(x: int) from A to B @{ n >= 0 && x == n };'),
    ],
  ])('%s means %s', (theirs, ours) => {
    expect(compile(main(theirs)).diagnostics).toEqual([]);
    expect(protocolOf(main(theirs)).hash).toBe(protocolOf(main(ours)).hash);
  });

  test.each([
    main('m(x: int{x = 1 || x = 2 && x > 0}) from A to B;'),
    main('m(x: bool{not x && x}) from A to B;'),
    main('m(x: int{-x + 1 > 0}) from A to B;'),
    `(*# RefinementTypes #*) ${main(loop('n<A>: int = 0', '-n + 1'))}`,
  ])('%s needs brackets', (source) => {
    expect(errorsOf(source)).toMatchObject([
      { code: 'unsupported-syntax', message: expect.stringContaining('brackets') },
    ]);
  });

  test('a mistake in a refinement is one error, and the next statement is read', () => {
    expect(errorsOf(main('m(x: int{x > }) from A to B;\nk() from A B;'))).toMatchObject([
      { line: 1, help: expect.stringContaining('refinement') },
      { line: 2 },
    ]);
  });

  test('in an annotation, `len` is still a predicate', () => {
    expect(JSON.stringify(protocolOf(main('m(s: string) from A to B @{ len(s) };')))).toContain('"len"');
  });
});
