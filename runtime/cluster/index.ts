export type { Broker } from './broker/broker.js';
export { memoryBroker } from './broker/memory.js';
export { joinCluster, type Accepted, type Cluster } from './cluster.js';
export type { ParkedCall } from '../actors/call.js';
export type { ResumeActorOptions } from '../actors/request.js';
export type { ActorCall, ActorMail, ActorMethod, ActorRequest } from './operations/actor-calls.js';
export { resumeActor } from './operations/actor-control.js';
export { findActor, type ActorDetails, type ActorReminder, type FindActorOptions } from './operations/actor-details.js';
export { actorFigures, type ActorFigures, type TypeFigures } from './operations/actor-figures.js';
export type { PendingTransaction } from './operations/actor-details.js';
export { listRows, type ActorTable, type ListedRow, type ListRowsOptions } from './operations/actor-tables.js';
export {
  listActors,
  type ActorFilter,
  type ActorStatus,
  type ListedActor,
  type ListedParkedCall,
} from './operations/actor-listing.js';
export type { DamagedRow } from './operations/actor-rows.js';
export { cancelSession, resumeSession, type ResumeOptions } from './operations/control.js';
export { ClusterError, type ClusterErrorCode, type Incident, type IncidentCode } from '../core/incidents.js';
export { sessionHistory, type HistoryOptions, type SessionHistory, type Unread } from './operations/history.js';
export type { HistoryEvent } from './operations/history-events.js';
export { findSession, listSessions, type ListedRole, type ListedSession } from './operations/listing.js';
export type { ClusterOptions } from './options.js';
export type { ThreadOptions } from './threads/options.js';
export { memoryStore } from '../durability/memory.js';
export type { Store } from '../durability/store.js';
export { openGateway, type Gateway, type GatewayOptions } from './gateway/gateway.js';
export { replaySessions, type ReplayOptions, type ReplayProblem, type ReplayReport } from './operations/replay-test.js';
export type { SessionFilter, StoredStatus } from './operations/search.js';
