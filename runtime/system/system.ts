import type { Role } from '../../monitor/format/machine.js';
import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import { familyOf } from '../../monitor/format/rounds.js';
import type { Environment } from '../actors/backend.js';
import { Directory } from '../actors/directory.js';
import { driverOf, roleOf } from '../actors/driver.js';
import { Actors } from '../actors/system.js';
import type { Terms } from '../actors/transactions/options.js';
import { SessionJob } from '../actors/transactions/session-job.js';
import { Declarations } from '../core/declarations.js';
import { checkEffects } from '../core/effect-options.js';
import { UsageError } from '../core/errors.js';
import type { Observer } from '../core/events.js';
import { Observers } from '../core/observers.js';
import { checkNames, OPTIONS, type Options, type Settings } from '../core/options.js';
import { Reference } from '../core/reference.js';
import { Scheduler } from '../core/scheduler.js';
import { Registered, type Actor, type ActorOptions, type Behaviour, type Cast } from '../roles/behaviour.js';
import type { Parent } from '../roles/role-state.js';
import { LocalActor } from '../sessions/actor.js';
import { behaviourFor, checkCast, isMemberIn } from '../sessions/cast.js';
import type { SessionHandle } from '../sessions/handle.js';
import { sizeOf } from '../sessions/instances.js';
import { LiveSession, type SessionHost } from '../sessions/live-session.js';
import { actorVersion, Registry, type RegisterOptions } from '../sessions/registry.js';
import type { Session, SessionOptions } from '../sessions/session.js';
import type { AnyProtocol, BehaviourFor, CastFor, OptionsFor, RoleFor, SessionFor } from '../typed/protocol.js';
import { castFor, codeFor, compiledOf, instanceOf, instancesOf } from '../typed/protocol.js';
import { LiveActorSystem, type ActorSystem } from './actor-system.js';
import { AtomicLink, atomicTermsOf } from './atomic.js';
import { busySystems } from './exit-watch.js';
import { openLocally, playersOf } from './local-opening.js';
import type { Network } from './network.js';
import { checkNeeds, checkProtocol, checkValidators, refuseActor, versionOf } from './preflight.js';
import { settingsOf } from './settings.js';
import { watchForStuckRoles } from './stuck-watch.js';

/** Runs sessions and named actors in this process. */
export interface System extends ActorSystem {
  /** Starts a session. The roles that `roles` leaves out are offered to those who registered for them. */
  start<Protocol extends AnyProtocol, Given, States>(
    protocol: Protocol,
    roles?: CastFor<Protocol, Given, States>,
    options?: OptionsFor<Protocol>,
  ): SessionFor<Protocol, Given, States>;
  /** Offers to play a role, or every member of a family, when invited. Gives a function that withdraws the offer. */
  register<Protocol extends AnyProtocol, Name extends RoleFor<Protocol>, State, Given = unknown>(
    protocol: Protocol,
    role: Name,
    behaviour: BehaviourFor<Protocol, Name, State, Given>,
    options?: RegisterOptions,
  ): () => void;
  /** Makes an actor that lives in this process alone, and can play roles in many sessions with one state. */
  actor<State = undefined>(options?: ActorOptions<State>): Actor<State>;
  /** Observes every session. Gives a function that stops the observing. */
  observe(observer: Observer): () => void;
  /** The sessions that have not ended. */
  sessions(): Session[];
  /** Cancels the sessions that are still running, and waits until their effects are taken back. No further one can start, and no actor be called. */
  close(): Promise<void>;
}

const SESSION_OPTIONS = ['id', 'signal', 'details', 'ifExists', 'onFailure', 'atomic', 'params', ...OPTIONS];
/** The other two go to every process of a session. */
const LOCAL_OPTIONS = OPTIONS.filter((name) => name !== 'recovery' && name !== 'mailboxSize');

/** The one kind of system, alone or in a cluster. */
export class LiveSystem<Net extends Network> extends LiveActorSystem implements System, SessionHost {
  readonly observers: Observers = new Observers();
  readonly registry: Registry = new Registry();
  readonly settings: Settings;
  readonly environment: Environment;
  readonly network: Net;
  readonly #options: Options;
  readonly #shared: Pick<Settings, 'scheduler' | 'actors'>;
  /** By id. A session of another process whose id is taken here is its own key. */
  readonly #sessions = new Map<string | LiveSession, LiveSession>();
  readonly #busy = busySystems();
  readonly #self = new WeakRef(this);
  readonly #ending = new Set<Promise<unknown>>();
  /** By id, the sessions whose cancelling has yet to go round the cluster. */
  #cancelled: Map<string, Promise<void>> | undefined;
  #serial = 0;
  #closing: Promise<void> | undefined;
  #closed = false;

