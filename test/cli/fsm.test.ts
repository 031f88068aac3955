import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { QUOTE } from './samples.js';

const machinesOf = async (source: string, options = '') =>
  JSON.parse((await cli(`fsm p.scr --format json ${options}`, { 'p.scr': source })).stdout).machines;

test('prints the machines of every protocol that is not aux', async () => {
  const source = `${QUOTE} aux global protocol Part(role A, role B) { m() from A to B; }
    explicit global protocol Call(role C, role S) { connect C to S; disconnect C and S; }`;
  const step = (from: number, action: string, peer: string, label: string) => ({
    from,
    to: from + 1,
    action,
    peer,
    label,
  });
  expect(await machinesOf(source)).toMatchObject([
    {
      protocol: 'Quote',
      role: 'A',
      initial: 0,
      finals: [2],
      transitions: [step(0, 'send', 'B', 'ask'), step(1, 'receive', 'B', 'price')],
    },
    { protocol: 'Quote', role: 'B' },
    { protocol: 'Call', role: 'C', transitions: [step(0, 'connect', 'S', ''), step(1, 'disconnect', 'S', '')] },
    { protocol: 'Call', role: 'S', transitions: [step(0, 'accept', 'C', ''), step(1, 'disconnect', 'C', '')] },
  ]);
});

test('numbers the states of all regions through, and gives conditions as text', async () => {
  const source = `global protocol P(role A, role B) {
    interruptible Job: { par { [@A: x < 1s] m(n: int) from A to B @{ n > 0 }; } and { o() from B to A; } } with { stop() by A; }
  }`;
  const [{ states, transitions }] = await machinesOf(source, '--role A');
  expect(states.map(({ id }: { id: number }) => id)).toEqual([...states.keys()]);
  expect(states[0]).toMatchObject({ kind: 'scope', name: 'Job', roles: ['A', 'B'], next: 1 });
  const [first, second] = states[states[0].body].branches;
  expect(transitions).toMatchObject([
    { from: 0, to: 1, action: 'send', peer: '', label: 'stop', interrupt: true },
    { from: first, label: 'm', payload: [{ name: 'n', type: 'int' }], assertion: 'n > 0', time: 'x < 1s' },
    { from: second, label: 'o' },
  ]);
});

test.each([
  ['dot', /^digraph/],
  ['mermaid', /stateDiagram/],
  ['svg', /<svg/],
  ['xstate', /"initial"/],
])('writes %s to standard output or to a file', async (format, pattern) => {
  const { stdout } = await cli(`fsm q.scr --format ${format}`, { 'q.scr': QUOTE });
  const { folder } = await cli(`fsm q.scr --format ${format} --out new/m`, { 'q.scr': QUOTE });
  expect(stdout).toMatch(pattern);
  expect(readFileSync(`${folder}/new/m`, 'utf8')).toBe(stdout);
});
