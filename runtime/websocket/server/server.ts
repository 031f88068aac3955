import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { UsageError } from '../../core/errors.js';
import type { Network } from '../../system/network.js';
import { LiveSystem, type System } from '../../system/system.js';
import { Connection } from './connection.js';
import { settingsOf, type ServerOptions } from './options.js';

/** What `serveClients` gives. */
export interface ClientServer<User = undefined> {
  /** Drops the connections of these users, or all. They connect again, and `authenticate` and `authorize` are asked anew. */
  disconnect(which?: (user: User) => boolean): void;
  /** Drops all connections, and takes no more. The sessions go on, and so does the HTTP server. */
  close(): Promise<void>;
}

/** Lets browsers and other programs play roles of this system, and call and watch its actors, over WebSockets. */
export function serveClients<User = undefined>(system: System, options: ServerOptions<User>): ClientServer<User> {
  if (!(system instanceof LiveSystem))
    throw new UsageError('serveClients takes what createSystem or `await joinCluster` gives, and then its options.');
  const settings = settingsOf(options);
  const { server, path, maxFrameSize } = settings;
  const sockets = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: maxFrameSize });
  const connections = new Set<Connection<User>>();

  function upgrade(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    if (request.url?.split('?')[0] !== path) return turnAway(stream, server.listenerCount('upgrade') > 1);
    sockets.handleUpgrade(request, stream, head, (socket) => {
      const connection = new Connection(system as LiveSystem<Network>, settings, request, socket);
      connections.add(connection);
      void connection.socket.closed.then(() => connections.delete(connection));
    });
  }
  server.on('upgrade', upgrade);

  return {
    disconnect(which) {
      for (const { identity, socket } of connections) if (!which || !identity || which(identity.user)) socket.drop();
    },
    async close() {
      server.off('upgrade', upgrade);
      await Promise.all([...connections].map(({ socket }) => (socket.drop(), socket.closed)));
    },
  };
}

/** Node leaves an upgrade to its listeners, even its errors. Another listener, such as Vite's, may be meant. */
function turnAway(stream: Duplex, mayBeForAnother: boolean): void {
  stream.on('error', () => {});
  if (!mayBeForAnother) stream.end('HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n', () => stream.destroy());
}
