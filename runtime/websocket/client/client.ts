import { machinesOf } from '../../../monitor/link.js';
import type { ActorType, Plays, Ref, Sending } from '../../core/actor-types.js';
import { UsageError } from '../../core/errors.js';
import { checkNames } from '../../core/options.js';
import { addressWithId, Reference, referenceTo, type Address, type Holder } from '../../core/reference.js';
import type { Handlers, RoleFunction } from '../../roles/behaviour.js';
import { codeFor, instanceOf, type AnyProtocol, type RoleFor, type TypesOf } from '../../typed/protocol.js';
import type { Inferring, ParamsOf } from '../../typed/roles.js';
import { ConnectionError } from '../errors.js';
import { Calls } from './calls.js';
import { Connection, type ClientOptions, type ConnectionSnapshot } from './connection.js';
import type { Observable } from './observable.js';
import { Player } from './player.js';
import type { CodeFor, PlayedWith, PlayOptions } from './types.js';
import { Watch, type Watching } from './watch.js';

/** A connection to a server, which is made anew whenever it breaks. It can be used at once. */
export interface Client extends Observable<ConnectionSnapshot> {
  /** Plays a role that the server has given to `clientRole()`, from wherever that role has got to. */
  play<Protocol extends AnyProtocol, Name extends RoleFor<Protocol>, Given, State>(
    protocol: Protocol,
    role: Name,
    code: Inferring<Given, { readonly state?: State }, CodeFor<Protocol, Name, State, Given>>,
    options: PlayOptions<ParamsOf<TypesOf<Protocol>>>,
  ): PlayedWith<Given, State>;
  /** A reference to an actor, as in `ref<typeof Cart>('Cart', key)`. Import only the type, and its code stays in the server. */
  ref<Type extends ActorType>(type: string, key: string): Ref<Type>;
  /** The same, for a reference that has come in a message or an answer. */
  ref<Target extends Plays<never>>(reference: Target): Target;
  /** Gives the actor's methods as tells, which are queued and get no answer. */
  tell<Target extends Plays<never>>(reference: Target): Sending<Target, Promise<void>>;
  /** Gives the actor's queries as watches, as in `watch(cart).total()`. */
  watch<Target extends Plays<never>>(reference: Target): Watching<Target>;
  /** Ends the connection, and with it all roles, calls and watches of this client. */
  close(): void;
}

/** Connects to a server. In a page, the URL may be relative. With several, it tries them in turn. */
export function connect(url: string | readonly string[], options: ClientOptions = {}): Client {
  checkNames('connect', options, ['credentials', 'WebSocket']);
  const { credentials, WebSocket = (globalThis as ClientOptions).WebSocket } = options;
  const urls = [url].flat().map(socketUrlOf);
  if (urls.length === 0) throw new UsageError('`connect` needs the URL of a server.');
  if (!WebSocket)
    throw new UsageError('There is no WebSocket here. In Node, import `connect` from scribble-ts/websocket.');
  const connection = new Connection(urls, { credentials, WebSocket });
  const calls = new Calls(connection);
  const through =
    (invoke: Holder['invoke']) =>
    (target: unknown, key?: unknown): never =>
      referenceTo(addressOf(target, key), { invoke }) as never;

  return {
    subscribe: connection.subscribe,
    getSnapshot: connection.getSnapshot,
    play: (protocol, role, code, playing) => play(connection, protocol, role, code, playing) as never,
    ref: through((...call) => calls.make('call', ...call)),
    tell: through((...call) => calls.make('tell', ...call)),
    watch: through((...call) => new Watch(connection, ...call)),
    close: () => connection.close(new ConnectionError('closed', 'The client was closed.')),
  };
}

function socketUrlOf(given: string): string {
  const page = (globalThis as { location?: { href: string } }).location?.href;
  try {
    const { href } = new URL(given, page);
    if (/^(http|ws)s?:/.test(href)) return href.replace(/^http/, 'ws');
  } catch {
    // Refused below.
  }
  throw new UsageError(`\`connect\` takes a URL such as wss://shop.example/scribble, and was given ${String(given)}.`);
}

function addressOf(target: unknown, key: unknown): Address {
  if (target instanceof Reference) return Reference.addressOf(target);
  if (typeof target === 'string' && typeof key === 'string') return addressWithId(`${target}/${key}`);
  throw new UsageError("A client names an actor by two strings, as in client.ref<typeof Cart>('Cart', key).");
}

function play(
  connection: Connection,
  protocol: AnyProtocol,
  role: string,
  code: unknown,
  options: PlayOptions<unknown>,
): Player {
  const compiled = instanceOf(protocol, options?.params);
  if (!Array.isArray(compiled?.roles)) throw new UsageError('`play` takes a protocol first, such as a stub exports.');
  const machines = machinesOf(compiled);
  const behaviour = codeFor(protocol, code) as RoleFunction | Handlers | undefined;
  if (!machines.has(role))
    throw new UsageError(`${compiled.name} has no role ${role}. Its roles are ${[...machines.keys()].join(', ')}.`);
  if (typeof behaviour !== 'function' && typeof behaviour?.on !== 'object')
    throw new UsageError(`The role ${role} must be an async function, or an object with handlers in \`on\`.`);
  if ('overdue' in behaviour)
    throw new UsageError('Deadlines are kept by the server, so the handlers of a client cannot have `overdue`.');
  if (typeof options?.session !== 'string')
    throw new UsageError('`play` needs the id of a session, as in play(protocol, role, code, { session: id }).');
  checkNames('play', options, ['session', 'params']);
  return new Player(connection, {
    session: options.session,
    hash: compiled.hash,
    machine: machines.get(role)!,
    behaviour,
  });
}
