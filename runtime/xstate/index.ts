export type { Outgoing } from './events.js';
export { peerRef } from './peers.js';
export { xstateRole, type XStateRoleOptions } from './role.js';
export { fromSession } from './session.js';