  constructor(options: Options, networkFor: (system: LiveSystem<Network>) => Net) {
    super(new Actors(new Directory(options.actors), options.telemetry));
    this.#options = options;
    this.#shared = { scheduler: new Scheduler(), actors: this.actors };
    this.settings = settingsOf(this.#shared, options);
    this.environment = this.#makeEnvironment();
    this.network = networkFor(this);
    this.actors.gateway = this.network.actors;
    if (this.network.hasPeers) this.#offerActorRoles();
  }

  #makeEnvironment(): Environment {
    const { scheduler, clock, checks, telemetry } = this.settings;
    const { directory, graph, holds } = this.actors;
    const status = { areSessionsAtWork: () => this.#isAtWork(), isHandingOver: () => this.isHandingOver };
    return { directory, graph, holds, scheduler, clock, checks, telemetry, ...status };
  }

  /** A role that an actor plays can then be started, loaded and taken over by any process that hosts its type. */
  #offerActorRoles(): void {
    for (const { name, roles } of this.actors.directory.hosted.values()) {
      for (const role of roles) {
        const { compiled } = role;
        checkProtocol(compiled);
        checkNeeds(compiled, this.settings);
        this.registry.add({ compiled, role: role.name, behaviour: driverOf(role), version: actorVersion(name) });
      }
    }
  }

  get name(): string {
    return this.network.name;
  }

  #isAtWork(): boolean {
    for (const session of this.#sessions.values()) if (session.isAtWork) return true;
    return this.#ending.size > 0;
  }

