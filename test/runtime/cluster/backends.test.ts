import { describe } from 'vitest';
import { memoryBroker } from '../../../runtime/cluster/index.js';
import { brokerContract } from './broker-contract.js';

describe('the broker in memory', () => brokerContract(memoryBroker));
