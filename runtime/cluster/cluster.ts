import { randomUUID } from 'node:crypto';
import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import { machinesOf } from '../../monitor/link.js';
import { LocalActor, type Actor, type ActorOptions } from '../roles/actor.js';
import { Registry, type RegisterOptions } from '../sessions/registry.js';
import { behaviourFor, checkCast, type Behaviour, type Cast } from '../roles/behaviour.js';
import { copy } from '../core/copy.js';
import { messageOf, SessionError, UsageError } from '../core/errors.js';
import type { Observer } from '../core/events.js';
import { checkNames, OPTIONS, settingsOf, type Settings } from '../core/options.js';
import { Observers } from '../core/observers.js';
import type { Session, SessionOptions } from '../sessions/session.js';
import { checkPredicates, checkProtocol, checkValidators } from '../system/preflight.js';
import { cancelOn, type System } from '../system/system.js';
import type { AnyProtocol, CastFor, OptionsFor, SessionFor } from '../typed/protocol.js';
import { castFor, codeFor, compiledOf } from '../typed/protocol.js';
import { ClusterError, reporterOf, type Report } from '../core/incidents.js';
import { Member, type Home, type Known } from './member/member.js';
import { open, resume } from './member/starting.js';
import { checkDistributable, checkOptions, tuningOf, type ClusterOptions, type Tuning } from './options.js';
import { allow, persist } from '../core/retry.js';
import { SessionHandle, type Accepted } from './session/handle.js';
import type { Replica } from './session/replica.js';
import type { StoreConnection } from '../durability/store.js';
import type { Offer } from './wire/frames.js';
import { readFrame } from './wire/schema.js';
import { encodeWithin } from './wire/values.js';

/** A system whose sessions span processes. Observers and `waiting` see the roles that are in this process. */
export interface Cluster extends System {
  /** Starts a session. The roles that `roles` leaves out are offered to every process that registered for them. */
  start<Protocol extends AnyProtocol, Given, States>(
    protocol: Protocol,
    roles?: CastFor<Protocol, Given, States>,
    options?: OptionsFor<Protocol>,
  ): SessionFor<Protocol, Given, States> & Accepted;
  /** Leaves the cluster. With a store, other processes take this one's roles over; without, its sessions are cancelled. */
  close(): Promise<void>;
}

/** Connects this process to the others. Rejects with a `ClusterError` when the broker or the store cannot be used. */
export async function joinCluster(options: ClusterOptions): Promise<Cluster> {
  return new ClusterSystem(options).connect();
}

const SESSION_ID = /^[^\p{Cc}\p{Cs}]{1,200}$/u;

class ClusterSystem implements Cluster, Home {
  readonly observers = new Observers();
  readonly running = new Set<SessionHandle>();
  readonly tuning: Tuning;
  readonly settings: Settings;
  readonly report: Report;
  readonly #options: ClusterOptions;
  readonly #registry = new Registry();
  readonly #registered = new Set<{ compiled: CompiledProtocol; role: string }>();
  readonly #closed = new AbortController();
  #store: StoreConnection | undefined;
  /** Pending while the process joins anew. Nothing, if it was closed meanwhile. */
  #member!: Promise<Member | undefined>;
  #closing: Promise<void> | undefined;
  #actors = 0;

  constructor(options: ClusterOptions) {
    this.tuning = tuningOf(options);
    this.settings = settingsOf(options);
    this.report = reporterOf(options.onIncident);
    this.#options = options;
  }

  get maxFrameSize(): number {
    return this.tuning.maxFrameSize;
  }

  async connect(): Promise<this> {
    // Compiling the schema of frames takes a while, which must not come out of the first lease.
    readFrame({ type: 'nudge', key: '' });
    this.#store = await this.#options.store?.connect();
    try {
      await (this.#member = this.#join());
    } catch (error) {
      await this.#store?.close();
      throw error;
    }
    return this;
  }

  #join(): Promise<Member> {
    return new Member(this, this.#store).join(this.#options.broker);
  }

  start<Started>(given: AnyProtocol, roles?: object, options: object = {}): Started {
    const compiled = compiledOf(given);
    const { id = randomUUID(), signal, details, ...own } = options as SessionOptions;
    checkNames('start', options, ['id', 'signal', 'details', ...OPTIONS]);
    checkOptions(own);
    const settings = Object.keys(own).length > 0 ? settingsOf(this.#options, own) : this.settings;
    this.#check(compiled, settings);
    checkValidators(compiled, own);
    if (typeof id !== 'string' || !SESSION_ID.test(id))
      throw new UsageError('The id of a session must be 1 to 200 characters, none of them a control character.');
    if ('id' in options && [...this.running].some((session) => session.id === id))
      throw new UsageError(`A session with the id ${id} is running already.`);
    encodeWithin(details, this.maxFrameSize, () => 'The option details');
    const start = { id, compiled, definition: compiled, settings, details: copy(details), child: false };
    return this.#open(start, castFor(given, roles), signal) as Started;
  }

  spawn({ id: parent, terms, settings }: Replica, name: string, cast: Cast, signal: AbortSignal): Session {
    const { compiled } = terms;
    const definition = [compiled, ...compiled.subprotocols].find((protocol) => protocol.name === name)!;
    const id = `${parent.split('/')[0]}/${randomUUID()}`;
    return this.#open({ id, compiled, definition, settings, details: undefined, child: true }, cast, signal);
  }

  #check(compiled: CompiledProtocol, settings: Settings): void {
    checkProtocol(compiled);
    checkDistributable(compiled, this.#store !== undefined);
    checkPredicates(compiled, settings);
  }

  #open(
    {
      id,
      compiled,
      definition,
      settings,
      details,
      child,
    }: Known & { id: string; settings: Settings; details: unknown; child: boolean },
    cast: Cast,
    signal: AbortSignal | undefined,
  ): SessionHandle {
    if (this.#closed.signal.aborted) throw new UsageError('The system is closed.');
    checkCast(definition, cast);
    const behaviours = new Map<string, Behaviour>();
    for (const role of definition.roles) {
      const behaviour = behaviourFor(cast, role);
      if (behaviour) behaviours.set(role.name, behaviour);
    }
    const handle = new SessionHandle(this, id, definition, true);
    this.running.add(handle);
    if (signal) cancelOn(signal, handle);
    this.#withMember(handle, (member) => {
      const terms = { key: randomUUID(), handle, compiled, settings, inviter: member.id, behaviours };
      void open(member.takePart(terms), details, child);
    });
    return handle;
  }

