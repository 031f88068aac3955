// The least that runs roles which are functions: a queue and a promise, with no check, no copy and no history. It is
// right only for workloads whose messages come in the order in which they are asked for.
import type { Cast, CompiledProtocol, Endpoint, Message } from '../../runtime/index.js';

const SENT = Promise.resolve();

class UncheckedEndpoint {
  readonly #queue: Message[] = [];
  #taken = 0;
  #wake: ((message: Message) => void) | undefined;

  constructor(
    readonly peers: ReadonlyMap<string, UncheckedEndpoint>,
    readonly role: string,
    readonly index: number | undefined,
  ) {}

  send(to: string, label: string, ...payload: unknown[]) {
    const [peer, message] = [this.peers.get(to)!, { from: this.role, label, payload }];
    const wake = peer.#wake;
    peer.#wake = undefined;
    if (wake) wake(message);
    else peer.#queue.push(message);
    return SENT;
  }

  receive() {
    if (this.#taken === this.#queue.length) return new Promise<Message>((resolve) => (this.#wake = resolve));
    const message = this.#queue[this.#taken++]!;
    if (this.#taken === 1024) this.#taken -= this.#queue.splice(0, 1024).length;
    return Promise.resolve(message);
  }
}

/** Gives what the first role returns. */
export async function runUnchecked({ roles }: CompiledProtocol, cast: Cast) {
  const peers = new Map<string, UncheckedEndpoint>();
  for (const { name, family } of roles) peers.set(name, new UncheckedEndpoint(peers, name, family?.index));
  const results = roles.map(({ name, family }) => {
    const play = cast[family?.name ?? name] as (me: Endpoint) => unknown;
    return play(peers.get(name) as unknown as Endpoint);
  });
  return (await Promise.all(results))[0];
}
