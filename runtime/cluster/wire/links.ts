import { messageOf } from '../../core/errors.js';
import type { BrokerConnection } from '../broker/broker.js';
import { WIRE_VERSION, type Frame, type Packet } from './frames.js';
import { parseVersioned } from './reader.js';
import { readFrame, readPacket } from './schema.js';
import { encode, unpack } from '../../core/values.js';

/** Frames that are ready together share a packet, until it has so many characters. */
const FULL_PACKET = 32_768;
/** What a packet may have beyond its largest frame. */
const PACKET_ALLOWANCE = 4 * FULL_PACKET;
const MOST_EARLY_PACKETS = 10_000;

export interface Listener {
  /** It throws to refuse the frame. */
  hear(frame: Frame, from: string): void;
  refused(body: Buffer, reason: string): void;
}

interface Outgoing {
  seq: number;
  frames: string[];
  length: number;
}

interface Incoming {
  seq: number;
  readonly early: Map<number, Packet>;
  /** Heartbeats since a packet went missing. */
  stalled: number;
}

/** Turns a broker's "at least once" into exactly once and in order, between each two processes. */
export class Links {
  connection: Pick<BrokerConnection, 'send' | 'broadcast'> | undefined;
  readonly #outgoing = new Map<string, Outgoing>();
  readonly #incoming = new Map<string, Incoming>();
  readonly #unsent = new Set<string>();

  constructor(
    readonly self: string,
    readonly maxFrameSize: number,
    readonly listener: Listener,
  ) {}

  send(to: string, frame: Frame | string): void {
    const text = typeof frame === 'string' ? frame : encode(frame);
    let link = this.#outgoing.get(to);
    if (!link) this.#outgoing.set(to, (link = { seq: 0, frames: [], length: 0 }));
    link.frames.push(text);
    link.length += text.length;
    if (link.length >= FULL_PACKET && to !== this.self) return this.#publish(to);
    if (to === this.self) {
      if (link.frames.length === 1) setImmediate(() => this.#publish(to));
      return;
    }
    // This runs once the roles have gone as far as promises take them, and costs no turn of the event loop.
    if (this.#unsent.size === 0) process.nextTick(() => this.flush());
    this.#unsent.add(to);
  }

  broadcast(frame: Frame): void {
    this.flush();
    this.connection?.broadcast(this.#packet(0, [encode(frame)]));
  }

  flush(): void {
    const addresses = [...this.#unsent];
    this.#unsent.clear();
    for (const to of addresses) this.#publish(to);
  }

  #publish(to: string): void {
    const link = this.#outgoing.get(to);
    if (!link || link.length === 0) return;
    const { frames } = link;
    link.frames = [];
    link.length = 0;
    if (to === this.self) for (const frame of frames) this.#hear(JSON.parse(frame), to);
    else this.connection?.send(to, this.#packet(++link.seq, frames));
  }

  #packet(seq: number, frames: readonly string[]): string {
    return `{"v":${WIRE_VERSION},"from":"${this.self}","seq":${seq},"frames":[${frames.join()}]}`;
  }

  receive(body: Buffer): void {
    let packet: Packet | undefined;
    try {
      packet = readPacket(parseVersioned(body, WIRE_VERSION, this.maxFrameSize + PACKET_ALLOWANCE));
    } catch (error) {
      return this.listener.refused(body, `A packet was set aside: ${messageOf(error)}.`);
    }
    const { from, seq } = packet;
    if (seq === 0) return this.#unwrap(packet);
    let link = this.#incoming.get(from);
    if (!link) this.#incoming.set(from, (link = { seq: 0, early: new Map(), stalled: 0 }));
    if (seq <= link.seq) return;
    if (seq > link.seq + 1) {
      if (link.early.size < MOST_EARLY_PACKETS) link.early.set(seq, packet);
      return;
    }
    for (link.stalled = 0; packet; packet = link.early.get(link.seq + 1)) {
      link.early.delete(++link.seq);
      this.#unwrap(packet);
    }
  }

  #unwrap({ from, frames }: Packet): void {
    for (const frame of frames) this.#hear(frame, from);
  }

  #hear(json: unknown, from: string): void {
    let frame = json;
    try {
      frame = unpack(json);
      this.listener.hear(readFrame(frame), from);
    } catch (error) {
      this.listener.refused(Buffer.from(textOf(frame)), `A frame from ${from} was set aside: ${messageOf(error)}.`);
    }
  }

  /** Counts one heartbeat, and gives the processes of which a packet has been missing for more than so many. */
  stalled(heartbeats: number): string[] {
    return [...this.#incoming]
      .filter(([, link]) => link.early.size > 0 && ++link.stalled > heartbeats)
      .map(([from]) => from);
  }

  /** For a process that will never be heard again. */
  forget(process: string): void {
    this.#outgoing.delete(process);
    this.#incoming.delete(process);
  }
}

function textOf(frame: unknown): string {
  try {
    return encode(frame);
  } catch {
    return '';
  }
}
