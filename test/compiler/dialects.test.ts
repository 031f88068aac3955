import { describe, expect, test } from 'vitest';
import { compile } from '../../compiler/compile.js';
import { format } from '../../compiler/format/index.js';
import { checkLog } from '../../monitor/index.js';
import { errorCodesOf, errorsOf, protocolOf } from '../support/compile.js';

const main = (body: string, roles = 'role A, role B') => `global protocol P(${roles}) {\n${body}\n}\n`;
const codesOf = (source: string) => compile(source).diagnostics.map(({ severity, code }) => `${severity} ${code}`);
const PING = 'ping(x: int) from A to B;';
const AUX = 'aux protocol Q(role A, role B) { pong(y: int) from B to A; }\n';

test.each([
  [main(`${AUX} ${PING} do Q(A, B);`), 'nested inside', '`aux`'],
  [main(`nested protocol Q(role A, role B) { ${PING} } ${PING}`), '`nested protocol`', 'top level'],
  [main(`rec X { ${PING} continue X within 5; }`), '`within`', 'within 5s'],
  [main(`rec X { ${PING} continue X with Q(A, B); }`), '`continue … with`', 'do P'],
  [main(`rec X { ${PING} continue X<x + 1>; }`), 'recursion variables', 'payload'],
  [main('A -> B: ping;'), 'arrow', 'from A to B'],
  [main('W[1] → B: ping;'), 'arrow', 'from A to B'],
  [main('m() from A to W[1,N];'), 'comma', 'W[1..N]'],
  [main('m() from A to B, W[i:1,N];'), 'comma', 'W[1..N]'],
  [main(PING, 'role A, role B[1,3]'), 'comma', 'W[1..N]'],
  [main(`foreach W[i:1,N] { ${PING} }`), 'foreach W', 'foreach[i:1..N]'],
  [main(`foreach (i:1..N) { ${PING} }`), 'Pabble', 'foreach[i:1..N]'],
  [main(PING, 'role A, role B, group G'), '`group`', 'family'],
  [main(PING, 'role A, transient role B'), 'transient', 'introduces'],
  [main('A initiates Q(A, new B);'), '`initiates`', 'do P'],
  [main('run Q(A, B);'), '`run`', 'do P'],
  [main(`choice { ${PING} } or { m() from B to A; }`), 'mixed choice', 'interruptible'],
  [main(`${PING} @'x > 0'`), 'single quotes', '@{ x > 0 }'],
  [main("ping(x: int) from A to B @'x > 0';"), 'single quotes', '@{ x > 0 }'],
  [`protocol P(role A, role B) @'A[n: int = 0]' { ${PING} }`, 'state variables', 'payload'],
  [`protocol P(role A, role B) @"<n := 0>" { ${PING} }`, 'state variables', 'payload'],
  [AUX + main('do Q(A, B) @{ y > 0 };'), 'loop or call', 'only a message'],
  [main(`${PING} @"<n := x>"`), 'state variables', 'payload'],
  [main(`${PING} @"x <> 0"`), '`<>`', '!='],
  [main(`${PING} @"x > 0 => x > 1"`), 'implication', '||'],
  [main(`${PING} @"forall i. i < x"`), 'quantifier', 'predicate'],
])('refuses %j by name', (source, name, help) => {
  expect(errorsOf(source)).toMatchObject([
    { code: 'unsupported-syntax', message: expect.stringContaining(name), help: expect.stringContaining(help) },
  ]);
});

test.each([
  'm(Map[K, V]) from A to B;',
  'm() from A to B within [0,1] using x;',
  'run(int from A to B;',
  'm() from A @{ note: A calls B instantiates } to B;',
])('does not blame a dialect for %j', (body) => {
  expect(errorCodesOf(main(body))).toEqual(['syntax-error']);
});

describe('text that constrains only in another dialect', () => {
  test.each([
    ['False', '`false`'],
    ['TRUE', '`true`'],
    ['Not True', '`not true`'],
    ['assert: x > 0', 'leave out `assert:`'],
    ['guard:x<10', 'leave out `guard:`'],
    ['deadline: 5s', 'within 5s'],
    ['n := n + 1', 'state variables'],
    ['x: int{x > 0}', 'only the condition'],
  ])('%s gets a warning, and stays text', (text, help) => {
    const source = main(`${PING} @"${text}"`);
    expect(compile(source).diagnostics).toMatchObject([
      { severity: 'warning', code: 'unchecked-annotation', help: expect.stringContaining(help) },
    ]);
    expect(protocolOf(source).roles[0]!.regions[0]!.states[0]).toMatchObject({
      transitions: [{ annotations: [text] }],
    });
  });

  test.each([
    [main(`choice at A { ${PING} } or { crash from A to B; }`), ['warning crash-branch']],
    [main(`choice at A { crash() from A to B; } or { ${PING} }`), ['warning crash-branch']],
    ['local protocol P at B(role A) { choice at A { m() from A; } or { crash from A; } }', ['warning crash-branch']],
    [main(`choice at A { ${PING} } or { crash(string) from A to B; }`), []],
    [main('crash() from A to B;'), []],
    [`(*# RefinementTypes, ValidateRefinementProgress #*) ${main(PING)}`, ['warning ignored-pragma']],
    [`(*# RefinementTypes #*) (* GuardedUniqueness *) ${main(PING)}`, []],
    [main(`${PING} @"policy: x > 0"`), []],
  ])('%j', (source, codes) => {
    expect(codesOf(source)).toEqual(codes);
  });
});

