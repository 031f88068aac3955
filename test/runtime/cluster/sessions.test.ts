import { describe } from 'vitest';
import { durableContract } from './durable-contract.js';
import { sessionContract } from './session-contract.js';
import { inMemory } from './support.js';

describe('sessions across processes', () => sessionContract(inMemory));

describe('durable sessions', () => durableContract(inMemory, 150));
