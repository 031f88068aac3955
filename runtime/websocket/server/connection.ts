import type { IncomingMessage } from 'node:http';
import type { WebSocket } from 'ws';
import type { Reader } from '../../core/actor-types.js';
import { describeError } from '../../core/error-data.js';
import { ActorError } from '../../core/errors.js';
import type { Address } from '../../core/reference.js';
import type { Network } from '../../system/network.js';
import type { LiveSystem } from '../../system/system.js';
import { ConnectionError } from '../errors.js';
import { MOST_CALLS, type Answer, type CallFrame, type ClientFrame, type PlayFrame } from '../frames.js';
import { Calls } from './calls.js';
import { isFromAllowedPage, type ServerSettings, type Wish } from './options.js';
import { Play } from './play.js';
import { Socket, type SocketListener } from './socket.js';

/** Milliseconds. */
const LONGEST_GREETING = 60_000;
/** So many roles and watches may have been stopped while their hooks or lookups go on. */
const MOST_STOPPING = 100;

/** A role or a watch. */
type Stream = Pick<Play, 'stop'> & Partial<Pick<Play, 'submit' | 'acknowledge'>>;

/** One connection of a client: who it is, and what it has asked for. */
export class Connection<User> implements SocketListener {
  readonly socket: Socket;
  /** Present once it is authenticated. */
  identity: { readonly user: User; readonly calls: Calls } | undefined;
  /** By id. */
  readonly #streams = new Map<number, Stream>();
  readonly #underWay = { calls: 0, streams: 0 };
  readonly #greeting: NodeJS.Timeout;
  #isOver = false;

  constructor(
    readonly system: LiveSystem<Network>,
    readonly settings: ServerSettings<User>,
    readonly request: IncomingMessage,
    socket: WebSocket,
  ) {
    this.socket = new Socket(socket, settings, this);
    this.#greeting = setTimeout(() => this.socket.drop(), Math.min(2 * settings.heartbeat, LONGEST_GREETING));
    if (!isFromAllowedPage(request, settings.origins))
      this.socket.refuse('bad-origin', `The server's option origins does not have ${request.headers.origin}`);
  }

  hear(frame: ClientFrame): Promise<void> | undefined {
    if ((frame.type === 'hello') !== !this.identity)
      throw new TypeError('a connection has one hello, which comes first');
    if (frame.type === 'hello') return this.#greet(frame.client, frame.credentials);
    const stream = this.#streams.get(frame.id);
    if (frame.type === 'stop') this.#stop(frame.id);
    else if (frame.type === 'move') stream?.submit?.(frame.move);
    else if (frame.type === 'ack') stream?.acknowledge?.(frame.position);
    else if (stream) throw new TypeError(`its id ${frame.id} is in use`);
    else void this.#answer(frame.id, this.#begin(frame));
    return undefined;
  }

  async #greet(client: string, credentials: unknown): Promise<void> {
    const { authenticate, maxFrameSize, heartbeat } = this.settings;
    const user = await this.#consult(() => authenticate?.(this.request, credentials));
    // `false` is what a check such as `token === secret && user` gives.
    if (authenticate && (user === undefined || user === null || user === false))
      return this.socket.refuse('unauthenticated', 'The server does not know this client.');
    clearTimeout(this.#greeting);
    this.identity = { user: user as User, calls: new Calls(this.system, client) };
    await this.socket.send({ type: 'welcome', maxFrameSize, heartbeat });
  }

