import { describe } from 'vitest';
import { callsContract } from '../../runtime/actors/calls-contract.js';
import { durableActorsContract } from '../../runtime/actors/durable-contract.js';
import { rolesContract } from '../../runtime/actors/roles-contract.js';
import { acrossProcesses, inOneProcess } from '../../runtime/actors/support.js';
import { rollbackContract } from '../../runtime/ahead/rollback-contract.js';
import { speculationContract } from '../../runtime/ahead/speculation-contract.js';
import { collectionContract } from '../../runtime/collection/collection-contract.js';
import { storedCollectionContract } from '../../runtime/collection/stored-contract.js';
import { placementContract } from '../../runtime/placement/placement-contract.js';
import { durableTransactionsContract } from '../../runtime/transactions/durable-contract.js';
import { tablesContract } from '../../runtime/transactions/tables-contract.js';
import { transactionsContract } from '../../runtime/transactions/transactions-contract.js';
import { watchesContract } from '../../runtime/transactions/watches-contract.js';
import { realServices, sqliteStore } from '../fixtures.js';

describe.each([
  ['RabbitMQ and PostgreSQL', () => realServices()],
  ['SQLite', () => ({ store: sqliteStore() })],
])('named actors on %s', (_, services) => {
  callsContract(acrossProcesses(services));
  rolesContract(acrossProcesses(services));
  durableActorsContract(services, 300);
  tablesContract(acrossProcesses(services));
  durableTransactionsContract(services, 300);
  collectionContract(acrossProcesses(services));
});

describe('transactions and watches on RabbitMQ and PostgreSQL', () => {
  transactionsContract(acrossProcesses(() => realServices()));
  watchesContract(acrossProcesses(() => realServices()));
});

describe('running ahead on RabbitMQ and PostgreSQL', () => {
  rollbackContract(inOneProcess(() => realServices()));
  speculationContract(() => realServices(), 300);
});

describe('collection and placement on RabbitMQ and PostgreSQL', () => {
  storedCollectionContract(() => realServices(), 300);
  placementContract(() => realServices(), 300);
});

describe('named actors on PostgreSQL alone', () => durableActorsContract(() => ({ store: realServices().store }), 300));
