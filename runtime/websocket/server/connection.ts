import type { IncomingMessage } from 'node:http';
import type { WebSocket } from 'ws';
import { describeError } from '../../core/error-data.js';
import type { Address } from '../../core/reference.js';
import type { Network } from '../../system/network.js';
import type { LiveSystem } from '../../system/system.js';
import { ConnectionError } from '../errors.js';
import { CALL_LIFE, MOST_CALLS, type Answer, type CallFrame, type ClientFrame, type PlayFrame } from '../frames.js';
import { call, targetOf, watch } from './actors.js';
import { isFromAllowedPage, type ServerSettings, type Wish } from './options.js';
import { Play } from './play.js';
import { Socket, type SocketListener } from './socket.js';

/** A role or a watch. */
interface Stream {
  stop(): void;
}

/** One connection of a client: who it is, and what it has asked for. */
export class Connection<User> implements SocketListener {
  readonly socket: Socket;
  /** Present once it is authenticated. */
  identity: { readonly user: User; readonly client: string } | undefined;
  /** By id. */
  readonly #streams = new Map<number, Stream>();
  /** These go on until their hooks and lookups are through, also if the client has stopped them. */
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
    this.#greeting = setTimeout(() => this.socket.drop(), Math.min(2 * settings.heartbeat, CALL_LIFE));
    if (!isFromAllowedPage(request, settings.origins))
      this.socket.refuse('bad-origin', `The server's option origins does not have ${request.headers.origin}`);
  }

  hear(frame: ClientFrame): Promise<void> | undefined {
    if ((frame.type === 'hello') !== !this.identity)
      throw new TypeError('a connection has one hello, which comes first');
    if (frame.type === 'hello') return this.#greet(frame.client, frame.credentials);
    const stream = this.#streams.get(frame.id);
    if (frame.type === 'stop') return void stream?.stop();
    if (frame.type === 'move') return void (stream instanceof Play && stream.submit(frame.move));
    if (stream) throw new TypeError(`its id ${frame.id} is in use`);
    if (frame.type === 'play') void this.#serve(frame, 'streams', () => this.#play(frame));
    else if (frame.type === 'watch') void this.#serve(frame, 'streams', () => this.#watch(frame));
    else void this.#serve(frame, 'calls', () => this.#call(frame));
    return undefined;
  }

  async #greet(client: string, credentials: unknown): Promise<void> {
    const { authenticate, maxFrameSize, heartbeat } = this.settings;
    const user = await this.#consult(() => authenticate?.(this.request, credentials));
    // `false` is what a check such as `token === secret && user` gives.
    if (authenticate && (user === undefined || user === null || user === false))
      return this.socket.refuse('unauthenticated', 'The server does not know this client.');
    clearTimeout(this.#greeting);
    this.identity = { user: user as User, client };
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

  /** `work` gives the last answer to the request. */
  async #serve({ id }: { id: number }, kind: 'calls' | 'streams', work: () => Promise<Answer>): Promise<void> {
    const most = kind === 'calls' ? MOST_CALLS : this.settings.maxOpen;
    const finished = async (): Promise<Answer> => {
      try {
        if (this.#underWay[kind]++ < most) return await work();
        throw new ConnectionError(
          'too-many',
          `A client may have ${most} ${kind === 'calls' ? kind : 'roles and watches'} at once.`,
        );
      } finally {
        this.#underWay[kind]--;
        this.#streams.delete(id);
      }
    };
    try {
      await this.socket.send(await finished());
    } catch (error) {
      // Another server may go on with it.
      if (this.system.isClosed) this.socket.drop();
      else await this.socket.send({ type: 'error', id, error: describeError(error, 0) });
    }
  }

  async #play(frame: PlayFrame): Promise<Answer> {
    const { id, session, protocol, role } = frame;
    const play = new Play(frame, (answer) => this.socket.send(answer));
    this.#streams.set(id, play);
    try {
      await this.#authorize({ action: 'play', session, protocol, role }, `play ${role} in the session ${session}`);
      await play.run(await this.system.find(session));
    } finally {
      play.stop();
    }
    return { type: 'end', id };
  }

  async #call(frame: CallFrame): Promise<Answer> {
    const outcome = await call(this.system, await this.#targetOf(frame, 'call'), frame, this.identity!.client);
    if ('error' in outcome) throw outcome.error;
    return { type: 'value', id: frame.id, value: outcome.value };
  }

  async #watch(frame: CallFrame): Promise<Answer> {
    const [{ id }, stopped] = [frame, new AbortController()];
    this.#streams.set(id, { stop: () => stopped.abort() });
    for await (const value of watch(this.system, await this.#targetOf(frame, 'watch'), frame, stopped.signal))
      await this.socket.send({ type: 'value', id, value });
    this.system.assertOpen();
    return { type: 'end', id };
  }

  async #targetOf(frame: CallFrame, action: 'call' | 'watch'): Promise<Address> {
    const { actor: type, key, method, args } = frame;
    const [signature, what] = [this.settings.actors.get(type), `${action} ${type}/${key}.${method}`];
    if (!signature) throw forbidden(`${what}, as ${type} is not among the server's actors`);
    const target = targetOf(this.system, signature, frame);
    await this.#authorize({ action, type, key, method, args }, what);
    return target;
  }

  onEnd(): void {
    this.#isOver = true;
    clearTimeout(this.#greeting);
    for (const stream of this.#streams.values()) stream.stop();
  }
}

const forbidden = (what: string): ConnectionError => new ConnectionError('forbidden', `This client may not ${what}.`);
