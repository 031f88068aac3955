import { expect, test } from 'vitest';
import { compile } from '../../../compiler/compile.js';
import { errorsOf, globalOf } from '../../support/compile.js';

const HELPERS = `type <x> "y" from "z" as T; sig <x> "y" from "z" as S;
  aux protocol Two(role X, role Y) { m() from X to Y; }
  aux protocol Generic<sig M, type U>(role X, role Y) { M from X to Y; (U) from Y to X; }
  aux protocol Three(role X, role Y, role Z) { m() from X to Y, Z; }`;

test.each([
  ['m() from Buyer to Seler;', 'unknown-role', 'Seler', 'did you mean `Seller`?'],
  ['m() from Buyer to B;', 'self-message', 'B', 'two different roles'],
  ['rec Again { continue Agian; }', 'unknown-loop', 'Agian', 'did you mean `Again`?'],
  ['do Twu(B, Seller);', 'unknown-protocol', 'Twu', 'did you mean `Two`?'],
  ['do lib.Two(B, Seller);', 'unknown-module', 'lib.Two', 'import lib;'],
  ['do Two(B);', 'wrong-arguments', 'Two', 'Two(role X, role Y)'],
  ['do Two(B, Buyer);', 'wrong-arguments', 'Buyer', 'two parts'],
  ['do Two(B as Y, Seller);', 'wrong-arguments', 'Y', 'Two(role X, role Y)'],
  ['do Generic<S>(B, Seller);', 'wrong-arguments', 'Generic', 'Generic<sig M, type U>'],
  ['do Generic<T, int>(B, Seller);', 'wrong-kind', 'T', '`(T)`'],
  ['do Generic<S, m()>(B, Seller);', 'wrong-kind', 'm()', 'name of a type'],
  ['m(S) from B to Seller;', 'wrong-kind', 'S', '`type`'],
  ['m(x: int, x: int) from B to Seller;', 'duplicate-name', 'x', 'rename'],
  ['m(Two@Q) from B to Seller;', 'unknown-role', 'Q', 'X, Y'],
  ['m() from B to Seller[1];', 'bad-index', '[1]', 'remove the index'],
  ['do Three(B, Seller, new Z);', 'bad-subsession', 'Seller', 'mark all others `new`'],
  ['do Generic<S, T>(B, new Y);', 'bad-subsession', 'Generic', 'without parameters'],
  ['spawn Two as X;', 'local-syntax', 'spawn Two as X;', 'do Two'],
  [
    'weak choice at B to Seller { m() from B to Seller; }',
    'weak-choice-default',
    'weak choice at B to Seller',
    'or default',
  ],
])('%s is %s', (body, code, marked, help) => {
  const errors = errorsOf(`protocol P(role Buyer as B, role Seller) { first() from B to Seller;\n${body}\n}${HELPERS}`);
  expect(errors).toMatchObject([{ code, line: 2, help: expect.stringContaining(help) }]);
  expect(body.slice(errors[0]!.column - 1, errors[0]!.endColumn - 1)).toBe(marked);
});

test.each([
  'protocol P(role A, role B, role A) { m() from A to B; }',
  'protocol P(role A, role B as A) { m() from A to B; }',
  'const N = 1; const N = 2;',
  'type <x> "y" from "z" as T; sig <x> "y" from "z" as T;',
  'module A; module B;',
  'local protocol P at A(role B) { m() to B; } local protocol P at A(role B) { m() to B; }',
])('%s declares a name twice', (source) => {
  expect(errorsOf(source)).toMatchObject([{ code: 'duplicate-name', related: [{}] }]);
});

test('a protocol that nothing calls is still checked', () => {
  expect(errorsOf('aux protocol Q(role A, role B) { m() from A to C; }')).toMatchObject([{ code: 'unknown-role' }]);
});

test('a role is used if it acts in any protocol that it is passed to', () => {
  const calls = (body: string) =>
    `protocol P(role A, role B, role C) { m() from A to B; do Q(A, B, C); } aux protocol Q(role X, role Y, role Z) { ${body} }`;
  expect(errorsOf(calls('n() from X to Z; do P(X, Y, Z);'))).toEqual([]);
  expect(errorsOf(calls('do P(X, Y, Z);')).map(({ message }) => message)).toEqual([
    'C takes no part in P',
    'Z takes no part in Q',
  ]);
});

test('a role is known by its declared name, not its alias', () => {
  expect(
    globalOf('protocol P(role User as U, role B) { m() from U to B; n() from B to User; }').messages,
  ).toMatchObject([{ from: 'User' }, { to: 'User' }]);
});

test('names of Object.prototype are ordinary names', () => {
  const { protocols } = compile(
    'protocol __proto__(role constructor, role toString) { valueOf(hasOwnProperty) from constructor to toString; }',
  );
  expect(Object.keys(protocols)).toEqual(['__proto__']);
  expect(errorsOf('protocol P(role A, role W[1..constructor]) { m() from A to W[1]; }')).toMatchObject([
    { code: 'missing-parameter' },
  ]);
});
