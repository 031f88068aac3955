import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { defineActor } from 'scribble-ts/actors';
import { createSystem, type System } from 'scribble-ts/runtime';
import { clientRole, connect, ConnectionError, serveClients, type Access } from 'scribble-ts/websocket';
import type { Client, RoleSnapshot } from 'scribble-ts/websocket/client';
import { Guess } from './stubs/Guess.js';

export const Score = defineActor('Score', {
  state: { points: 0 },
  methods: { add: (self, points: number) => (self.state.points += points) },
  queries: { points: (self) => self.state.points },
});

export async function open(system: System) {
  system.register(Guess, 'Player', clientRole({ timeout: Infinity }));
  system.register(Guess, 'Host', {
    on: { guess: (_, { payload: [n] }, me) => (n === 100 ? me.send('Player', 'right') : me.send('Player', 'hint', 'higher')) },
  });
  const server = createServer();
  const clients = serveClients(system, {
    ...{ server, actors: [Score], path: '/play', origins: ['https://game.example'], onError: () => {} },
    ...{ maxFrameSize: 4096, maxRate: 1000, maxOpen: 5, heartbeat: 60_000 },
    authenticate: (_, token) => (typeof token === 'string' ? { name: token } : undefined),
    authorize: (access: Access<{ name: string }>) =>
      access.user.name === (access.action === 'play' ? access.session : access.key),
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `ws://127.0.0.1:${(server.address() as AddressInfo).port}/play`;
  return { url, clients, close: () => clients.close().then(() => server.close()) };
}

export const play = (client: Client, session: string) =>
  client.play(
    Guess,
    'Player',
    {
      state: { sum: 0, hints: 0 },
      cues: {
        async guess(state, [n]: [number], me) {
          state.sum += await me.effect('double', () => 2 * n);
          await me.send('Host', 'guess', n);
        },
      },
      on: { hint: (state) => void state.hints++, right() {} },
    },
    { session },
  );

export async function program() {
  const system = createSystem({ actors: [Score] });
  const { url, clients, close } = await open(system);
  const client = connect([url], { credentials: () => 'u1' });
  const session = system.start(Guess, {}, { id: 'u1' });
  const role = play(client, session.id);
  const stop = role.subscribe(() => {});
  await role.cue('guess', 1);
  clients.disconnect(({ name }) => name === 'u1');
  await role.cue('guess', 100);
  const { sum } = await role.done;
  const { status, hasTurn, allowed, deadline }: RoleSnapshot<{ sum: number }> = role.getSnapshot();
  stop();

  const score = client.ref<typeof Score>('Score', 'u1');
  await client.tell(score).add(1);
  const results: unknown[] = [sum, status, hasTurn, allowed, deadline, await score.add(2)];
  for await (const points of client.watch(score).points()) if (results.push(points)) break;
  const stranger = client.ref<typeof Score>('Score', 'u2').add(1);
  results.push(await stranger.catch((error) => error instanceof ConnectionError && error.code), client.getSnapshot().status);
  client.close();
  await Promise.all([close(), system.close()]);
  return results;
}
