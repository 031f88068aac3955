export type { Broker, Inbox, Line } from './broker/broker.js';
export { memoryBroker, type MemoryBroker } from './broker/memory.js';
export { joinCluster, type Cluster } from './cluster.js';
export { ClusterError, type ClusterErrorCode, type Incident, type IncidentCode } from './incidents.js';
export { listSessions, type ListedRole, type ListedSession } from './listing.js';
export type { ClusterOptions } from './options.js';
export type { Accepted } from './session/handle.js';
export { memoryStore } from './store/memory.js';
export type { Store } from './store/store.js';
