import fc from 'fast-check';
import { expect, test } from 'vitest';
import { History } from '../../monitor/history.js';
import { Rules } from '../../monitor/recovery/explorer/rules.js';
import type { GlobalState } from '../../monitor/recovery/explorer/global-state.js';
import { rowOf } from '../../monitor/recovery/table.js';
import { stableFloors } from '../../monitor/undo.js';
import { protocolOf } from '../support/compile.js';
import { validProtocols } from '../support/random-protocols.js';
import { shorthand } from './recovery/support.js';

function floorsOf({ roles, inFlight }: GlobalState) {
  const underWay = [...inFlight, ...[...roles.values()].flatMap(({ waiting }) => waiting)];
  return stableFloors(roles, roles.keys(), underWay);
}

function rulesFor(protocol: ReturnType<typeof protocolOf>) {
  return new Rules(protocol, 3, (point) => rowOf(protocol, point).resets);
}

/** The state after the moves with these descriptions. */
function after(body: string, ...moves: string[]) {
  const rules = rulesFor(shorthand(body));
  const next = (state: GlobalState, text: string) =>
    [...rules.crashesOf(state), ...rules.movesOf(state)].find((move) => move.describe() === text)!.apply();
  return moves.reduce(next, rules.start);
}

test('no run of crashes reaches below a floor that was ever given', () => {
  const features = { choices: true, loops: true, par: true, interrupts: true, retained: true, checkpoints: true };
  const draws = fc.noBias(fc.array(fc.nat(999), { minLength: 120, maxLength: 120 }));
  let freed = 0;
  const holds = (source: string, tape: number[]) => {
    const rules = rulesFor(protocolOf(source));
    const floors = new Map<string, number>();
    let state = rules.start;
    for (const draw of tape) {
      for (const [role, floor] of floorsOf(state)) floors.set(role, Math.max(floor, floors.get(role) ?? 0));
      const moves = draw < 100 ? rules.crashesOf(state) : rules.movesOf(state);
      state = moves[draw % moves.length]?.apply() ?? state;
      const behind = [...state.roles.values()].filter(({ name, entries }) => entries.length < floors.get(name)!);
      expect(behind.map(({ name }) => name)).toEqual([]);
    }
    freed += Math.max(...floors.values());
  };
  fc.assert(fc.property(validProtocols({ ...features, roles: 3, length: 2 }), draws, holds), { seed: 1, numRuns: 40 });
  expect(freed).toBeGreaterThan(60);
});

test('a dropped message holds its sender back, since a rollback can bring it out again', () => {
  const state = after(
    'interruptible { a: A>B; checkpoint; b: A>C; } with { stop() by B; }',
    'A: send a() to B',
    'A: send b() to C',
    'b() from A to C arrives',
    'C: take b() from A',
    'B: interrupt with stop()',
    'a() from A to B arrives',
  );
  expect(floorsOf(state).get('A')).toBe(0);
});

test('a withdrawn message that is still under way does not upset the floors', () => {
  const sends = ['A: send a() to B', 'A: send b() to B', 'A: send c() to B'];
  const state = after(
    'a: A>B; b: A>B; c: A>B;',
    ...sends,
    'a() from A to B arrives',
    'B: take a() from A',
    'B crashes',
  );
  expect(Object.fromEntries(floorsOf(state))).toEqual({ A: 0, B: 0 });
});

test('a replay leaves a completed scope in another branch open for the interrupt that follows', () => {
  const state = after(
    'par { interruptible { a: A>B; } with { stop() by A; } } and { par { b: A>B; } and { c: A>B; } d: A>B; }',
    ...[
      'send a() to B',
      'send b() to B',
      'send c() to B',
      'leave the par',
      'send d() to B',
      'interrupt with stop()',
    ].map((step) => `A: ${step}`),
    'A crashes',
  );
  expect(state.roles.get('A')!.entries).toHaveLength(5);
});

function historyOf(length: number, ...saves: number[]) {
  const history = new History();
  for (let position = 0; position < length; position++) {
    if (saves.includes(position)) history.save({ position, monitor: 0, state: position, effects: undefined });
    history.add({ kind: 'effect', key: '', result: position });
  }
  return history;
}

test('freeing history keeps the stretch from the last snapshot below the floor', () => {
  const history = historyOf(20, 4, 8, 16);
  history.release(12, 100);
  expect([history.base, history.floor, history.end]).toEqual([8, 12, 20]);
  expect(history.canReplayTo(12)).toBe(true);
});

test('a role that never saves keeps its history up to the limit, and then cannot be replayed', () => {
  const history = historyOf(20);
  history.release(10, 10);
  expect(history.canReplayTo(15)).toBe(true);
  history.release(12, 10);
  expect([history.base, history.canReplayTo(15)]).toEqual([12, false]);
});
