import { inMemory } from '../cluster/support.js';
import { durableActorsContract } from './durable-contract.js';

durableActorsContract(inMemory, 150);
