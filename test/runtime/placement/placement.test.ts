import { describe, expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { joinCluster, memoryStore } from '../../../runtime/cluster/index.js';
import { candidatesFor } from '../../../runtime/cluster/placement/candidates.js';
import { exchange } from '../../../runtime/cluster/placement/exchange.js';
import { Traffic } from '../../../runtime/cluster/placement/traffic.js';
import { createSystem } from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { failureOf, Log } from '../actors/support.js';
import { inMemory } from '../cluster/support.js';
import { checkIdle, placementContract, Relay, tally } from './placement-contract.js';

describe('placement', () => placementContract(inMemory, 200));

test('outside a cluster, every actor is in the one process, and `idle` waits for it', async () => {
  const system = createSystem({ actors: [Relay, Log] });
  const log = system.ref(Log, 'l');
  await system.move(log, await system.locate(log));
  expect([await system.locate(log), (await failureOf(system.move(log, 'other'))).code]).toEqual([
    system.name,
    'unknown-process',
  ]);
  await checkIdle(system);
});

test('wrong options are refused', async () => {
  expect(() => defineActor('A', { replicas: 1, tables: { rows: {} } })).toThrow('both replicas and tables');
  expect(() => defineActor('A', { replicas: 1.5 })).toThrow('whole number');
  await expect(joinCluster({ store: memoryStore(), placement: 'off' as never })).rejects.toThrow('auto or manual');
});

test('the table of pairs stays small, and a heavy pair gets in however late it begins', () => {
  const traffic = new Traffic();
  for (let index = 0; index < 100_000; index++) {
    traffic.count(`A/${index}`, 'B/b');
    if (index > 50_000 && index % 100 === 0) traffic.count('A/late', 'B/heavy');
  }
  expect([traffic.pairs(1).length <= 16_384, traffic.pairs(2)]).toEqual([true, [['A/late', 'B/heavy', 499]]]);
});

/** Four processes that trade in turn, with counts that vary as those of random messages do. Gives how many actors moved. */
function trade(
  places: Map<string, string>,
  pairs: readonly (readonly [string, string, number])[],
  random: () => number,
) {
  const counts = pairs.map(
    ([a, b, mean]) => [a, b, mean + Math.sqrt(mean) * (random() + random() + random() - 1.5)] as const,
  );
  const sideOf = (self: string, other: string) => {
    const own = [...places.keys()].filter((actor) => places.get(actor) === self);
    const partners = new Map(own.map((actor) => [actor, new Map<string, number>()]));
    for (const [a, b, count] of counts) {
      partners.get(a)?.set(b, count);
      partners.get(b)?.set(a, count);
    }
    return { load: own.length, candidates: candidatesFor(other, { self, partners, places }, () => true, own) };
  };
  let moved = 0;
  for (const [p, q] of ['01', '23', '02', '13', '03', '12']) {
    const [going, coming] = exchange([sideOf(p!, q!), sideOf(q!, p!)], 16);
    for (const actor of going) places.set(actor, q!);
    for (const actor of coming) places.set(actor, p!);
    moved += going.length + coming.length;
  }
  return moved;
}

test.each([1, 2, 3, 4, 5])(
  'games of eight come together in balance, again after a reshuffle, and then stay, with the seed %i',
  (seed) => {
    const { random } = createSimulator({ seed });
    const players = Array.from({ length: 320 }, (_, index) => `Player/${index}`);
    const places = new Map(players.map((player) => [player, String(Math.floor(random() * 4))]));
    for (let shuffles = 0; shuffles < 2; shuffles++) {
      const seats = players
        .map((player) => [random(), player] as const)
        .sort(([a], [b]) => a - b)
        .map(([, player]) => player);
      const pairs = seats.flatMap((player, at) =>
        seats.slice(at + 1, at - (at % 8) + 8).map((other) => [player, other, 30] as const),
      );
      for (let rounds = 0; trade(places, pairs, random) > 0; rounds++) expect(rounds).toBeLessThan(8);
      const loads = Object.values(tally([...places.values()]));
      expect(pairs.filter(([a, b]) => places.get(a) !== places.get(b)).length / pairs.length).toBeLessThan(0.12);
      expect([Math.max(...loads) - Math.min(...loads) <= 16, trade(places, pairs, random)]).toEqual([true, 0]);
    }
  },
);
