import { describe } from 'vitest';
import { brokerContract } from '../../runtime/cluster/broker-contract.js';
import { durableContract } from '../../runtime/cluster/durable-contract.js';
import { handleContract } from '../../runtime/cluster/handle-contract.js';
import { idleContract } from '../../runtime/cluster/idle-contract.js';
import { parkingContract } from '../../runtime/cluster/parking-contract.js';
import { sessionContract } from '../../runtime/cluster/session-contract.js';
import { storeContract } from '../../runtime/durability/store-contract.js';
import { askContract, pinContract, sagaContract } from '../../runtime/outside/contract.js';
import { acrossProcesses } from '../../runtime/outside/settings.js';
import { takeoverContract } from '../../runtime/outside/takeover-contract.js';
import { clientsContract } from '../../runtime/websocket/clients-contract.js';
import { realServices, sqliteStore } from '../fixtures.js';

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
  clientsContract(realServices, 600);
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
