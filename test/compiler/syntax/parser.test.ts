import { describe, expect, test } from 'vitest';
import { ModuleParser } from '../../../compiler/syntax/module-parser.js';
import { keywords } from '../../../compiler/syntax/tokens.js';
import { errorsOf, globalOf, protocolOf } from '../../support/compile.js';

const inProtocol = (body: string) => `global protocol P(role A, role B) {\n${body}\n}`;
const reported = (source: string) =>
  errorsOf(source).map(({ line, column, message }) => `${line}:${column} ${message}`);

test('the grammar passes the checks that are skipped at start-up', () => {
  expect(() => new ModuleParser(true)).not.toThrow();
});

describe('every keyword', () => {
  test.each([...keywords.keys()])('%s can be a label, a type, a payload name and a role', (word) => {
    const { messages } = globalOf(`
      type <x> "y" from "z" as ${word};
      protocol P(role ${word}, role B) {
        ${word}(${word}: ${word}) from ${word} to B;
        choice at B { ${word}(${word}) from B to ${word}; } or { other() from B to ${word}; }
        ${word}() from B to ${word};
      }`);
    expect(messages.map(({ label }) => label)).toEqual([word, word, 'other', word]);
    expect(messages[0]).toMatchObject({ from: word, payload: [{ name: word, type: word }] });
  });

  test.each([...keywords.keys()].filter((word) => word !== 'protocol'))('%s can be a bare label', (word) => {
    expect(globalOf(inProtocol(`rec X { m() from A to B; } ${word} from A to B;`)).messages[1]).toMatchObject({
      label: word,
      payload: [],
    });
  });
});

test('a label after a try is not taken for a handler', () => {
  const source =
    'protocol P(robust role A, robust role B, role C) { try { m() from A to C; } handle (C) {} handle(int) from A to B; }';
  expect(globalOf(source).messages.map(({ label }) => label)).toEqual(['m', 'handle']);
});

test('comments of every kind are skipped', () => {
  const source =
    '(*# pragma #*) // a\n(*) b\nprotocol /* c */ P(role A, (* d (* e *) *) role B) { m() from A to B; } // f';
  expect(protocolOf(source).interactions).toMatchObject([{ label: 'm', line: 3 }]);
});

test('names may be digits or any script, and composed forms are one name', () => {
  const { messages } = globalOf(
    'protocol Café(role Käufer, role 店) { 200() from Ka\u0308ufer to 店; предложение() from 店 to Käufer; }',
  );
  expect(messages.map(({ label, from }) => [label, from])).toEqual([
    ['200', 'Käufer'],
    ['предложение', '店'],
  ]);
});

