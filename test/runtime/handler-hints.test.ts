import { beforeEach, expect, it, vi } from 'vitest';
import { createSystem, type Handlers } from '../../runtime/index.js';
import { VirtualClock } from '../../runtime/testing/index.js';
import { protocolOf } from '../support/compile.js';

const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
const warned = () => warnings.mock.calls.map(([message]) => String(message));
beforeEach(() => void warnings.mockClear());

const voting = () =>
  protocolOf('protocol Vote(role Voter, role Box) { vote() from Voter to Box; vote() from Voter to Box; }');
const Voter: Handlers = { start: (_, me) => me.send('Box', 'vote').then(() => me.send('Box', 'vote')), on: {} };

type Tally = { votes: number; seen: Set<number> };

it.each<[string | undefined, (state: Tally) => unknown]>([
  ['a number', (state) => state.votes ?? 0],
  ['a set', async (state) => state.seen?.add(1)],
  [undefined, (state) => ({ ...state })],
  [undefined, () => null],
])('a handler that returns %s in place of an object is named, once', async (kind, vote) => {
  const [system, protocol] = [createSystem({ clock: new VirtualClock() }), voting()];
  const Box = { state: { votes: 0, seen: new Set() }, on: { vote } } as Handlers;
  for (let round = 0; round < 2; round++) await system.start(protocol, { Voter, Box }).done;
  expect(warned()).toEqual(kind ? [expect.stringContaining(`on.vote of Box returned ${kind}`)] : []);
});

it('a stuck session names the handler that did not reply, in a role that has cues', async () => {
  const door = protocolOf(
    'protocol Door(role Guest, role Host) { knock() from Guest to Host; enter() from Host to Guest; }',
  );
  const stall = (start?: Handlers['start']) => {
    const clock = new VirtualClock();
    const roles = { Guest: { ...(start && { start }), cues: {}, on: {} }, Host: { cues: {}, on: { knock() {} } } };
    return clock.until(createSystem({ clock }).start(door, roles).done).then(String, String);
  };
  const forgotten = await stall((_, me) => me.send('Host', 'knock'));
  expect(forgotten).toContain('The handler on.knock of Host returned without sending, and Host now waits for a cue.');
  expect(forgotten).not.toContain('of Guest');
  expect(await stall()).toMatch(/Host: receive knock\(\) from Guest\nIt is the turn of Guest, which waits for a cue.$/);
});

it('a role that joined late is not left alone while a cue can still make it act', async () => {
  const visit = protocolOf('explicit protocol Visit(role A, role B) { hi() connect A to B; disconnect A and B; }');
  const clock = new VirtualClock();
  const session = createSystem({ clock }).start(visit, {
    A: (me) => me.connect('B', 'hi').then(() => me.disconnect('B')),
    B: { on: { hi() {} }, cues: { leave: (_, __, me) => me.disconnect('A') } },
  });
  clock.at(5, () => session.cue('B', 'leave'));
  await expect(clock.until(session.done)).resolves.toBeDefined();
});