describe('an annotation after a statement that can have none', () => {
  const placed = (text: string) => AUX + main(`${text}\n${PING}`);

  test.each([
    'do Q(A, B); @{ x > 0 }',
    'do Q(A, B);\n@"x > 0"',
    'checkpoint; @{ a: b }',
    'par { do Q(A, B); } @"x > 0"',
  ])('%j gets a warning, also once it is formatted', (text) => {
    expect(codesOf(placed(text))).toEqual(['warning misplaced-annotation']);
    expect(codesOf(format(placed(text), 'p.scr').text!)).toEqual(['warning misplaced-annotation']);
  });

  test('still applies to the next message', () => {
    const above = placed('do Q(A, B);\n@{ x > 0 }');
    expect(codesOf(above)).toEqual([]);
    expect(protocolOf(placed('do Q(A, B); @{ x > 0 }')).hash).toBe(protocolOf(above).hash);
  });

  test.each(['', 'do Q(A, B);', `choice at A { ${PING} }`])('is refused before %j', (next) => {
    expect(errorsOf(AUX + main(`do Q(A, B); @"y > 0" ${next}`))).toMatchObject([
      { message: 'this annotation belongs to no message' },
    ]);
  });
});

describe('an undeclared message', () => {
  const SIG = 'sig <any> "Hello" from "" as Hello;';

  test.each([
    [SIG + main('Helo from A to B;'), 'did you mean `Hello`?'],
    [SIG + main('interruptible { Hello from A to B; } with { Stop by B; }'), '`Stop()`'],
    ['protocol P<sig Request>(role A, role B) { Reqest from A to B; }', 'did you mean `Request`?'],
  ])('gets a warning in %j', (source, help) => {
    expect(compile(source).diagnostics).toMatchObject([
      { severity: 'warning', code: 'undeclared-message', help: expect.stringContaining(help) },
    ]);
  });

  test('gets none where no sig is meant', () => {
    expect(codesOf(main('Helo from A to B;'))).toEqual([]);
    expect(codesOf(SIG + main('Hello from A to B; Helo() from A to B;'))).toEqual([]);
  });
});

test('what the help for a mixed choice proposes is valid', () => {
  const [error] = errorsOf(main('choice at A { cancel() from A to B; } or { answer() from B to A; }'));
  const outcomes = ['cancelled() from A to B;', 'taken() from A to B;'];
  const race = /`(race[^`]*)`/.exec(error!.help)![1]!.replaceAll('…', () => outcomes.shift()!);
  expect(codesOf(main(race))).toEqual([]);
});

describe('payload names in branches that a role cannot tell apart', () => {
  const sale = (first: string, second: string, last: string) =>
    main(
      `choice at A { l() from A to B; r${first}; } or { m() from A to B; r${second}; } ${last};`,
      'role A, role B, role C',
    );
  const [PRICE, REFUND] = ['(price: int) from B to C', '(refund: int) from B to C'];

  test.each(['n(k: int) from C to B @{ k > 0 }', 'n(price: int) from C to B @{ price > 0 }'])(
    'may differ before %s',
    (last) => {
      const protocol = protocolOf(sale(PRICE, REFUND, last));
      const log = (value: number) =>
        [
          ['A', 'B', 'm'],
          ['B', 'C', 'r', 5],
          ['C', 'B', 'n', value],
        ]
          .map(([from, to, label, ...payload]) => JSON.stringify({ action: 'send', from, to, label, payload }))
          .join('\n');
      expect([1, 0].map((value) => checkLog(protocol, log(value)).ok)).toEqual([true, false]);
    },
  );

  test.each([
    ['(a: int, b: int) from B to C', '(b: int, a: int) from B to C', 'n() from C to B @{ a > 0 }'],
    ['(a: int, b: int) from B to C @{ a > 0 }', '(b: int, a: int) from B to C @{ a > 0 }', 'n() from C to B'],
  ])('must agree where they are read: %s', (first, second, last) => {
    expect(errorCodesOf(sale(first, second, last))).toEqual(['payload-clash']);
  });
});
