import { join } from 'node:path';
import { describe } from 'vitest';
import { memoryBroker } from '../../runtime/cluster/index.js';
import { sqlite } from '../../runtime/sqlite/index.js';
import { brokerContract } from '../runtime/cluster/broker-contract.js';
import { durableContract } from '../runtime/cluster/durable-contract.js';
import { sessionContract } from '../runtime/cluster/session-contract.js';
import { storeContract } from '../runtime/durability/store-contract.js';
import { askContract, pinContract, sagaContract } from '../runtime/outside/contract.js';
import { acrossProcesses } from '../runtime/outside/settings.js';
import { takeoverContract } from '../runtime/outside/takeover-contract.js';
import { realServices, testFolder } from './fixtures.js';

const sqliteStore = () => sqlite(join(testFolder(), 'store.db'));

describe('RabbitMQ', () => brokerContract(() => realServices().broker));

describe('PostgreSQL', () => storeContract(() => realServices().store));

describe('SQLite', () => storeContract(sqliteStore));

describe('sessions on RabbitMQ and PostgreSQL', () => {
  sessionContract(realServices);
  durableContract(realServices, 600);
  sagaContract(acrossProcesses(realServices));
  askContract(acrossProcesses(realServices), ['handlers']);
  pinContract(acrossProcesses(realServices));
  takeoverContract(realServices, 600);
});

describe('sessions on SQLite', () => durableContract(() => ({ broker: memoryBroker(), store: sqliteStore() }), 300));
