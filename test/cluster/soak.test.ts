import { expect, test } from 'vitest';
import { soak } from './soak/soak.js';

test('bank transfers survive kills, pauses and cut connections', { timeout: 400_000 }, async () => {
  const { accepted, rollbacks } = await soak({ kill: 8, pause: 4, cut: 6 });
  expect(accepted).toBeGreaterThan(8);
  expect(rollbacks).toBeGreaterThan(0);
});
