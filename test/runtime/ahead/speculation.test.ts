import { describe, expect, test } from 'vitest';
import { joinCluster, memoryBroker, memoryStore } from '../../../runtime/cluster/index.js';
import { createSystem } from '../../../runtime/index.js';
import { callsContract } from '../actors/calls-contract.js';
import { acrossProcesses } from '../actors/support.js';
import { inMemory } from '../cluster/support.js';
import { tablesContract } from '../transactions/tables-contract.js';
import { speculationContract } from './speculation-contract.js';

speculationContract(inMemory, 150);

describe('actors that speculate keep their contract', () => {
  const hosting = acrossProcesses(inMemory, { speculate: true });
  callsContract(hosting);
  tablesContract(hosting);
});

test('the option is refused where it would do nothing', async () => {
  await expect(joinCluster({ broker: memoryBroker(), speculate: true })).rejects.toThrow('needs a `store`');
  await expect(joinCluster({ store: memoryStore(), speculate: 'yes' })).rejects.toThrow('must be true or false');
  expect(() => createSystem({ speculate: true })).toThrow('no option speculate');
});
