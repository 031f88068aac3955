export type { Predicate } from '../monitor/assertions.js';
export type { AnnotatedMessage, Policy, Validator } from '../monitor/checks.js';
export { FormatError, parseCompiled } from '../monitor/format/parse/index.js';
export type { CompiledProtocol } from '../monitor/format/protocol.js';
export { Violation, type Step, type ViolationCode } from '../monitor/violation.js';
export type { Actor, ActorOptions, Engagement } from './actors/actor.js';
export type { Handlers, NextState } from './actors/handlers.js';
export type { Invitation, RegisterOptions } from './actors/registry.js';
export type { Behaviour, Cast, Played, RoleFunction } from './behaviour.js';
export type { Clock } from './clock.js';
export type {
  EffectContext,
  Endpoint,
  Message,
  Preemption,
  ReceiveOptions,
  ScopeOutcome,
  TryOutcome,
} from './endpoint.js';
export { Interrupted, SessionError, UsageError, type SessionErrorCode } from './errors.js';
export type { Observer, Reset, SessionEvent } from './events.js';
export { recordLog } from './log.js';
export type { Options, RecoveryOptions, Strategy, Transport } from './options.js';
export type { Session, SessionOptions, SessionStatus } from './session/session.js';
export { createSystem, type System } from './system.js';
export { delegated, untyped } from './typed/adapt.js';
export type { TypedProtocol } from './typed/protocol.js';
export type { TypedSession, Untyped } from './typed/roles.js';
export { savepoint, type Savepoint } from './typed/savepoint.js';
export type { Done, End, Member } from './typed/states.js';
