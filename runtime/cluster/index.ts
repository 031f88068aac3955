export type { Broker } from './broker/broker.js';
export { memoryBroker } from './broker/memory.js';
export { joinCluster, type Accepted, type Cluster } from './cluster.js';
export { ClusterError, type ClusterErrorCode, type Incident, type IncidentCode } from '../core/incidents.js';
export { listSessions, type ListedRole, type ListedSession } from './listing.js';
export type { ClusterOptions } from './options.js';
export { memoryStore } from '../durability/memory.js';
export type { Store } from '../durability/store.js';
export { openGateway, type Gateway, type GatewayOptions } from './gateway/gateway.js';