  start<Started>(given: AnyProtocol, roles?: object, options: object = {}): Started {
    const {
      id = this.network.newId(),
      signal,
      details,
      ifExists,
      onFailure,
      atomic,
      params,
      ...own
    } = options as SessionOptions & { params?: unknown };
    checkNames('start', options, SESSION_OPTIONS);
    this.network.checkOptions(options);
    const terms = atomic === undefined ? undefined : atomicTermsOf(options, this.actors);
    const shared = terms ? { ...this.#shared, actors: new SessionJob(this.actors) } : this.#shared;
    const settings = terms || Object.keys(own).length > 0 ? settingsOf(shared, this.#options, own) : this.settings;
    const compiled = instanceOf(given, params);
    this.#check(compiled);
    checkNeeds(compiled, settings);
    checkValidators(compiled, own);
    const session = new LiveSession(this, id, { compiled, definition: compiled, settings }, true);
    return this.#open(session, castFor(given, roles), options, terms) as Started;
  }

  startChild(
    { id, compiled, settings }: LiveSession,
    name: string,
    cast: Cast,
    signal: AbortSignal,
    parent: Parent,
  ): Session {
    const definition = [compiled, ...compiled.subprotocols].find((protocol) => protocol.name === name)!;
    const child = new LiveSession(this, this.network.newId(id.split('/')[0]), { compiled, definition, settings }, true);
    child.parent = parent;
    return this.#open(child, cast, { signal });
  }

  #check(compiled: CompiledProtocol): void {
    checkProtocol(compiled);
    this.network.checkProtocol(compiled);
  }

  #open(session: LiveSession, cast: Cast, options: SessionOptions, terms?: Terms): Session {
    const { signal, details, ifExists, onFailure } = options;
    const { id, definition } = session;
    const predecessor = this.#cancelled?.get(id);
    this.assertOpen();
    if (this.#sessions.has(id) && !ifExists && !predecessor)
      throw new UsageError(`A session with the id ${id} is running already.`);
    checkCast(definition, cast);
    const given = definition.roles.map((role) => this.#given(session, role, behaviourFor(cast, role)));
    this.add(session);
    session.hold([details, cast]);
    session.startTracing();
    if (signal) cancelOn(signal, session);
    const hasLocalOptions =
      this.network.hasPeers && LOCAL_OPTIONS.some((name) => (options as Options)[name] !== undefined);
    const opening = { given, details, ifExists, onFailure, hasLocalOptions, predecessor };
    if (terms)
      new AtomicLink(session).open(
        terms,
        playersOf(session, this.registry, opening),
        this.environment,
        this.network.actors,
      );
    else if (session.settings.actors.isAtomic) openLocally(session, this.registry, opening);
    else this.network.open(session, opening);
    return session;
  }

  /** Gives nothing for an actor whose role is left to the processes that host its type. */
  #given(session: LiveSession, role: Role, player: Cast[string]): Behaviour | undefined {
    if (!(player instanceof Reference)) return player as Behaviour | undefined;
    const { definition, compiled, parent } = session;
    const actor = this.actors.addressOf(player);
    if (sizeOf(compiled)) refuseActor(actor.id, role.name);
    const part = roleOf(actor, definition, role, definition === compiled ? compiled.hash : undefined);
    session.castActors = new Map(session.castActors).set(role.name, actor.id);
    return this.network.hasPeers && !parent && !session.settings.actors.isAtomic ? undefined : driverOf(part);
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  get isHandingOver(): boolean {
    return this.#closed && this.network.hasStore;
  }

  assertOpen(): void {
    if (this.#closed) throw new UsageError('The system is closed.');
  }

  register(given: AnyProtocol, role: string, code: unknown, options: RegisterOptions = {}): () => void {
    const compiled = compiledOf(given);
    this.#check(compiled);
    // Where the starter is another process, nobody else can give the predicates and schemas.
    if (this.network.hasPeers) checkNeeds(compiled, this.settings);
    checkNames('register', options, ['accept', 'effects', 'version']);
    checkEffects(options.effects);
    const offered = codeFor(given, code);
    const instances = instancesOf(given);
    // Another size may have a member that this one lacks.
    const isOfAnySize = instances && !(offered instanceof Reference) && isMemberIn(compiled, role);
    checkCast(compiled, { [isOfAnySize ? familyOf(role) : role]: offered });
    const behaviour = offered instanceof Reference ? this.#driverFor(offered, compiled, role) : offered;
    const player = options.effects ? new Registered(behaviour, new Declarations(options.effects)) : behaviour;
    const { accept, version } = options;
    const candidate = { accept, compiled, role, behaviour: player, version: versionOf(version) };
    const withdrawals = [this.registry.add(candidate)];
    if (instances) {
      const refuse = offered instanceof Reference && (() => refuseActor(this.actors.addressOf(offered).id, role));
      withdrawals.push(this.registry.add({ ...candidate, instances, accept: refuse || accept }));
    }
    this.network.offersChanged();
    return () => {
      if (withdrawals.map((withdraw) => withdraw()).includes(true)) this.network.offersChanged();
    };
  }

  #driverFor(reference: Reference, compiled: CompiledProtocol, name: string): Behaviour {
    const actor = this.actors.addressOf(reference);
    const role = compiled.roles.find((role) => role.name === name || role.family?.name === name)!;
    return driverOf(roleOf(actor, compiled, role, compiled.hash), actor);
  }

  actor<State>({ name = `actor-${this.nextSerial()}`, state }: ActorOptions<State> = {}): Actor<State> {
    return new LocalActor(name, state as State);
  }

  observe(observer: Observer): () => void {
    return this.observers.add(observer);
  }

  sessions(): LiveSession[] {
    return [...this.#sessions.values()];
  }

  /** The session with this id, wherever a store has it. Without one, it has to be in this process. */
  async find(id: string): Promise<SessionHandle | undefined> {
    return (await this.network.find(id)) ?? this.#sessions.get(id);
  }

  close(): Promise<void> {
    this.#closed = true;
    const undone = async (): Promise<void> => void (await Promise.all(this.#ending));
    return (this.#closing ??= this.network.close(undone).then(undone));
  }

  nextSerial(): number {
    return ++this.#serial;
  }

  add(session: LiveSession): void {
    const isTaken = (this.#sessions.get(session.id) ?? session) !== session || this.#sessions.has(session);
    this.#sessions.set(isTaken ? session : session.id, session);
    if (this.#sessions.size === 1) watchForStuckRoles(this.#busy.add(this.#self));
  }

  remove(session: LiveSession): void {
    this.#sessions.delete(this.#sessions.get(session.id) === session ? session.id : session);
    if (this.#sessions.size === 0) this.#busy.delete(this.#self);
  }

  cancelling(session: SessionHandle): void {
    if (!this.network.hasPeers) return;
    const cancelled = (this.#cancelled ??= new Map<string, Promise<void>>());
    const forget = (): void => void (cancelled.get(session.id) === over && cancelled.delete(session.id));
    const over = session.done.then(forget, forget);
    cancelled.set(session.id, over);
  }

  waitFor(ending: Promise<unknown>): void {
    this.#ending.add(ending);
    void ending.then(() => this.#ending.delete(ending));
  }

  checkValue(value: unknown, describe: () => string): void {
    this.network.checkValue(value, describe);
  }
}

function cancelOn(signal: AbortSignal, session: LiveSession): void {
  const cancel = (): void => session.cancel(signal.reason);
  if (signal.aborted) return cancel();
  signal.addEventListener('abort', cancel);
  session.onEnd(() => signal.removeEventListener('abort', cancel));
}
