import { ClusterError } from '../../core/incidents.js';
import type { Broker, Inbox, BrokerConnection } from './broker.js';

export interface MemoryBroker extends Broker {
  /** The inboxes that exist, each as `network.address`. */
  inboxes(): string[];
  /** The latest packets that were set aside. */
  readonly rejected: { readonly packet: string; readonly reason: string }[];
}

const MOST_REJECTED = 1000;

class Queue {
  reader: Inbox | undefined;
  readonly #packets: string[] = [];

  push(packet: string): void {
    if (this.#packets.push(packet) === 1) this.deliverSoon();
  }

  deliverSoon(): void {
    setImmediate(() => {
      for (const packet of this.reader ? this.#packets.splice(0) : []) this.reader?.receive(Buffer.from(packet));
    });
  }
}

/** A broker for clusters that share one process, as in a test. */
export function memoryBroker(): Broker {
  return inspectableBroker();
}

export function inspectableBroker(): MemoryBroker {
  const queues = new Map<string, Queue>();
  const rejected: MemoryBroker['rejected'] = [];

  function connectionFor(inbox: Inbox): BrokerConnection {
    const nameOf = (address: string): string => `${inbox.network}.${address}`;
    const ensure = (address: string): Queue => {
      if (!queues.has(nameOf(address))) queues.set(nameOf(address), new Queue());
      return queues.get(nameOf(address))!;
    };
    const own = ensure(inbox.address);
    if (own.reader) throw new ClusterError('broker-unreachable', `${nameOf(inbox.address)} has a reader already.`);
    own.reader = inbox;
    own.deliverSoon();
    return {
      send(address, packet) {
        if (own.reader) queues.get(nameOf(address))?.push(packet);
      },
      broadcast(packet) {
        for (const queue of own.reader ? queues.values() : []) {
          if (queue.reader?.network === inbox.network) queue.push(packet);
        }
      },
      setAside(packet, reason) {
        if (rejected.push({ packet: packet.toString(), reason }) > MOST_REJECTED) rejected.shift();
      },
      create: (address) => Promise.resolve(void ensure(address)),
      remove(address) {
        const queue = queues.get(nameOf(address));
        const reader = queue?.reader;
        queues.delete(nameOf(address));
        if (queue) queue.reader = undefined;
        return Promise.resolve(reader?.lost());
      },
      close() {
        if (own.reader) queues.delete(nameOf(inbox.address));
        own.reader = undefined;
        return Promise.resolve();
      },
    };
  }

  return {
    open: (inbox) => new Promise((resolve) => resolve(connectionFor(inbox))),
    inboxes: () => [...queues.keys()],
    rejected,
  };
}
