// All that generated stubs import. Stubs outlive releases, so nothing here may be taken away or change its meaning.
export type { ReceiveOptions } from '../endpoint.js';
export { typedProtocol, type TypedProtocol } from './protocol.js';
export type { Spawn, SpawnInHandler } from './roles.js';
export type {
  Awaitable,
  CrashHandler,
  End,
  EndlessScope,
  Gathered,
  HandlerEndpoint,
  InterruptedBy,
  Left,
  Member,
  MemberHandlerEndpoint,
  MemberState,
  Message,
  Missed,
  Par,
  ParEach,
  Received,
  Scope,
  Sent,
  Skipped,
  State,
  Try,
} from './states.js';
