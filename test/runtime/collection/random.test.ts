import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { joinCluster } from '../../../runtime/cluster/index.js';
import type { System } from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { protocolOf } from '../../support/compile.js';
import { SCALE, SEED } from '../../support/scale.js';
import { search, seeds, sum } from '../../support/search.js';
import { flakyServices } from '../cluster/flaky.js';
import { HANDOVER, Web, WEB } from './web.js';

const Handover = protocolOf(HANDOVER);

/** The only reference to an actor may be in a role's hands, or on its way to the other role. */
const handOver = (system: System, random: () => number) => (knot, root) => {
  const [seed, pause] = [Math.floor(random() * 1e9), random() * 30];
  return system.start(Handover, {
    async Giver(me) {
      await me.send('Taker', 'gift', (await me.ref(knot).wander(seed, 0)) ?? root);
      await me.receive();
    },
    async Taker(me) {
      await me.sleep(pause);
      const [gift] = (await me.receive()).payload;
      await me.tell(gift).wander(seed, 0, root);
      await me.send('Giver', 'thanks');
    },
  }).done;
};

async function play(web: Web, steps: number, collectors: readonly System[], pause: (time: number) => Promise<unknown>) {
  const { system } = web;
  let isOver = false;
  const collecting = collectors.map(async (collector) => {
    while (!isOver) await collector.collect().then(() => pause(5));
  });
  const client = async () => {
    for (let step = 0; step < steps; step++) await web.step();
  };
  await Promise.all([client(), client(), client()]).finally(() => (isOver = true));
  await Promise.all(collecting);
  // A reminder may set another.
  for (let hop = 0; hop < 4; hop++) await system.idle().then(() => pause(25));
  const reachable = await web.reachable(2);
  for (let tries = 0; ; tries++) {
    await system.collect().then(() => system.idle());
    const verdict = await web.audit(reachable);
    // JavaScript decides when the references go that a failed step has left, and a lost process's holds outlast it a little.
    if (verdict.pending.length === 0 || tries === 80) return verdict;
    await pause(50);
  }
}

test('through any crashes and rollbacks, no reachable actor is collected, and all others are in the end', async () => {
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warnings.mockRestore());
  let ended = 0;
  for (let seed = SEED; seed < SEED + 30 * SCALE; seed++) {
    const { system, run, random, clock } = createSimulator({
      seed,
      actors: WEB,
      faults: { crash: 0.03, limit: 10 },
      recovery: { maxRestarts: 100 },
    });
    const pause = (time: number) => new Promise<void>((resolve) => clock.at(clock.now() + time, resolve));
    const verdict = await run(play(new Web(system, 'web', random, [handOver(system, random)]), 12, [system], pause));
    expect({ ...verdict, warnings: warnings.mock.calls }, `with the seed ${seed}`).toMatchObject({
      wrong: [],
      pending: [],
      warnings: [],
    });
    ended += verdict.ended;
  }
  expect(ended).toBeGreaterThan(300);
});

test('the same holds over a store, while actors move and processes are lost', async () => {
  async function trial(seed: number) {
    const { random } = createSimulator({ seed });
    const { broker, storeFor } = await flakyServices(random, seed % 4, 0.02);
    const incidents: string[] = [];
    const join = (name: string, options: object) =>
      joinCluster({
        ...{ name, broker, lease: 250, idleAfter: seed % 2 ? Infinity : 5, ...options },
        onIncident: ({ code, message }) =>
          void (/bad-frame|parked|call-failed|store-refused/.test(code) && incidents.push(message)),
      });
    const desk = await join('desk', { store: storeFor(false) });
    const workers = await Promise.all(
      [0, 1, 2].map((index) =>
        join(`worker${index}`, { store: storeFor(true), actors: WEB, speculate: seed % 3 > index }),
      ),
    );
    const move = (knot) =>
      desk.move(knot, `worker${Math.floor(random() * 3)}`).catch((error) => expect(error.code).toBe('unknown-process'));
    try {
      const verdict = await play(new Web(desk, 'web', random, [move, handOver(desk, random)]), 8, workers, sleep);
      expect({ ...verdict, incidents }, `with the seed ${seed}`).toMatchObject({
        wrong: [],
        pending: [],
        incidents: [],
      });
      return verdict.ended;
    } finally {
      await Promise.all([desk, ...workers].map((cluster) => cluster.close()));
    }
  }
  await search({
    cases: seeds,
    planned: 8,
    atOnce: 4,
    trial,
    goals: { 'over 30 collected actors': (ended) => sum(ended) > 30 },
  });
});
