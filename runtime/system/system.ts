import { randomUUID } from 'node:crypto';
import { LocalActor, type Actor, type ActorOptions } from '../roles/actor.js';
import { Registry, type RegisterOptions } from '../sessions/registry.js';
import { behaviourFor, checkCast, type Cast } from '../roles/behaviour.js';
import { UsageError } from '../core/errors.js';
import type { Observer } from '../core/events.js';
import { checkNames, OPTIONS, settingsOf, type Options, type Settings } from '../core/options.js';
import { checkPredicates, checkProtocol, checkValidators } from './preflight.js';
import { LocalSession, type Home } from '../sessions/local-session.js';
import { Observers } from '../core/observers.js';
import { stopWatching, watchForExit } from '../sessions/stuck.js';
import type { Session, SessionOptions } from '../sessions/session.js';
import type { AnyProtocol, BehaviourFor, CastFor, OptionsFor, RoleFor, SessionFor } from '../typed/protocol.js';
import { castFor, codeFor, compiledOf } from '../typed/protocol.js';

/** Runs sessions in this process. */
export interface System {
  /** Starts a session. The roles that `roles` leaves out are offered to those who registered for them. */
  start<Protocol extends AnyProtocol, Given, States>(
    protocol: Protocol,
    roles?: CastFor<Protocol, Given, States>,
    options?: OptionsFor<Protocol>,
  ): SessionFor<Protocol, Given, States>;
  /** Offers to play a role, or every member of a family, when invited. Gives a function that withdraws the offer. */
  register<Protocol extends AnyProtocol, Name extends RoleFor<Protocol>, State>(
    protocol: Protocol,
    role: Name,
    behaviour: BehaviourFor<Protocol, Name, State>,
    options?: RegisterOptions,
  ): () => void;
  actor<State = undefined>(options?: ActorOptions<State>): Actor<State>;
  /** Observes every session. Gives a function that stops the observing. */
  observe(observer: Observer): () => void;
  /** The sessions that have not ended. */
  sessions(): Session[];
  /** Cancels the sessions that are still running. No further one can start. */
  close(): Promise<void>;
}

export function createSystem(options: Options = {}): System {
  return new LocalSystem(options);
}

const SESSION_OPTIONS = ['id', 'signal', 'details', ...OPTIONS];

class LocalSystem implements System, Home {
  readonly observers = new Observers();
  readonly #registry = new Registry();
  readonly #sessions = new Map<string, LocalSession>();
  readonly #options: Options;
  readonly #settings: Settings;
  readonly #prefix = randomUUID().replaceAll('-', '').slice(0, 12);
  readonly #self = new WeakRef(this);
  #serial = 0;
  #closed = false;

  constructor(options: Options) {
    checkNames('createSystem', options, OPTIONS);
    this.#options = options;
    this.#settings = settingsOf(options);
  }

  start<Started>(given: AnyProtocol, roles?: object, options: object = {}): Started {
    const protocol = compiledOf(given);
    const { id = this.#nextId(), signal, details, ...own } = options as SessionOptions;
    checkNames('start', options, SESSION_OPTIONS);
    const settings = Object.keys(own).length > 0 ? settingsOf(this.#options, own) : this.#settings;
    checkProtocol(protocol);
    checkPredicates(protocol, settings);
    checkValidators(protocol, own);
    const session = new LocalSession(this, id, protocol, protocol, settings);
    return this.#open(session, castFor(given, roles), signal, details) as Started;
  }

  #nextId(): string {
    // Joining gives a flat string, a third the size of a concatenated one.
    return [this.#prefix, ++this.#serial].join('-');
  }

  spawn({ id, compiled, settings }: LocalSession, name: string, cast: Cast, signal: AbortSignal): Session {
    const definition = [compiled, ...compiled.subprotocols].find((protocol) => protocol.name === name)!;
    const child = new LocalSession(this, `${id.split('/')[0]}/${++this.#serial}`, compiled, definition, settings);
    return this.#open(child, cast, signal, undefined);
  }

  #open(session: LocalSession, cast: Cast, signal: AbortSignal | undefined, details: unknown): Session {
    const { id, definition, compiled } = session;
    if (this.#closed) throw new UsageError('The system is closed.');
    if (this.#sessions.has(id)) throw new UsageError(`A session with the id ${id} is running already.`);
    checkCast(definition, cast);
    this.#sessions.set(id, session);
    if (this.#sessions.size === 1) watchForExit(this.#self);
    if (signal) cancelOn(signal, session);

    const given = definition.roles.map((role) => behaviourFor(cast, role));
    if (given.every((behaviour) => behaviour !== undefined)) {
      // Not at once, so that the caller can observe the session from its start.
      queueMicrotask(() => session.begin(given));
      return session;
    }
    const invited = definition.roles.map(async (role, index) => {
      const invitation = { session: id, protocol: definition.name, role: role.name, details };
      return given[index] ?? this.#registry.invite(compiled.hash, definition, role, invitation);
    });
    Promise.all(invited).then(
      (behaviours) => session.begin(behaviours),
      (error: unknown) => session.fail(error),
    );
    return session;
  }

  register(given: AnyProtocol, role: string, code: unknown, options: RegisterOptions = {}): () => void {
    const protocol = compiledOf(given);
    checkProtocol(protocol);
    checkNames('register', options, ['accept']);
    const behaviour = codeFor(given, code);
    checkCast(protocol, { [role]: behaviour });
    return this.#registry.add(protocol.hash, protocol, role, { ...options, behaviour });
  }

  actor<State>({ name = `actor-${++this.#serial}`, state }: ActorOptions<State> = {}): Actor<State> {
    return new LocalActor(name, state as State);
  }

  observe(observer: Observer): () => void {
    return this.observers.add(observer);
  }

  sessions(): Session[] {
    return [...this.#sessions.values()];
  }

  forget({ id }: LocalSession): void {
    this.#sessions.delete(id);
    if (this.#sessions.size === 0) stopWatching(this.#self);
  }

  close(): Promise<void> {
    this.#closed = true;
    for (const session of this.#sessions.values()) session.cancel('the system was closed');
    return Promise.resolve();
  }
}

export function cancelOn(signal: AbortSignal, session: Pick<LocalSession, 'cancel' | 'cleanups'>): void {
  const cancel = (): void => session.cancel(signal.reason);
  if (signal.aborted) return cancel();
  signal.addEventListener('abort', cancel);
  (session.cleanups ??= []).push(() => signal.removeEventListener('abort', cancel));
}
