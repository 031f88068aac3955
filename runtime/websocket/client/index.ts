// The client's side, for browsers. It holds neither the runtime nor a validator.
export { ConnectionError, type ConnectionErrorCode } from '../errors.js';
export { cue } from '../../roles/messages.js';
export { connect, type Client } from './client.js';
export type { ClientOptions, ConnectionSnapshot, SocketLike } from './connection.js';
export type { Failure, Observable } from './observable.js';
export type { PlayedRole, PlayOptions, RoleSnapshot } from './types.js';
export type { Watched, Watching, WatchSnapshot } from './watch.js';
