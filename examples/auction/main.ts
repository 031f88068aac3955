// An auction between two browsers. It builds the page with Vite, serves it, and prints its address.
import { randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createSystem } from 'scribble-ts/runtime';
import { clientRole, serveClients } from 'scribble-ts/websocket';
import { Auction } from '../generated/Auction.js';
import { buildPage } from './build.js';
import { house } from './house.js';
import { Takings } from './takings.js';

const system = createSystem({ actors: [Takings] });
system.observe((event) => event.type === 'violation' && console.log(`Refused: ${event.violation.message}`));

/** By ticket, which is all that a bidder needs. A real application would know its users. */
const seats = new Map<string, { session: string; role: string }>();

/** Gives the address of the first bidder's page, which links to that of the second. */
function openAuction(): string {
  const { id: session, done } = system.start(Auction, { House: house, Left: clientRole(), Right: clientRole() });
  const [left, right] = [randomUUID(), randomUUID()];
  seats.set(left, { session, role: 'Left' }).set(right, { session, role: 'Right' });
  done.catch((error: Error) => console.log(error.message));
  return `/index.html#${new URLSearchParams({ session, role: 'Left', ticket: left, rival: right }).toString()}`;
}

const files = await buildPage();
const server = createServer(({ url }, response) => {
  const file = files.get(url!.slice(1));
  if (url === '/') response.writeHead(303, { location: openAuction() }).end();
  else if (!file) response.writeHead(404).end();
  else
    response
      .writeHead(200, { 'content-type': file.type, 'content-security-policy': "default-src 'self'" })
      .end(file.body);
});

serveClients(system, {
  server,
  actors: [Takings],
  authenticate: (_, ticket) => seats.get(ticket as string),
  authorize: (access) =>
    access.action === 'play'
      ? access.session === access.user.session && access.role === access.user.role
      : access.action === 'watch' && access.key === 'all',
});

server.listen(Number(process.argv[2] ?? 0), '127.0.0.1', () => {
  console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/ to begin an auction.`);
});
