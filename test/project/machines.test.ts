import { describe, expect, test } from 'vitest';
import type { Role, Transition } from '../../monitor/format/machine.js';
import { analysed, roleOf, source } from '../verify/check.js';

const stepText = ({ action, peer, label, to }: Transition) => `${peer}${action === 'send' ? '!' : '?'}${label} ${to}`;

/** Each region as a list of its states. */
const sketch = ({ regions }: Role) =>
  regions.map(({ states }) =>
    states.map((state) => (state.kind === 'action' ? state.transitions.map(stepText).join(' | ') : state.kind)),
  );

const transitions = ({ regions }: Role) =>
  regions.flatMap(({ states }) => states.flatMap((state) => (state.kind === 'action' ? state.transitions : [])));

const machine = (body: string, role: string) => sketch(roleOf(source(body), role));

describe('plain machines', () => {
  test('branches merge across a loop', () => {
    const body =
      'rec X { tick: A>B; ask: A>C; choice at C { x: C>A; extra: A>B; continue X; } or { y: C>A; continue X; } }';
    expect(machine(body, 'B')).toEqual([['A?tick 1', 'A?extra 0 | A?tick 1']]);
  });

  test('equal states are one, and their steps list every interaction', () => {
    const role = roleOf(source('choice at A { x: A>B; ok: B>A; } or { y: A>B; ok: B>A; }'), 'B');
    expect(sketch(role)).toEqual([['A?x 1 | A?y 1', 'A!ok 2', 'end']]);
    expect(transitions(role).map(({ interactions }) => interactions)).toEqual([[1], [3], [2, 4]]);
  });

  test('an unrolled loop folds up', () => {
    expect(machine('x: A>B; y: A>B; rec X { x: A>B; y: A>B; x: A>B; y: A>B; continue X; }', 'A')).toEqual([
      ['B!x 1', 'B!y 0'],
    ]);
  });

  test('a hundred thousand interactions in a row', () => {
    const text = `global protocol Long(role A, role B) { foreach[i:1..50000] { x() from A to B; x() from B to A; } }`;
    expect(roleOf(text, 'A').regions[0]!.states).toHaveLength(100_001);
  });

  test('a role that waits to be invited is late', () => {
    const { roles } = analysed(source('choice at A { x: A>B; A introduces C; y: C>A; } or { z: A>B; }')).compiled;
    expect(roles.map(({ late }) => late)).toEqual([undefined, undefined, true]);
  });
});

describe('checkpoints', () => {
  const marked = (body: string, role: string) =>
    transitions(roleOf(source(body), role)).flatMap(({ label, checkpoint }) => (checkpoint ? [label] : []));

  test.each([
    ['a: A>B; checkpoint; b: B>C; c: A>B; d: A>B;', ['c']],
    ['a: A>B; rec X { b: A>B; choice at A { c: A>B; continue X; } or { d: A>B; } } e: A>B;', ['b']],
    ['a: A>B; rec X { choice at B { b: B>C; continue X; } or { c: B>C; } } d: B>A;', ['d']],
    ['a: A>B; rec X { b: A>B; }', []],
    ['a: A>B; checkpoint; par { b: A>B; c: A>B; } and { d: A>B; } e: A>B;', ['b', 'd']],
    ['par { a: A>B; checkpoint; } and { b: A>B; } c: A>B;', ['c']],
  ])('%s', (body, labels) => {
    expect(marked(body, 'A')).toEqual(labels);
  });
});

describe('blocks', () => {
  const PAR = 'par { x: A>B; } and { y: A>C; z: C>A; } done: A>B;';

  test('a role has regions only for two or more branches', () => {
    expect(machine(PAR, 'A')).toEqual([
      ['parallel', 'B!done 2', 'end'],
      ['B!x 1', 'end'],
      ['C!y 1', 'C?z 2', 'end'],
    ]);
    expect(machine(PAR, 'C')).toEqual([['A?y 1', 'A!z 2', 'end']]);
  });

  test('a send carries the lane in which its receiver listens', () => {
    const [a, , c] = analysed(source(PAR)).compiled.roles;
    expect(transitions(a!).map(({ lane }) => lane ?? 0)).toEqual([0, 0, 0, 0]);
    expect(transitions(c!)[1]!.lane).toBe(a!.regions[2]!.lane);
  });

  test('a role with nothing to do in an endless scope is idle', () => {
    const role = roleOf(
      source('interruptible { rec X { x: A>B; continue X; } } with { stop() by C; halt() by A; }'),
      'C',
    );
    expect(sketch(role)).toEqual([['scope', 'end'], ['idle']]);
    expect(role.regions[0]!.states[0]).toMatchObject({
      roles: ['A', 'B', 'C'],
      throws: [{ action: 'send', peer: '', label: 'stop', to: 1, interactions: [2, 3] }],
      catches: [{ action: 'receive', peer: 'A', label: 'halt', to: 1, interactions: [5] }],
    });
  });

  test('a role stays for the branch that is endless, and leaves after the other', () => {
    const body =
      'interruptible { choice at A { on() from A to B, C; rec X { x: A>B; continue X; } } or { off() from A to B, C; } } with { stop() by C; }';
    expect(machine(body, 'C')[1]).toEqual(['A?on 1 | A?off 2', 'idle', 'end']);
  });

  test('a try keeps every handler', () => {
    const body = 'try { x: D>A; x: D>B; } handle (A) { y: D>B; } handle (B) { } handle (A, B) { }';
    expect(sketch(roleOf(source(body, '', 'D'), 'B'))).toEqual([
      ['try', 'end'],
      ['D?x 1', 'end'],
      ['D?y 1', 'end'],
      ['end'],
      ['end'],
    ]);
  });

  test('the announcements of a weak choice are marked', () => {
    const role = roleOf(source('weak choice at A to B { yes: A>B; more: A>B; } or default { no: A>B; }'), 'B');
    expect(transitions(role).map(({ label, weak, fallback }) => [label, weak, fallback])).toEqual([
      ['yes', true, undefined],
      ['no', true, true],
      ['more', undefined, undefined],
    ]);
  });
});
