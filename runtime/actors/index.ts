export type { ActorType, Caller, Plays, Ref, Sending } from '../core/actor-types.js';
export { ActorError, type ActorErrorCode } from '../core/errors.js';
export { defineActor } from './definition.js';
export { addressOf, type ActorAddress } from './address.js';
export type { Playing, RoleCode } from './role-types.js';
export type { ActorDefinition, DefinedActor, Own, QuerySelf, Self, TailCall, TailCalls, When } from './types.js';
