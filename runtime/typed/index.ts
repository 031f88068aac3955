// What generated stubs import, and the types that their methods give.
// Stubs outlive releases, so nothing here may be taken away or change its meaning.
export type { InputOf } from '../../monitor/standard-schema.js';
export type { ReceiveOptions } from '../roles/messages.js';
export { parameterisedProtocol, typedProtocol, type ParameterisedProtocol, type TypedProtocol } from './protocol.js';
export type { Spawn, SpawnInHandler } from './roles.js';
export type {
  Awaitable,
  AwaitThisPromise,
  Completed,
  CrashHandler,
  End,
  EndlessScope,
  Gathered,
  HandlerEndpoint,
  Hinted,
  InterruptedBy,
  Joined,
  Left,
  Member,
  MemberHandlerEndpoint,
  MemberState,
  Message,
  Missed,
  Par,
  ParEach,
  Readied,
  Received,
  ReceiveOr,
  Scope,
  Sent,
  Skipped,
  State,
  Tried,
  Try,
} from './states.js';
