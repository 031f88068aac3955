import type { IncomingMessage, Server } from 'node:http';
import type { ActorType } from '../../core/actor-types.js';
import { messageOf, UsageError } from '../../core/errors.js';
import { atLeast, checkNames } from '../../core/options.js';
import { warn } from '../../core/platform.js';
import { Signature } from '../../core/reference.js';

/** What a client asks for. All that it says here is its own claim. */
export type Wish =
  | {
      /** To play a role, and to be shown all that has happened to it. */
      readonly action: 'play';
      /** The id of the session. */
      readonly session: string;
      /** The name of the protocol. The client is turned away if the session is of another. */
      readonly protocol: string;
      /** The name of the role, such as `Buyer` or `W[3]`. */
      readonly role: string;
    }
  | {
      /** A tell counts as a call. */
      readonly action: 'call' | 'watch';
      /** The name of the actor's type, which is one of the option `actors`. */
      readonly type: string;
      /** The key of the actor. */
      readonly key: string;
      /** The name of a method or a query that the type has. */
      readonly method: string;
      /** Nothing has checked these, whatever the types of the method say. */
      readonly args: readonly unknown[];
    };

/** What `authorize` is asked about. */
export type Access<User = undefined> = Wish & {
  /** What `authenticate` gave for this connection. */
  readonly user: User;
  /** The request that opened the connection. */
  readonly request: IncomingMessage;
};

/** The options of `serveClients`. */
export interface ServerOptions<User = undefined> {
  /** A server from `node:http` or `node:https`, such as the one that Express's `listen` gives. */
  readonly server: Pick<Server, 'on' | 'off' | 'listenerCount'>;
  /** Says who has connected, from a cookie or from the client's `credentials`. Giving nothing turns the client away. */
  readonly authenticate?: (
    request: IncomingMessage,
    credentials: unknown,
  ) => User | undefined | null | Promise<User | undefined | null>;
  /** Asked before each role, call and watch. Anything but `true` is a no. */
  readonly authorize: (access: Access<User>) => boolean | Promise<boolean>;
  /** The types of actor that clients may ask for. By default there are none. */
  readonly actors?: readonly ActorType[];
  /** The path of the WebSocket's URL. Default `/scribble`. */
  readonly path?: string;
  /** The pages that may connect, each as `https://host` or `https://host:port`. By default only those of this host may. */
  readonly origins?: readonly string[];
  /** Bytes in one frame from a client. Default 65,536. */
  readonly maxFrameSize?: number;
  /** Frames a second from one connection. Further ones wait. Default 100. */
  readonly maxRate?: number;
  /** Roles and watches of one connection. Default 100. */
  readonly maxOpen?: number;
  /** Milliseconds between signs of life. Each side gives a connection up after two or three that it has missed. Default 5,000. */
  readonly heartbeat?: number;
  /** Told when `authenticate` or `authorize` throws. The client then connects again. By default it is a process warning. */
  readonly onError?: (error: unknown) => void;
}

export type ServerSettings<User> = Required<Omit<ServerOptions<User>, 'actors' | 'origins' | 'authenticate'>> &
  Pick<ServerOptions<User>, 'origins' | 'authenticate'> & { readonly actors: ReadonlyMap<string, Signature> };

// prettier-ignore
const NAMES: readonly (keyof ServerOptions)[] = [
  'server', 'authenticate', 'authorize', 'actors', 'path', 'origins', 'maxFrameSize', 'maxRate', 'maxOpen', 'heartbeat', 'onError',
];

export function settingsOf<User>(options: ServerOptions<User>): ServerSettings<User> {
  checkNames('serveClients', options ?? {}, NAMES);
  const { server, authorize, actors = [], origins, path = '/scribble' } = options ?? {};
  if (typeof server?.on !== 'function' || !('listening' in server))
    throw new UsageError('serveClients needs the option server: what http.createServer or app.listen gives.');
  if (typeof authorize !== 'function')
    throw new UsageError('serveClients needs the option authorize: a function that says who may do what.');
  if (!Array.isArray(actors) || !actors.every((type) => type instanceof Signature))
    throw new UsageError('The option actors must be a list of what defineActor gives.');
  if (origins !== undefined && !(Array.isArray(origins) && origins.every(isOrigin)))
    throw new UsageError(
      "The option origins must be a list such as ['https://shop.example'], with no path or wildcard.",
    );
  if (typeof path !== 'string' || !path.startsWith('/')) throw new UsageError('The option path must start with /.');
  return {
    ...options,
    actors: new Map(actors.map((type) => [type.name, type])),
    path,
    maxFrameSize: atLeast(1024, 'maxFrameSize', options.maxFrameSize ?? 65_536),
    maxRate: atLeast(1, 'maxRate', options.maxRate ?? 100),
    maxOpen: atLeast(1, 'maxOpen', options.maxOpen ?? 100),
    heartbeat: atLeast(10, 'heartbeat', options.heartbeat ?? 5000),
    onError(error) {
      try {
        (options.onError ?? warnOf)(error);
      } catch (later) {
        warnOf(later);
      }
    },
  };
}

const warnOf = (error: unknown): void => warn(`A hook of serveClients threw: ${messageOf(error)}`);

/** An app's own scheme, as in `capacitor://localhost`, counts too. */
const isOrigin = (text: unknown): boolean => typeof text === 'string' && /^[a-z][\w+.-]*:\/\/[^/*?#\s]+$/.test(text);

/** A browser sends its cookies with a WebSocket of any page. A program that is no browser names no origin. */
export function isFromAllowedPage({ headers }: IncomingMessage, origins: readonly string[] | undefined): boolean {
  const { origin, host } = headers;
  if (origin === undefined) return true;
  return origins ? origins.includes(origin) : URL.canParse(origin) && new URL(origin).host === host;
}
