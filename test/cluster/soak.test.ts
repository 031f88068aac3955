import { expect, test } from 'vitest';
import { SET_UPS } from './soak/site.js';
import { soak } from './soak/soak.js';

test.each(SET_UPS)(
  'bank transfers, actors and transactions survive faults and deploys with %s',
  { timeout: 400_000 },
  async (setUp) => {
    const plan = {
      kills: 3,
      killsOfAll: 1,
      pauses: 1,
      cuts: setUp === 'sqlite' ? 0 : 2,
      deploys: 2,
      outage: 1000,
      restarts: 0,
    };
    const { counts, outages } = await soak({
      setUp,
      ...plan,
      speculate: setUp !== 'postgres',
      webs: 1,
      keep: 6000,
      log: console.error,
    });
    for (const what of [
      'standingOrders',
      'asks',
      'rollbacks',
      'unloads',
      'errandsAtHost',
      'actorUnloads',
      'committedTransactions',
      'collectedActors',
    ])
      expect(counts[what], what).toBeGreaterThan(0);
    expect(outages).not.toEqual({});
  },
);
