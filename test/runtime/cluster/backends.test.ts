import { describe } from 'vitest';
import { memoryBroker, memoryStore } from '../../../runtime/cluster/index.js';
import { brokerContract } from './broker-contract.js';
import { storeContract } from './store-contract.js';

describe('the broker in memory', () => brokerContract(memoryBroker));

describe('the store in memory', () => storeContract(memoryStore));
