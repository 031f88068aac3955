import { reviveError, type ErrorData } from '../../core/error-data.js';
import { messageOf, UsageError } from '../../core/errors.js';
import { randomHex } from '../../core/platform.js';
import { decode, encodeWithin } from '../../core/values.js';
import { ConnectionError, type ConnectionErrorCode } from '../errors.js';
import { faultOfFrame, FINAL_CLOSE, FORMAT, type Answer, type ClientFrame, type ServerFrame } from '../frames.js';
import { Published, type Failure } from './observable.js';

/** As much of a WebSocket as the client uses. */
export interface SocketLike {
  /** Sends one frame. */
  send(text: string): void;
  /** Ends the connection. */
  close(): void;
  /** Hears of each frame. */
  addEventListener(type: 'message', listener: (event: { readonly data: unknown }) => void): void;
  /** Hears of the connection's end. */
  addEventListener(type: 'close', listener: (event: { readonly code: number; readonly reason: string }) => void): void;
  /** Hears of its beginning, and of errors. */
  addEventListener(type: 'open' | 'error', listener: () => void): void;
}

/** The options of `connect`. */
export interface ClientOptions {
  /** Plain data for the server's `authenticate`, such as a token. A function is called anew for each connection. */
  readonly credentials?: unknown;
  /** The class of sockets, where there is no global one, or to give it headers. */
  readonly WebSocket?: {
    /** Opens a connection. */
    new (url: string): SocketLike;
  };
}

/** How a client's connection is doing. */
export interface ConnectionSnapshot {
  /** It is `connecting` also between two connections. `closed` is final. */
  readonly status: 'connecting' | 'open' | 'closed';
  /** Why it is closed, or else why its latest connection has failed. */
  readonly error?: Failure | undefined;
}

/** A request that outlasts connections. */
export interface Channel {
  /** Sends the request, on a connection that has not had it. */
  onOpen(): void;
  hear(answer: Exclude<Answer, { type: 'error' }>): void;
  fail(error: Error): void;
}

/** Milliseconds. */
const [FIRST_DELAY, LONGEST_DELAY, TIME_TO_CONNECT] = [50, 5000, 10_000];
const TOO_LARGE = 1009;

