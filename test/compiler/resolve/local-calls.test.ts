import { expect, test } from 'vitest';
import { analyse } from '../../../compiler/analyse.js';
import { occurrencesIn } from '../../../compiler/lsp/occurrences.js';
import { errorsOf, protocolOf } from '../../support/compile.js';

const local = (body: string, header = 'P at A(role A, role B)') => `local protocol ${header} { ${body} }\n`;
const loop = (again: string) => `choice at A { more() to B; ${again} } or { done() to B; }`;
const machineOf = (source: string) => protocolOf(source).roles.find(({ regions }) => regions.length > 0)!.regions;

const RELAY = `global protocol P(role A, role B, role C) {
  choice at A { more() from A to B; more() from B to C; do P(A, B, C); } or { done() from A to B; done() from B to C; } }\n`;

test.each([
  ['itself', local(loop('do P(A, B);'))],
  ['an aux protocol', local('do Q(A, B);') + `aux ${local(loop('do Q(A, B);'), 'Q at A(role B)')}`],
])('a local protocol that calls %s is a loop', (_, source) => {
  expect(machineOf(source)).toEqual(machineOf(local(`rec X { ${loop('continue X;')} }`)));
});

test('a call that swaps the roles picks the part of the other', () => {
  const swapping =
    local('do Q(A, B);') +
    `aux ${local('m() to B; do Q(B, A);', 'Q at A(role A, role B)')}` +
    `aux ${local('m() from A; do Q(B, A);', 'Q at B(role A, role B)')}`;
  expect(machineOf(swapping)).toEqual(machineOf(local('rec X { m() to B; m() from B; continue X; }')));
});

test('beside its global protocol it calls itself, is checked, and is renamed with it', () => {
  const header = 'P at A(role A, role B, role C)';
  const { diagnostics, resolution } = analyse(RELAY + local(loop('do P(A, B, C);'), header));
  expect(diagnostics).toEqual([]);
  const uses = occurrencesIn(resolution.modules).filter(({ name }) => name.text === 'P');
  expect([uses.length, new Set(uses.map(({ symbol }) => symbol)).size]).toEqual([4, 1]);
  expect(errorsOf(RELAY + local('more() to B; do P(A, B, C);', header))).toMatchObject([{ code: 'local-mismatch' }]);
});

test('a global protocol that concerns the role throughout is still the one that is called', () => {
  const global = `global protocol P(role A, role B) {
    choice at A { more() from A to B; do P(A, B); } or { done() from A to B; } }`;
  const { interactions } = protocolOf(global + local(loop('do P(A, B);')), { protocol: 'P_A' });
  expect(interactions.map(({ label }) => label)).toEqual(['more', 'more', 'done', 'done']);
});

test.each([
  [local(`${loop('do P(A, B);')} bye() to B;`), 'non-tail-recursion', 'never returns'],
  [local(loop('do P(B, A);')), 'not-local', 'at the role that A plays'],
  [local(loop('do P(B);')), 'wrong-arguments', 'P(role A, role B)'],
  [local('m() to B;') + 'protocol G(role A, role B) { do P(A, B); }', 'unknown-protocol', 'P is local'],
])('refuses %j', (source, code, help) => {
  expect(errorsOf(source)).toMatchObject([{ code, help: expect.stringContaining(help) }]);
});
