export type { Predicate } from '../monitor/assertions.js';
export type { AnnotatedMessage, Policy, Validator } from '../monitor/checks.js';
export type { StandardSchema } from '../monitor/standard-schema.js';
export { FormatError, parseCompiled } from '../monitor/format/parse/index.js';
export type { CompiledProtocol } from '../monitor/format/protocol.js';
export { Violation, type Step, type ViolationCode } from '../monitor/violation.js';
export type { Invitation, RegisterOptions } from './sessions/registry.js';
export type {
  Actor,
  ActorOptions,
  Behaviour,
  Cast,
  Endpoint,
  Engagement,
  Handlers,
  NextState,
  Played,
  RoleFunction,
} from './roles/behaviour.js';
export type { Clock } from './core/clock.js';
export type { EffectContext, Message, Preemption, ReceiveOptions, ScopeOutcome, TryOutcome } from './roles/messages.js';
export type { CuedOptions, CueName } from './roles/messages.js';
export type { EffectOptions, Effects, UndoContext } from './core/effect-options.js';
export { cue, Interrupted } from './roles/messages.js';
export { ActorError, SessionError, UsageError, type SessionErrorCode } from './core/errors.js';
export type { Observer, Origin, Parking, Reset, SessionEvent, Standing, StandingCall, Undone } from './core/events.js';
export { recordLog } from './system/record-log.js';
export type { Options, RecoveryOptions, Strategy, Transport } from './core/options.js';
export type { AskOptions, Session, SessionOptions, SessionStatus, Turn, TurnOptions } from './sessions/session.js';
export { createSystem } from './system/local-network.js';
export type { ActorSystem } from './system/actor-system.js';
export type { System } from './system/system.js';
export { untyped } from './typed/adapt.js';
export { delegated } from './typed/step.js';
export type { TypedProtocol } from './typed/protocol.js';
export type { TypedSession, Untyped } from './typed/roles.js';
export { savepoint, type Savepoint } from './typed/savepoint.js';
export type { Done, End, Member } from './typed/states.js';