  /** A hook may fail for a while, as when its database is away. So the client is not told no, and comes back. */
  async #consult<Value>(hook: () => Value): Promise<Awaited<Value> | undefined> {
    try {
      return await hook();
    } catch (error) {
      this.socket.drop();
      this.settings.onError(error);
      return undefined;
    }
  }

  async #authorize(wish: Wish, what: string): Promise<void> {
    const { request, settings, identity } = this;
    const verdict = await this.#consult(() => settings.authorize({ ...wish, user: identity!.user, request }));
    // The client repeats it on its next connection.
    if (this.#isOver) throw new ConnectionError('closed', 'The connection has ended.');
    if (verdict !== true) throw forbidden(what);
  }

  /** Gives the last answer to the request. */
  async #begin(frame: PlayFrame | CallFrame): Promise<Answer> {
    const [underWay, { maxOpen }] = [this.#underWay, this.settings];
    const kind = frame.type === 'play' || frame.type === 'watch' ? 'streams' : 'calls';
    if (kind === 'calls' && underWay.calls >= MOST_CALLS) throw tooMany(`${MOST_CALLS} calls`);
    if (kind === 'streams' && (this.#streams.size >= maxOpen || underWay.streams >= maxOpen + MOST_STOPPING))
      throw tooMany(`${maxOpen} roles and watches`);
    underWay[kind]++;
    try {
      return await (frame.type === 'play'
        ? this.#play(frame)
        : kind === 'calls'
          ? this.#call(frame)
          : this.#watch(frame));
    } finally {
      underWay[kind]--;
    }
  }

  async #answer(id: number, last: Promise<Answer>): Promise<void> {
    try {
      await this.socket.send(await last);
    } catch (error) {
      // Another server may go on with it.
      if (this.system.isClosed) this.socket.drop();
      else await this.socket.send({ type: 'error', id, error: describeError(error, 0) });
    }
  }

  /** Lists the stream for as long as its work goes on. */
  async #stream(id: number, stream: Stream, work: () => Promise<void>): Promise<Answer> {
    this.#streams.set(id, stream);
    try {
      await work();
      return { type: 'end', id };
    } finally {
      if (this.#streams.get(id) === stream) this.#stop(id);
    }
  }

  #stop(id: number): void {
    this.#streams.get(id)?.stop();
    this.#streams.delete(id);
  }

  #play(frame: PlayFrame): Promise<Answer> {
    const { id, session, protocol, role } = frame;
    const play = new Play(frame, (answer) => this.socket.send(answer));
    return this.#stream(id, play, async () => {
      await this.#authorize({ action: 'play', session, protocol, role }, `play ${role} in the session ${session}`);
      await play.run(await this.system.find(session));
    });
  }

  async #call(frame: CallFrame): Promise<Answer> {
    return {
      type: 'value',
      id: frame.id,
      value: await this.identity!.calls.make(frame, this.#targetOf(frame, 'call')),
    };
  }

  #watch(frame: CallFrame): Promise<Answer> {
    const [{ id, key, method, args }, stopped] = [frame, new AbortController()];
    return this.#stream(id, { stop: () => stopped.abort() }, async () => {
      const { signature } = await this.#targetOf(frame, 'watch');
      const read = (q: Reader): unknown => (q.ref(signature as never, key) as Queries)[method]!(...args);
      for await (const value of this.system.watch(read, { signal: stopped.signal }))
        await this.socket.send({ type: 'value', id, value });
      this.system.assertOpen();
    });
  }

  /** Throws unless the actor has what the frame names, and the client may use it. */
  async #targetOf(frame: CallFrame, action: 'call' | 'watch'): Promise<Address> {
    const { actor: type, key, method, args } = frame;
    const [signature, what] = [this.settings.actors.get(type), `${action} ${type}/${key}.${method}`];
    if (!signature) throw forbidden(`${what}, as ${type} is not among the server's actors`);
    const target = this.system.actors.addressOf(signature, key);
    if (!signature.queries.has(method) && (action === 'watch' || !signature.methods.includes(method))) {
      const kind = action === 'watch' ? 'query' : 'method or query';
      throw new ActorError('unknown-method', target.id, `${type} has no ${kind} ${method}.`);
    }
    await this.#authorize({ action, type, key, method, args }, what);
    return target;
  }

  onEnd(): void {
    this.#isOver = true;
    clearTimeout(this.#greeting);
    for (const id of this.#streams.keys()) this.#stop(id);
  }
}

type Queries = Record<string, (...args: unknown[]) => unknown>;

const forbidden = (what: string): ConnectionError => new ConnectionError('forbidden', `This client may not ${what}.`);

const tooMany = (most: string): ConnectionError =>
  new ConnectionError('too-many', `A client may have ${most} at once.`);