/** Keeps a client connected to one of its servers, and gives each answer to its channel. */
export class Connection extends Published<ConnectionSnapshot> {
  readonly #client = randomHex(16);
  readonly #channels = new Map<number, Channel>();
  #limits = { maxFrameSize: Infinity, heartbeat: TIME_TO_CONNECT / 2.5 };
  #socket: SocketLike | undefined;
  /** Until the next attempt, or until the present one is given up. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  #attempts = 0;
  #failures = 0;
  #ids = 0;

  constructor(
    readonly urls: readonly string[],
    readonly options: Required<ClientOptions>,
  ) {
    super({ status: 'connecting' });
    this.#connect();
  }

  get isOpen(): boolean {
    return this.getSnapshot().status === 'open';
  }

  /** Gives the id of the request. Never calls the channel at once. */
  add(channel: Channel): number {
    const id = ++this.#ids;
    const socket = this.isOpen && this.#socket;
    this.#channels.set(id, channel);
    void Promise.resolve().then(() => {
      const { status, error } = this.getSnapshot();
      if (status === 'closed') this.#fail(id, error!);
      else if (socket === this.#socket) this.#open(id);
    });
    return id;
  }

  /** With `stop`, the server is told. */
  remove(id: number, stop = false): void {
    if (this.#channels.delete(id) && stop) this.send({ type: 'stop', id });
  }

  /** Throws for what the server would not take. Without a connection it sends nothing. */
  send(frame: ClientFrame, describe = (): string => 'A request'): void {
    const text = this.encode(frame, describe);
    if (this.isOpen) this.#socket!.send(text);
  }

  encode(frame: ClientFrame, describe: () => string): string {
    const text = encodeWithin(frame, this.#limits.maxFrameSize, describe);
    const fault = faultOfFrame(text);
    if (fault) throw new UsageError(`${describe()} ${fault}.`);
    return text;
  }

  /** A welcome is not enough, or a server that drops each request would be called again without a pause. */
  noteProgress(): void {
    this.#failures = 0;
  }

  #connect(): void {
    const socket = (this.#socket = new this.options.WebSocket(this.urls[this.#attempts++ % this.urls.length]!));
    const isCurrent = (): boolean => socket === this.#socket;
    socket.addEventListener('open', () => isCurrent() && void this.#greet(socket));
    socket.addEventListener('message', ({ data }) => isCurrent() && this.#hear(String(data)));
    socket.addEventListener('close', ({ code, reason }) => isCurrent() && this.#hearClose(code, reason));
    // A close follows. In Node, an error without a listener would end the process.
    socket.addEventListener('error', () => {});
    this.#expect(TIME_TO_CONNECT);
  }

  async #greet(socket: SocketLike): Promise<void> {
    const given = this.options.credentials;
    try {
      const credentials: unknown = await (typeof given === 'function' ? (given as () => unknown)() : given);
      const hello = this.encode(
        { type: 'hello', v: FORMAT, client: this.#client, credentials },
        () => 'The option credentials',
      );
      if (socket === this.#socket) socket.send(hello);
    } catch (error) {
      // A token may be out of reach for the same reason as the server was.
      if (error instanceof UsageError) this.close(error);
      else if (socket === this.#socket) this.#retry(`The option credentials has thrown: ${messageOf(error)}`);
    }
  }

  #hear(text: string): void {
    let frame;
    try {
      frame = decode<ServerFrame>(text);
    } catch {
      return this.close(
        new ConnectionError('bad-frame', 'What answers at this URL is not serveClients. Check the path.'),
      );
    }
    if (frame.type === 'welcome') this.#limits = frame;
    this.#expect(2.5 * this.#limits.heartbeat);
    if (frame.type === 'welcome') {
      this.publish({ status: 'open', error: undefined });
      for (const id of [...this.#channels.keys()]) this.#open(id);
      return;
    }
    if (frame.type === 'beat') this.noteProgress();
    if (frame.type === 'error') this.#fail(frame.id, errorOf(frame.error));
    else if (frame.type !== 'beat') this.#channels.get(frame.id)?.hear(frame);
  }

  #hearClose(code: number, reason: string): void {
    const [final] = Object.entries(FINAL_CLOSE).find(([, number]) => number === code) ?? [];
    if (code === TOO_LARGE) this.close(new ConnectionError('bad-frame', "A frame was over the server's maxFrameSize."));
    else if (final) this.close(new ConnectionError(final as ConnectionErrorCode, reason));
    else this.#retry(this.isOpen ? 'The connection has ended.' : 'No server takes a WebSocket at this URL.');
  }

  #open(id: number): void {
    try {
      this.#channels.get(id)?.onOpen();
    } catch (error) {
      this.#fail(id, error as Error);
    }
  }

  #fail(id: number, error: Error): void {
    const channel = this.#channels.get(id);
    this.#channels.delete(id);
    channel?.fail(error);
  }

  /** A connection can die without a word. */
  #expect(milliseconds: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry('The server does not answer.'), Math.min(milliseconds, 2 ** 31 - 1));
  }

  #retry(reason: string): void {
    this.#hangUp();
    // Jitter keeps all who lost a server together from coming back together.
    const delay = Math.min(FIRST_DELAY * 2 ** this.#failures++, LONGEST_DELAY) * (0.5 + Math.random() / 2);
    this.#timer = setTimeout(() => this.#connect(), delay);
    this.publish({ status: 'connecting', error: new ConnectionError('unreachable', reason) });
  }

  #hangUp(): void {
    const socket = this.#socket;
    clearTimeout(this.#timer);
    this.#socket = undefined;
    socket?.close();
  }

  close(error: Error): void {
    if (this.getSnapshot().status === 'closed') return;
    this.#hangUp();
    this.publish({ status: 'closed', error });
    for (const id of [...this.#channels.keys()]) this.#fail(id, error);
  }
}

export function errorOf(data: ErrorData): Error {
  const isOurs = data.name === 'ConnectionError';
  return isOurs ? new ConnectionError(data.fields?.['code'] as ConnectionErrorCode, data.message) : reviveError(data);
}
