import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { joinCluster } from '../../../runtime/cluster/index.js';
import type { SessionEvent } from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { search, seeds, sum } from '../../support/search.js';
import { flakyServices } from '../cluster/flaky.js';
import { Cell, Ring, Story, type Chances } from './story.js';

const RECOVERY = { maxRestarts: 100, backoff: 0 };

interface Run {
  readonly problems: string[];
  readonly events: readonly SessionEvent[];
}

type Recovery = Extract<SessionEvent, { type: 'recovery' }>;

/** At least `least` of the recoveries have to be of the kind that is meant. */
const forSeeds = (
  planned: number,
  [least, isMeant]: [number, (recovery: Recovery) => unknown],
  run: (seed: number) => Promise<Run>,
) =>
  search({
    cases: seeds,
    planned,
    async trial(seed) {
      const { problems, events } = await run(seed).catch((error) => ({ problems: [error.stack], events: [] }));
      expect(problems, `with the seed ${seed}`).toEqual([]);
      return events.filter((event) => event.type === 'recovery' && isMeant(event)).length;
    },
    goals: { [`${least} recoveries of the kind that is meant`]: (counts) => sum(counts) >= least },
  });

test('after any crashes, every actor has had just the calls of the final histories, and the outside has seen no other', async () => {
  await forSeeds(60, [12, ({ sessions }) => sessions], async (seed) => {
    const faults = { crash: 0.1, limit: 6 };
    const story = new Story(() => random(), { call: 0.6, effect: (seed % 3) * 0.1 });
    const { system, run, random, events, clock } = createSimulator({
      seed,
      faults,
      actors: [Cell],
      recovery: RECOVERY,
      effects: story.effects,
    });
    const sessions = [0, 1, 2].map(() => system.start(Ring, story.roles).done);
    const later = (time: number) => new Promise<void>((resolve) => clock.at(time, resolve));
    const calls = Array.from({ length: seed % 4 }, () =>
      later(300 * random()).then(() => story.callFromOutside(system)),
    );
    const [results] = await run(Promise.all([Promise.all(sessions), ...calls]));
    return { problems: await run(story.audit(system, results)), events };
  });
});

/** Workers over slow services. Roles crash, and workers are fenced off at a commit, before or after it is made. */
async function inCluster(seed: number, speculates: readonly boolean[], chances: Chances, deaths: number): Promise<Run> {
  const { random } = createSimulator({ seed });
  const story = new Story(random, chances);
  const { broker, storeFor } = await flakyServices(random, deaths);
  const left = { crashes: 4 };
  const [problems, events] = [[] as string[], [] as SessionEvent[]];
  const join = (name: string, options: object) =>
    joinCluster({
      ...{ name, broker, lease: 500, recovery: RECOVERY, effects: story.effects, idleAfter: seed % 5 ? Infinity : 5 },
      onIncident: ({ code, message }) =>
        void (/bad-frame|parked|kept-loaded|call-failed/.test(code) && problems.push(message)),
      ...options,
    });
  const starter = await join('starter', { store: storeFor(false) });
  const workers = await Promise.all(
    speculates.map((speculate) => join('worker', { store: storeFor(true), speculate, actors: [Cell] })),
  );
  for (const worker of workers) {
    for (const [role, code] of Object.entries(story.roles)) worker.register(Ring, role, code);
    worker.observe((event) => {
      events.push(event);
      if (event.type === 'violation') problems.push(event.violation.message);
      if (event.type === 'receive' && random() < 0.12 && left.crashes-- > 0)
        sessions.find(({ id }) => id === event.session)!.kill(event.role);
    });
  }
  const sessions = [0, 1, 2].map(() => starter.start(Ring));
  try {
    const calls = Array.from({ length: seed % 4 }, () =>
      sleep(100 * random()).then(() => story.callFromOutside(starter)),
    );
    const [results] = await Promise.all([Promise.all(sessions.map(({ done }) => done)), ...calls]);
    return { problems: [...(await story.audit(starter, results)), ...problems], events };
  } finally {
    await Promise.all([starter, ...workers].map((cluster) => cluster.close()));
  }
}

test('the same holds with a store, whose process may be lost in the middle of a rollback', async () => {
  await forSeeds(20, [4, ({ actors }) => actors], (seed) =>
    inCluster(seed, [seed % 2 === 0], { call: 0.6, effect: 0.05 }, seed % 3),
  );
});

test('the same holds when processes that speculate are lost, beside those that do not', async () => {
  const isAfterLoss = ({ attempt, role, resets }: Recovery) =>
    attempt === 0 && resets.some((reset) => reset.role !== role);
  await forSeeds(20, [4, isAfterLoss], (seed) =>
    inCluster(seed, [true, true, seed % 3 > 0], { call: (seed % 2) * 0.3, effect: 0.2 }, 3),
  );
});
