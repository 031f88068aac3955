// The server's side, and a client for Node. A browser imports scribble-ts/websocket/client.
import { WebSocket } from 'ws';
import { connect as connectWith, type Client } from './client/client.js';
import type { ClientOptions } from './client/connection.js';

export * from './client/index.js';
export { clientRole, type ClientRoleOptions } from './proxy/client-role.js';
export type { Access, ServerOptions, Wish } from './server/options.js';
export { serveClients, type ClientServer } from './server/server.js';

/** Connects to a server from Node, through the package `ws`. With several URLs, it tries them in turn. */
export function connect(url: string | readonly string[], options: ClientOptions = {}): Client {
  return connectWith(url, { WebSocket, ...options });
}
