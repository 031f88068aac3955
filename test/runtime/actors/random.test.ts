import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createSimulator } from '../../../runtime/testing/index.js';
import { SCALE, SEED } from '../../support/scale.js';
import { inMemory, network, until } from '../cluster/support.js';
import { answerTo, KEYS, plans, World, type Plan } from './plans.js';

const runAll = (system, { Worker }: World, roots: Plan[]) =>
  Promise.all(
    roots.map((plan) =>
      system
        .ref(Worker, plan.key)
        .run(plan)
        .catch(({ message }) => message),
    ),
  );
const marksIn = (system, { Worker }: World) => Promise.all(KEYS.map((key) => system.ref(Worker, key).marks()));

test('through seeded crashes, each finished call changes its actor once, and no other call does', async () => {
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warnings.mockRestore());
  const seen = { crashes: 0, deadlocks: 0 };
  const property = fc.asyncProperty(plans, fc.nat(), async (roots, seed) => {
    const world = new World();
    const { system, run, clock, actorCrashes } = createSimulator({
      seed,
      actors: [world.Worker],
      faults: { crash: 0.15, limit: 30 },
    });
    expect(await run(runAll(system, world, roots))).toEqual(roots.map(answerTo));
    await clock.advance(60_000);
    world.check(roots, await run(marksIn(system, world)));
    seen.crashes += actorCrashes.length;
    seen.deadlocks += world.deadlocks;
  });
  await fc.assert(property, { seed: 14 + SEED, numRuns: 150 * SCALE });
  expect(seen.crashes).toBeGreaterThan(500);
  expect(seen.deadlocks).toBeGreaterThan(10);
  expect(warnings.mock.calls.filter(([message]) => !String(message).endsWith('planned'))).toEqual([]);
});

test.each(fc.sample(plans, { seed: 14 + SEED, numRuns: 6 * SCALE }).map((roots, index) => [index, roots] as const))(
  'the same holds when processes are paused past their leases (plan %i)',
  async (index, roots) => {
    const world = new World();
    const { node, store } = network(inMemory, { lease: 100 });
    const hosts = await Promise.all(['one', 'two', 'three'].map((name) => node(name, { actors: [world.Worker] })));
    await Promise.all(KEYS.map((key, at) => hosts[at % 3].ref(world.Worker, key).marks()));
    const moments = [/"sent"/, /"reentry"/, /ends/, /"outcome"/, /"draw/, /"tail"/];
    for (const [at, host] of hosts.entries()) {
      const trapped = host.pauseAt((index + at) % 2 ? 'before' : 'after', moments[(index + 2 * at) % moments.length]);
      void trapped.then(() => setTimeout(() => host.unpause(), 250));
    }
    expect(await runAll(hosts[0], world, roots)).toEqual(roots.map(answerTo));
    const connection = await store.connect();
    const peeks = KEYS.map((key) => ({ unit: `actor/Worker/${key}`, prefix: 'call/', messages: 0 }));
    await until(async () => (await connection.peek(peeks)).every((unit) => unit!.backlog + unit!.rows.size === 0));
    world.check(roots, await marksIn(hosts[0], world));
  },
);
