import type { WebSocket } from 'ws';
import { messageOf } from '../../core/errors.js';
import { encode } from '../../core/values.js';
import { FINAL_CLOSE, type ClientFrame, type ServerFrame } from '../frames.js';
import type { ServerSettings } from './options.js';
import { readFrame } from './read-frame.js';
import { Throttle } from './throttle.js';

/** Tells a client to connect again, here or elsewhere. */
const TRY_AGAIN = 1012;
/** Bytes that a client has not read. One with more is not reading at all. */
const MOST_UNREAD = 16 * 2 ** 20;
/** The reason of a close has room for so many bytes. */
const LONGEST_REASON = 123;
/** Milliseconds for the other side to answer a close. */
const TIME_TO_CLOSE = 1000;

export interface SocketListener {
  /** Throws to refuse the frame. If it gives a promise, later frames wait for that. */
  hear(frame: ClientFrame): Promise<unknown> | undefined;
  onEnd(): void;
}

/** One WebSocket as frames, within the server's limits. */
export class Socket {
  readonly closed: Promise<void>;
  readonly #throttle: Throttle;
  readonly #heartbeat: NodeJS.Timeout;
  /** Heartbeats since the client was last heard. */
  #silence = 0;
  #isOver = false;

  constructor(
    readonly socket: WebSocket,
    { maxRate, heartbeat }: Pick<ServerSettings<unknown>, 'maxRate' | 'heartbeat'>,
    readonly listener: SocketListener,
  ) {
    const throttle = (this.#throttle = new Throttle(maxRate, socket));
    const take = (task: () => void): void => void (this.#isOver || ((this.#silence = 0), throttle.add(task)));
    this.#heartbeat = setInterval(() => this.#beat(), Math.min(heartbeat, 2 ** 31 - 1));
    socket.on('message', (data: Buffer) => take(() => this.#hear(data)));
    socket.on('ping', () => take(() => {})).on('pong', () => take(() => {}));
    // The library closes the socket itself, as for a frame that is too large.
    socket.on('error', () => this.#end());
    this.closed = new Promise((resolve) => socket.on('close', () => resolve(this.#end())));
  }

  #hear(data: Buffer): void {
    try {
      const work = this.listener.hear(readFrame(data.toString()));
      if (work) this.#throttle.holdFor(work);
    } catch (error) {
      this.refuse('bad-frame', `A frame was refused: ${messageOf(error)}`);
    }
  }

  /** A page cannot see a ping, so it is sent a frame as well. */
  #beat(): void {
    if (++this.#silence > 2 && !this.#throttle.hasBacklog) return this.socket.terminate();
    this.socket.ping();
    void this.send({ type: 'beat' });
  }

  /** Resolves when the frame has left, or never will. It throws for one that is not plain data. */
  send(frame: ServerFrame): Promise<void> {
    const text = encode(frame);
    if (this.socket.bufferedAmount > MOST_UNREAD) this.socket.terminate();
    return new Promise((resolve) => this.socket.send(text, () => resolve()));
  }

  refuse(code: keyof typeof FINAL_CLOSE, reason: string): void {
    this.#close(FINAL_CLOSE[code], reason.replaceAll(/[^ -~]/g, '?').slice(0, LONGEST_REASON));
  }

  /** The client connects again, and goes on where it was. */
  drop(): void {
    this.#close(TRY_AGAIN, '');
  }

  #close(code: number, reason: string): void {
    if (this.#isOver) return;
    this.#end();
    this.socket.close(code, reason);
    this.socket.resume();
  }

  #end(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    clearInterval(this.#heartbeat);
    this.#throttle.stop();
    setTimeout(() => this.socket.terminate(), TIME_TO_CLOSE).unref();
    this.listener.onEnd();
  }
}