  #withMember(handle: SessionHandle, task: (member: Member) => void): void {
    void this.#member.then((member) => {
      if (!member || this.#closed.signal.aborted) handle.end('cancelled', closedError(handle));
      else if (member.isStopped) this.#withMember(handle, task);
      else task(member);
    });
  }

  register(given: AnyProtocol, role: string, code: unknown, options: RegisterOptions = {}): () => void {
    const compiled = compiledOf(given);
    this.#check(compiled, this.settings);
    checkNames('register', options, ['accept']);
    const behaviour = codeFor(given, code);
    checkCast(compiled, { [role]: behaviour });
    const withdraw = this.#registry.add(compiled.hash, compiled, role, { ...options, behaviour });
    const registration = { compiled, role };
    const advertise = (): void => void this.#member.then((member) => member?.advertise());
    this.#registered.add(registration);
    advertise();
    return () => {
      withdraw();
      if (this.#registered.delete(registration)) advertise();
    };
  }

  offers(): Offer[] {
    const registered = this.#closed.signal.aborted ? [] : [...this.#registered];
    return registered.map(({ compiled, role }) => ({ protocol: compiled.name, hash: compiled.hash, role }));
  }

  protocolFor(name: string, hash: string): Known | undefined {
    if (this.#closed.signal.aborted) return undefined;
    const compiled = [...this.#registered].find(({ compiled }) => compiled.hash === hash)?.compiled;
    return compiled?.name === name ? { compiled, definition: compiled } : undefined;
  }

  async volunteer({ id, definition, terms }: Replica, role: string, details: unknown): Promise<void> {
    const invitation = { session: id, protocol: definition.name, role, details };
    const machine = machinesOf(definition).get(role);
    if (!machine || this.#closed.signal.aborted) throw new UsageError(`${role} cannot be played here.`);
    terms.behaviours.set(role, await this.#registry.invite(terms.compiled.hash, definition, machine.role, invitation));
  }

  actor<State>({ name = `actor-${++this.#actors}`, state }: ActorOptions<State> = {}): Actor<State> {
    return new LocalActor(name, state as State);
  }

  observe(observer: Observer): () => void {
    return this.observers.add(observer);
  }

  sessions(): Session[] {
    return [...this.running];
  }

  expelled(member: Member, reason: string): void {
    if (this.#closed.signal.aborted) return void member.stop();
    this.report(
      'fenced',
      `The process ${member.id} is out of the cluster, as ${reason}. It joins again under a new name.`,
    );
    const onFailure = (error: unknown): void =>
      this.report(
        error instanceof ClusterError && error.code === 'store-unreachable' ? error.code : 'broker-unreachable',
        messageOf(error),
      );
    const rejoin = (): Promise<Member> => persist(() => this.#join(), this.#closed.signal, onFailure);
    this.#member = member
      .stop()
      .then(rejoin)
      .catch(() => undefined);

    const error = new SessionError('abandoned', `This process was fenced off, as ${reason}.`);
    for (const replica of [...member.replicas.values()]) {
      const { handle } = replica.terms;
      if (!this.#store || !handle.isOwn || !replica.isOpened || replica.ledger.opening?.child) {
        replica.leave(handle.isOwn || !this.#store ? 'failed' : 'cancelled', error);
        continue;
      }
      replica.stop(() => error);
      handle.attach(undefined);
      this.#withMember(handle, (next) => resume(next, replica.terms));
    }
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#closed.abort();
    const member = await this.#member;
    const replicas = [...(member?.replicas.values() ?? [])];
    for (const { terms, stations } of this.#store ? [] : replicas) {
      const isNeeded = terms.handle.isOwn || [...stations.values()].some(({ runner }) => runner.status !== 'finished');
      if (isNeeded) terms.handle.cancel('the system was closed');
    }
    for (const { stations } of replicas)
      for (const { runner } of stations.values()) if (runner.status === 'running') runner.halt();
    await allow(this.tuning.lease, Promise.all(replicas.map((replica) => replica.drain())));
    for (const replica of replicas)
      replica.leave('cancelled', closedError(replica.terms.handle, replica.isOpened && !!this.#store));
    if (member && !member.isStopped) await member.stop();
    await this.#store?.close();
  }
}

function closedError({ id }: SessionHandle, goesOn = false): SessionError {
  const fate = goesOn ? 'goes on without this process' : 'was cancelled';
  return new SessionError('cancelled', `The session ${id} ${fate}: the system was closed`);
}
