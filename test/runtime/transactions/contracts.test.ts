import { describe } from 'vitest';
import { acrossProcesses, inOneProcess, inOneSystem } from '../actors/support.js';
import { inMemory, storeAlone } from '../cluster/support.js';
import { tablesContract } from './tables-contract.js';
import { transactionsContract } from './transactions-contract.js';
import { watchesContract } from './watches-contract.js';

describe.each([
  ['in memory', inOneSystem],
  ['in one process with a store', inOneProcess(storeAlone)],
  ['across processes', acrossProcesses(inMemory)],
])('%s', (_, hosting) => {
  describe('transactions', () => transactionsContract(hosting));
  describe('tables', () => tablesContract(hosting));
  describe('watches', () => watchesContract(hosting));
});
