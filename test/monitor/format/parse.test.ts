import { FormatError, parseCompiled } from 'scribble-ts/runtime';
import { expect, test } from 'vitest';
import { analyse } from '../../../compiler/analyse.js';
import { protocolOf } from '../../support/compile.js';
import { EVERY_CONSTRUCT } from '../../support/every-construct.js';

test('every construct comes back from JSON as it was', () => {
  const protocols = EVERY_CONSTRUCT.flatMap((source) => analyse(source).protocols);
  expect(protocols.length).toBeGreaterThan(8);
  for (const { compiled } of protocols) expect(parseCompiled(JSON.stringify(compiled))).toEqual(compiled);
});

const stored = JSON.stringify(
  protocolOf(
    `protocol P(role A, role B) {
      m(x: int) from A to B @{ x > 0 };
      interruptible { rec L { n() from B to A; continue L; } } with { stop() by A; }
      do Q(A, new C);
    }
    aux protocol Q(role A, role C) { q() from A to C; }`,
  ),
);

/** The stored protocol with another value at a JSON pointer. */
function changed(pointer: string, value: unknown) {
  const protocol = JSON.parse(stored);
  const keys = pointer.split('/').slice(1);
  keys.slice(0, -1).reduce((object, key) => object[key], protocol)[keys.at(-1)!] = value;
  return protocol;
}

test('a byte-order mark and fields of a later release do no harm', () => {
  expect(parseCompiled(`\uFEFF${stored}`).name).toBe('P');
  expect(parseCompiled(changed('/roles/0/colour', 'red')).name).toBe('P');
});

const FIRST = '/roles/0/regions/0/states/0';

test.each([
  ['/format', 2, 'compiled to format 2, and this release reads format 1. Upgrade'],
  ['/format', undefined, 'not a compiled protocol'],
  ['/hash', undefined, "it must have required property 'hash'"],
  ['/roles/1/name', 'A', '/roles has a name twice'],
  [`${FIRST}/kind`, 'nap', `${FIRST}/kind must be one of "action", "end"`],
  [`${FIRST}/transitions/0/to`, -1, `${FIRST}/transitions/0/to must be >= 0`],
  [`${FIRST}/transitions/0/to`, 99, `${FIRST} refers to a state`],
  [`${FIRST}/transitions/0/peer`, 'Z', `${FIRST} refers to a role`],
  [`${FIRST}/transitions/0/interactions/0`, 99, `${FIRST} refers to an interaction`],
  [`${FIRST}/transitions/0/payload/0/type`, 'Z', `${FIRST} refers to a type`],
  [`${FIRST}/transitions/0/assertion/operator`, '=>', 'assertion/operator must be'],
  ['/roles/0/regions/0/states/1/body', 0, '/roles/0/regions must each'],
  ['/roles/0/regions/0/states/1/body', 9, '/roles/0/regions must each'],
  ['/subprotocols', [], 'refers to a protocol'],
  ['/subprotocols/0/interactions/0/id', 2, '/subprotocols/0/interactions/0 must have the id 1'],
  ['/recovery/steps/0', 99, '/recovery refers to'],
  ['/recovery/steps/0', { continue: 0 }, '/recovery refers to'],
  ['/recovery/steps/0', { continue: 'x', loop: [] }, '/recovery'],
])('%s = %j is refused', (pointer, value, message) => {
  expect(() => parseCompiled(changed(pointer, value))).toThrow(FormatError);
  expect(() => parseCompiled(changed(pointer, value))).toThrow(message);
});

test.each([[''], [stored.slice(0, 200)], ['null'], [undefined], [[]]])('what is no protocol is refused: %#', (json) => {
  expect(() => parseCompiled(json)).toThrow('not a compiled protocol');
});

test('endless nesting is refused', () => {
  const depth = 100_000;
  const deep = JSON.parse(`${'{"kind":"unary","operator":"!","operand":'.repeat(depth)}0${'}'.repeat(depth)}`);
  expect(() => parseCompiled(changed(`${FIRST}/transitions/0/assertion`, deep))).toThrow('nested too deeply');
});
