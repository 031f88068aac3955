import { describe } from 'vitest';
import { inMemory, storeAlone } from '../cluster/support.js';
import { callsContract } from './calls-contract.js';
import { rolesContract } from './roles-contract.js';
import { acrossProcesses, inOneProcess, inOneSystem } from './support.js';

describe.each([
  ['in memory', inOneSystem],
  ['in one process with a store', inOneProcess(storeAlone)],
  ['across processes', acrossProcesses(inMemory)],
])('named actors %s', (_, hosting) => {
  callsContract(hosting);
  describe('roles', () => rolesContract(hosting));
});
