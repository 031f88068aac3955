import { expect, test } from 'vitest';
import { judge } from './judge.js';
import { SETTINGS } from './settings.js';
import { leavesSenderOut, smallProtocols } from './small-protocols.js';

const withLoops = (loops: number) => [...smallProtocols({ messages: 2, choices: 1, loops, roles: 3, announced: true })];

function expectSound(sources: string[]) {
  const { total, accepted, wronglyAccepted } = judge(sources);
  expect(wronglyAccepted).toEqual([]);
  expect(accepted).toBeGreaterThan(total / 20);
}

const oneLoop = withLoops(1);

test('every protocol of two messages, a choice and a loop is refused or safe', () => {
  expect(oneLoop).toHaveLength(5284);
  expectSound(oneLoop.map(SETTINGS.alone!));
});

test('so is each with two loops whose choice leaves a sender out', () => {
  expectSound(withLoops(2).filter(leavesSenderOut).map(SETTINGS.alone!));
});

const leavingOut = oneLoop.filter(leavesSenderOut);

test.each(Object.entries(SETTINGS).slice(1))('and each with one such loop %s', (_, setting) => {
  expectSound(leavingOut.map(setting));
});

test('and each whose branches may start in any way, in a crash handler', () => {
  const all = smallProtocols({ messages: 2, choices: 1, loops: 1, roles: 4, announced: false });
  expectSound([...all].map(SETTINGS['in a crash handler']!));
});