describe('a syntax error', () => {
  test.each([
    ['m() from A too B;', '2:12 expected `to`, but found `too`', 'did you mean `to`?'],
    ['m() to B;', '2:5 expected `from`, but found `to`', 'a message reads'],
    ['m() from A to ;', '2:15 expected a role, but found `;`', 'a message reads'],
    ['m(int from A to B;', '2:7 expected `,` or `)`, but found `from`', 'a message reads'],
    ['m() from A to B', '2:15 expected `;` after `B`', 'add the semicolon'],
    ['choise at A { m() from A to B; }', '2:1 no statement begins with `choise`', 'did you mean `choice`?'],
    ['choice A { m() from A to B; } or { n() from A to B; }', '2:8 expected `at`, but found `A`', 'choice at A {'],
    [
      'm() from A to B; or { n() from A to B; }',
      '2:18 this `or` does not follow a block of `choice`',
      'check the braces',
    ],
    ['choice at A { m() from A to B; } else { n() from A to B; }', '2:34 no statement begins with `else`', '`or`'],
    ['rec X { m() from A to B; };', '2:27 expected a statement, but found `;`', 'remove it'],
    ['m(int[]) from A to B;', '2:6 expected `,` or `)`, but found `[`', 'a plain name'],
    ['P(A, new B);', '2:1 a call needs `do`', 'do P'],
    ['m() from A → B;', '2:12 expected `to`, but found `→`', 'a message reads'],
    ['m() from A\0 to B;', '2:11 expected `to`, but found the character U+0000', 'a message reads'],
    ['[@A x < 1] m() from A to B;', '2:5 expected `:`, but found `x`', '[@A: 1 < x'],
    ['m() from A to B within [0;1] x;', '2:30 expected `using`, but found `x`', 'within [0;1] using x'],
    ['m(x: int) from A to B @{ x > };', '2:29 expected a value, but the assertion ends', 'write a condition'],
    [
      'interruptible { m() from A to B; } with { stop() from A; }',
      '2:50 expected `by`, but found `from`',
      'stop() by A',
    ],
    ['try { m() from A to B; }', '3:1 expected `handle`, but found `}`', 'try { … } handle'],
    ['m() from A to B; /* never', '2:18 this comment is never closed', '*/'],
    ['rec X { m() from A to B;', '1:35 this `{` is never closed', 'add a `}`'],
    ['m() from A to B; }', '3:1 expected a protocol or another declaration, but found `}`', 'closes nothing'],
  ])('in %j', (body, message, help) => {
    expect(reported(inProtocol(body))).toEqual([message]);
    expect(errorsOf(inProtocol(body))[0]!.help).toContain(help);
  });

  test.each([
    ['global protocol P(role A role B) { m() from A to B; }', '1:26 expected `,` or `)`, but found `role`'],
    ['global protocol P(A, B) { m() from A to B; }', '1:19 expected `role`, but found `A`'],
    ['globl protocol P(role A, role B) { m() from A to B; }', '1:1 no declaration begins with `globl`'],
    ['type <java> "Open from x as T;', '1:13 expected text in quotes, but found `"Open from x as T;`'],
    ['module a.', '1:10 expected a name, but the file ends'],
    [
      'local protocol P(role A) { m() to B; }',
      '1:24 expected `at` and a role after the name of a local protocol, but found `)`',
    ],
  ])('in %j', (source, message) => {
    expect(reported(source)).toEqual([message]);
  });

  test.each([
    [inProtocol('wrap A to B;'), '`wrap`'],
    [inProtocol('A calls Q(B);'), '`calls`'],
    [inProtocol("m(x': int) from A to B;"), 'prime'],
    [inProtocol('rec X<n := 0> { m() from A to B; }'), 'recursion variables'],
    [inProtocol('parallel { m() from A to B; } and { n() from A to B; }'), '`parallel`'],
    ['nested protocol Q(role A; new role B) { m() from A to B; }', '`nested protocol`'],
    ['global protocol Q(role A, role B) instantiates P(A, B);', '`instantiates`'],
    ['global protocol Q(reliable role A, role B) { m() from A to B; }', '`reliable role`'],
    ['package a.b;', '`package`'],
  ])('names the dialect of %j', (source, construct) => {
    expect(errorsOf(source)).toMatchObject([
      { code: 'unsupported-syntax', message: expect.stringContaining(construct) },
    ]);
  });
});

test('one run finds the errors of every stage, and one protocol hides none of the next', () => {
  const errors = errorsOf(`protocol One(role A, role B) {
      a() from A B;
      choice at A { b( from A to B; } or { c() from A to Z; }
      rec X {
    protocol Two(role A, role B) { m() from A to B
      n() from A to A; }
    protocol Three(role A, role B) { choice at A { x() from A to B; } or { x() from A to B; y() from A to B; } }`);
  expect([...new Set(errors.map(({ line, code }) => `${line} ${code}`))]).toEqual([
    '2 syntax-error',
    '3 syntax-error',
    '3 unknown-role',
    '4 syntax-error',
    '5 syntax-error',
    '6 self-message',
    '7 mixed-state',
  ]);
});

test('a declaration that cannot be read causes no errors where it is used', () => {
  const source = 'aux protocol Q(role A role B) { m() from A to B; }\nprotocol P(role A, role B) { do Q(A, B); }';
  expect(errorsOf(source).map(({ line }) => line)).toEqual([1]);
});
