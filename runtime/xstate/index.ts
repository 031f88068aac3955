export { fromEffect, type EffectArguments } from './effect.js';
export type { Outgoing } from './events.js';
export { peerRef } from './peers.js';
export { xstateRole, type XStateRoleOptions } from './role.js';
export { fromSession } from './session.js';
export type { MachineView } from './turns.js';
export type { MessageEvents, Peers } from './types.js';
