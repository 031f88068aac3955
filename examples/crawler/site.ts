import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

const LINKS = new Map([
  ['/', ['/teas', '/pots', '/about']],
  ['/teas', ['/teas/green', '/teas/black', '/teas/oolong', '/']],
  ['/teas/green', ['/teas', '/brewing']],
  ['/teas/black', ['/teas', '/brewing']],
  ['/teas/oolong', ['/teas', '/pots/clay']],
  ['/pots', ['/pots/clay', '/pots/glass']],
  ['/pots/clay', ['/pots']],
  ['/pots/glass', ['/pots']],
  ['/brewing', ['/']],
  ['/about', ['/']],
]);

export interface Site {
  readonly url: string;
  /** How often each path was asked for. */
  readonly requests: ReadonlyMap<string, number>;
  close(): Promise<void>;
}

/** Serves a small shop on loopback. The first request for each of the `busy` paths fails. */
export async function serveSite(busy: readonly string[]): Promise<Site> {
  const requests = new Map<string, number>();
  const server = createServer(({ url: path = '/' }, response) => {
    requests.set(path, (requests.get(path) ?? 0) + 1);
    const links = LINKS.get(path);
    if (!links) return void response.writeHead(404).end();
    if (busy.includes(path) && requests.get(path) === 1) return void response.writeHead(503).end();
    const anchors = links.map((link) => `<a href="${link}">${link}</a>`);
    response.writeHead(200, { 'content-type': 'text/html' }).end(`<title>Tea shop ${path}</title>${anchors.join('')}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    requests,
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
