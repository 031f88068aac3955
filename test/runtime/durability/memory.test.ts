import { describe } from 'vitest';
import { memoryStore } from '../../../runtime/durability/memory.js';
import { storeContract } from './store-contract.js';

describe('the store in memory', () => storeContract(memoryStore));
