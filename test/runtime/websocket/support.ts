import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { createSystem, type Options, type System } from '../../../runtime/index.js';
import {
  clientRole,
  connect,
  serveClients,
  type ClientOptions,
  type ServerOptions,
} from '../../../runtime/websocket/index.js';
import { protocolOf } from '../../support/compile.js';

/** An HTTP server on loopback that serves the clients of a system. By default it allows everything. */
export async function openServer(system: System, options: Partial<ServerOptions<unknown>> = {}) {
  const http = createServer();
  const sockets = new Set<Socket>();
  http.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  const clients = serveClients(system, { server: http, authorize: () => true, maxRate: Infinity, ...options });
  await once(http.listen(0, '127.0.0.1'), 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  const close = async () => (http.close(), cut(), clients.close());
  return { url: `ws://127.0.0.1:${(http.address() as AddressInfo).port}/scribble`, http, sockets, clients, cut, close };
}

/** These two end with the test. */
export async function serve(...args: Parameters<typeof openServer>) {
  const server = await openServer(...args);
  onTestFinished(server.close);
  return server;
}

export function clientOf(url: string | string[], options?: ClientOptions) {
  const client = connect(url, options);
  onTestFinished(client.close);
  return client;
}

/** A client that says whatever it is told to. */
export async function rawClient(url: string, options?: WebSocket.ClientOptions, hello: object | null = {}) {
  const socket = new WebSocket(url, options);
  const heard: Record<string, unknown>[] = [];
  const closed = once(socket, 'close').then(([code, reason]) => ({ code, reason: String(reason) }));
  const say = (frame: unknown) => socket.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
  socket.on('message', (data) => heard.push(JSON.parse(String(data))));
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  if (hello) say({ type: 'hello', v: 1, client: 'c'.repeat(32), ...hello });

  async function next(type: string) {
    for (;;) {
      const index = heard.findIndex((frame) => frame['type'] === type);
      if (index >= 0) return heard.splice(index, 1)[0]!;
      await once(socket, 'message');
    }
  }
  return { socket, heard, closed, say, next };
}

export const Guess = protocolOf(`global protocol Guess(role Host, role Player) {
  rec Round {
    guess(n: int) from Player to Host @{ n >= 1 && n <= 100 };
    choice at Host { hint(string) from Host to Player; continue Round; } or { right() from Host to Player; }
  } }`);

export const host = (secret: number) => async (me) => {
  const guesses: number[] = [];
  for (;;) {
    const [guess] = (await me.receive()).payload;
    guesses.push(guess);
    if (guess === secret) return me.send('Player', 'right').then(() => guesses);
    await me.send('Player', 'hint', guess < secret ? 'higher' : 'lower');
  }
};

/** Plays Guess for a person. Its state is all that has happened. */
export const guesser = {
  state: [] as unknown[],
  cues: { guess: (log, [n], me) => void (log.push(n), me.send('Host', 'guess', n)) },
  on: { hint: (log, { payload }) => void log.push(payload[0]), right: (log) => void log.push('right') },
};

/** A session whose role Player is left to clients. */
export async function setUp(
  protocol = Guess,
  others: object = { Host: host(7) },
  options: Options & { timeout?: number; maxOpen?: number } = {},
) {
  const { timeout, maxOpen, ...rest } = options;
  const system = createSystem(rest);
  onTestFinished(() => system.close());
  const server = await serve(system, { maxOpen });
  const client = clientOf(server.url);
  const session = system.start(protocol, { ...others, Player: clientRole({ timeout }) }, { id: 's' });
  session.done.catch(() => {});
  const play = (code, through = client) => through.play(protocol, 'Player', code, { session: 's' });
  return { system, server, client, session, play };
}

export const shows = (role, snapshot: object) =>
  expect.poll(role.getSnapshot, { interval: 5, timeout: 10_000 }).toMatchObject(snapshot);
