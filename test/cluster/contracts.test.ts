import { join } from 'node:path';
import { describe } from 'vitest';
import { sqlite } from '../../runtime/sqlite/index.js';
import { callsContract } from '../runtime/actors/calls-contract.js';
import { durableActorsContract } from '../runtime/actors/durable-contract.js';
import { rolesContract } from '../runtime/actors/roles-contract.js';
import { acrossProcesses as actorsApart } from '../runtime/actors/support.js';
import { brokerContract } from '../runtime/cluster/broker-contract.js';
import { durableContract } from '../runtime/cluster/durable-contract.js';
import { handleContract } from '../runtime/cluster/handle-contract.js';
import { idleContract } from '../runtime/cluster/idle-contract.js';
import { parkingContract } from '../runtime/cluster/parking-contract.js';
import { sessionContract } from '../runtime/cluster/session-contract.js';
import { storeContract } from '../runtime/durability/store-contract.js';
import { askContract, pinContract, sagaContract } from '../runtime/outside/contract.js';
import { acrossProcesses } from '../runtime/outside/settings.js';
import { takeoverContract } from '../runtime/outside/takeover-contract.js';
import { durableTransactionsContract } from '../runtime/transactions/durable-contract.js';
import { tablesContract } from '../runtime/transactions/tables-contract.js';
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

describe.each([
  ['PostgreSQL', () => ({ store: realServices().store })],
  ['SQLite', () => ({ store: sqliteStore() })],
])('sessions on %s alone', (_, services) => {
  durableContract(services, 400);
  handleContract(services, 400);
  idleContract(services, 400);
  parkingContract(services, 400);
});

describe.each([
  ['RabbitMQ and PostgreSQL', () => realServices()],
  ['SQLite', () => ({ store: sqliteStore() })],
])('named actors on %s', (_, services) => {
  callsContract(actorsApart(services));
  rolesContract(actorsApart(services));
  durableActorsContract(services, 300);
  tablesContract(actorsApart(services));
  durableTransactionsContract(services, 300);
});

describe('named actors on PostgreSQL alone', () => durableActorsContract(() => ({ store: realServices().store }), 300));
