import { describe } from 'vitest';
import { inMemory } from '../cluster/support.js';
import { askContract, pinContract, sagaContract } from './contract.js';
import { acrossProcesses, inOneProcess } from './settings.js';
import { takeoverContract } from './takeover-contract.js';

describe.each([
  ['in one process', inOneProcess],
  ['in a cluster with a store', acrossProcesses(inMemory)],
])('%s', (_, start) => {
  sagaContract(start);
  askContract(start, ['handlers', 'function']);
  pinContract(start);
});

describe('in a cluster with no store', () => {
  const start = acrossProcesses(inMemory, { store: undefined });
  sagaContract(start);
  askContract(start, ['handlers', 'function']);
});

describe('when a process is lost', () => takeoverContract(inMemory, 150));
