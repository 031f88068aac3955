import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net';

const DEFAULT_PORTS: Record<string, number> = { 'amqp:': 5672, 'postgres:': 5432, 'postgresql:': 5432 };

export type Proxy = Awaited<ReturnType<typeof proxyFor>>;

/** A loopback proxy in front of a service. `serve` can make it one that speaks TLS. */
export async function proxyFor(service: string, serve: (relay: (client: Socket) => void) => Server = createServer) {
  const target = new URL(service);
  const sockets = new Set<Socket>();
  const state = { refusing: false, swallowing: false, silent: false, delay: 0 };

  const server = serve((client) => {
    if (state.refusing) return void client.destroy();
    const upstream = connect(Number(target.port) || DEFAULT_PORTS[target.protocol]!, target.hostname);
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ] as const) {
      sockets.add(from.setNoDelay());
      const pass = (data: Buffer) =>
        from === upstream && state.delay > 0 ? setTimeout(() => to.write(data), state.delay) : to.write(data);
      from.on('data', (data) => state.silent || (state.swallowing && from === upstream) || pass(data));
      from.on('end', () => state.silent || from.end());
      from.on('error', () => {}).on('close', () => (sockets.delete(from), to.end()));
      from.allowHalfOpen = true;
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = new URL(service);
  url.host = `127.0.0.1:${(server.address() as AddressInfo).port}`;

  function cut() {
    for (const socket of sockets) socket.destroy();
    state.swallowing = state.silent = false;
  }
  return {
    url: url.href,
    /** Breaks every connection. New ones are let in unless `refuse` is on. */
    cut,
    refuse: (on: boolean) => void (state.refusing = on),
    /** Until the next cut, the service's answers are lost. */
    swallowAnswers: () => void (state.swallowing = true),
    /** Until the next cut, nothing passes, and no socket is closed, as in a partition. */
    silence: () => void (state.silent = true),
    /** Each answer of the service comes so many milliseconds later. */
    delay: (milliseconds: number) => void (state.delay = milliseconds),
    async close() {
      cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
