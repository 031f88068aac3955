import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import type { Step } from '../../monitor/violation.js';
import { copy } from '../core/copy.js';
import { messageOf, SessionError, UsageError } from '../core/errors.js';
import { ClusterError, reporterOf, type Report } from '../core/incidents.js';
import { allow, persist } from '../core/retry.js';
import type { StoreConnection } from '../durability/store.js';
import type { RoleRunner } from '../roles/runner.js';
import type { SessionHandle } from '../sessions/handle.js';
import type { LiveSession } from '../sessions/live-session.js';
import type { SessionOptions } from '../sessions/session.js';
import type { Network, Opening } from '../system/network.js';
import { checkStoreOptions } from '../system/preflight.js';
import type { LiveSystem } from '../system/system.js';
import { ClusterActors } from './actors/gateway.js';
import { resumeIn, type ResumeOptions } from './operations/control.js';
import { listedSession } from './operations/listing.js';
import { Member, type MemberHost } from './member/member.js';
import { checkDistributable, checkOptions, type ClusterOptions, type Tuning } from './options.js';
import { Offers } from './peers/offers.js';
import { announce } from './session/announce.js';
import { RemoteSession } from './stored/remote-session.js';
import { StoredLog } from './stored/stored-log.js';
import { threadOptionsOf } from './threads/options.js';
import { ThreadPool } from './threads/pool.js';
import { readFrame } from './wire/schema.js';
import { encodeWithin } from '../core/values.js';

const SESSION_ID = /^[^\p{Cc}\p{Cs}]{1,200}$/u;

/** Keeps a system in its cluster: it joins, joins again when it is fenced off, and leaves. */
export class ClusterNetwork implements Network, MemberHost {
  readonly hasPeers = true;
  readonly offers: Offers;
  readonly actors: ClusterActors;
  readonly report: Report;
  readonly #closed = new AbortController();
  #store: StoreConnection | undefined;
  #threads: ThreadPool | undefined;
  /** Pending while the process joins anew. Nothing, if it was closed meanwhile. */
  #member!: Promise<Member | undefined>;

  constructor(
    readonly system: LiveSystem<Network>,
    readonly options: ClusterOptions,
    readonly tuning: Tuning,
  ) {
    this.offers = new Offers(system.registry, system.settings, this.#closed.signal);
    this.report = reporterOf(options.onIncident, options.telemetry);
    this.actors = new ClusterActors(system.environment, options.store !== undefined, tuning);
  }

  get name(): string {
    return this.tuning.name;
  }

  get hasStore(): boolean {
    return this.options.store !== undefined;
  }

  async connect(): Promise<void> {
    // Compiling the schema of frames takes a while, which must not come out of the first lease.
    readFrame({ type: 'nudge', key: '' });
    this.#store = await this.options.store?.connect();
    try {
      await (this.#member = this.#join());
    } catch (error) {
      await this.#store?.close();
      throw error;
    }
    if (this.options.threads !== undefined) await this.#startThreads(threadOptionsOf(this.options.threads));
  }

  async #startThreads({ module, min, max }: ReturnType<typeof threadOptionsOf>): Promise<void> {
    const { tuning, report, options } = this;
    this.#threads = new ThreadPool({ module, tuning, report, store: this.#store!, broker: options.broker }, min, max);
    await this.#threads.start().catch((error: unknown) => this.close().then(() => Promise.reject(error)));
    // Or the first that is heard of would be given all the first actors.
    const { peers } = (await this.#member)!;
    const heard = (): number =>
      peers.directory.members().filter(([name]) => name.startsWith(this.#threads!.prefix)).length;
    for (const deadline = performance.now() + tuning.lease; heard() < min && performance.now() < deadline;)
      await sleep(5);
  }

  #join(): Promise<Member> {
    return new Member(this, this.#store).join(this.options.broker);
  }

  newId(outermost?: string): string {
    return outermost === undefined ? randomUUID() : `${outermost}/${randomUUID()}`;
  }

  checkProtocol(compiled: CompiledProtocol): void {
    checkDistributable(compiled, this.#store !== undefined);
  }

  checkOptions(options: SessionOptions): void {
    const { id, details } = options;
    checkOptions(options);
    checkStoreOptions(options, this.#store !== undefined);
    if (id !== undefined && (typeof id !== 'string' || !SESSION_ID.test(id)))
      throw new UsageError('The id of a session must be 1 to 200 characters, none of them a control character.');
    this.checkValue(details, () => 'The option details');
  }

  checkValue(value: unknown, describe: () => string): void {
    encodeWithin(value, this.tuning.maxFrameSize, describe);
  }

  open(session: LiveSession, opening: Opening): void {
    const details = copy(opening.details);
    this.#withMember(session, (member) => void member.opener.open(session, { ...opening, details }));
  }

  find(id: string): Promise<SessionHandle | undefined> | undefined {
    return this.#store && this.lookUp(id);
  }

  /** A handle on the session that has this id in the store. */
  lookUp(id: string): Promise<SessionHandle | undefined> {
    return this.#withStored('session', id, async ({ followers }, stored) => {
      const session = new RemoteSession(this.system, this.system.settings, stored.log.opening!);
      await followers.follow(session, stored);
      return session;
    });
  }

  async waitingIn(id: string): Promise<Record<string, readonly Step[]>> {
    const session = this.#store && (await listedSession(this.#store, id).catch(() => undefined));
    const open = session?.roles.filter(({ status }) => status !== 'finished' && status !== 'lost') ?? [];
    return Object.fromEntries(open.map(({ role, waiting }) => [role, waiting]));
  }

  async resume(id: string, options: ResumeOptions): Promise<boolean> {
    const resumed = await this.#withStored('resume', id, async (member, stored) => {
      const { key, log } = stored;
      stored.onCommit = (index) => announce(member.peers, key, log, index, true);
      const wasParked = await resumeIn(stored, options);
      for (const role of log.woken) member.summon(key, log, role);
      return wasParked;
    });
    return resumed ?? false;
  }

  /** Gives nothing if the store has no such session. It tries again if this process has to join anew meanwhile. */
  async #withStored<Value>(
    method: string,
    id: string,
    task: (member: Member, stored: StoredLog) => Promise<Value>,
  ): Promise<Value | undefined> {
    if (!this.#store) throw new UsageError(`\`${method}\` needs a store. Use joinCluster({ store }).`);
    if (typeof id !== 'string')
      throw new UsageError(`\`${method}\` takes the id of a session, and was given ${String(id)}.`);
    for (;;) {
      const member = await this.#member;
      this.system.assertOpen();
      if (!SESSION_ID.test(id)) return undefined;
      const { peers } = member!;
      const work = StoredLog.find(peers.client!, id).then((stored) => stored && task(member!, stored));
      const answer = await peers.unlessStopped(work);
      if (answer) return answer.value;
    }
  }

  #withMember(session: SessionHandle, task: (member: Member) => void): void {
    void this.#member.then((member) => {
      if (!member || this.#closed.signal.aborted)
        session.end('cancelled', closedError(session, session.status === 'running'));
      else if (member.peers.isStopped) this.#withMember(session, task);
      else task(member);
    });
  }

  offersChanged(): void {
    void this.#member.then((member) => member?.offersChanged());
  }

  expelled({ peers, replicas, followers }: Member, reason: string): void {
    if (this.#closed.signal.aborted) return void peers.stop();
    this.report(
      'fenced',
      `The process ${peers.self} is out of the cluster, as ${reason}. It joins again under a new name.`,
    );
    const onFailure = (error: unknown): void =>
      this.report(
        error instanceof ClusterError && error.code === 'store-unreachable' ? error.code : 'broker-unreachable',
        messageOf(error),
      );
    this.#member = peers
      .stop()
      .then(() => persist(() => this.#join(), this.#closed.signal, onFailure))
      .catch(() => undefined);

    const error = new SessionError('abandoned', `This process was fenced off, as ${reason}.`);
    for (const replica of replicas.all()) {
      const { session } = replica;
      if (this.#store && session.isOwn && replica.isOpened && !replica.log.opening?.child && !session.hasEnded) {
        void session.detach(() => error, true);
        this.#withMember(session, (next) => next.adopt(replica));
      } else {
        replica.leave(session.isOwn || !this.#store ? 'failed' : 'cancelled', error);
      }
    }
    followers.disband((follower) => {
      follower.session.connect(undefined);
      this.#withMember(follower.session, (next) => follower.moveTo(next.followers));
    });
  }

  async close(): Promise<void> {
    this.#closed.abort();
    const member = await this.#member;
    const replicas = member?.replicas.all() ?? [];
    for (const { session, runners } of this.#store ? [] : replicas) {
      const isNeeded = session.isOwn || [...runners.values()].some(({ status }) => status !== 'finished');
      if (isNeeded) session.cancel('the system was closed');
    }
    const runners = replicas.flatMap((replica) => [...replica.runners.values()]);
    const halt = (runner: RoleRunner): void => (runner.status === 'running' ? runner.halt() : undefined);
    // An effect that is cut off would run again in the next process.
    const finishing = runners.flatMap((runner) => {
      const idle = this.#store && runner.effectState?.idle;
      return idle ? idle.then(() => halt(runner)) : (halt(runner), []);
    });
    if (finishing.length > 0) await allow(this.tuning.lease, Promise.all(finishing));
    runners.forEach(halt);
    await this.actors.close();
    await this.#threads?.close();
    const links = [...(member?.replicas.all() ?? []), ...(member?.followers.all() ?? [])];
    await allow(this.tuning.lease, Promise.all(links.map((link) => link.drain())));
    member?.followers.disband(({ session }) => session.end('cancelled', closedError(session, true)));
    for (const replica of member?.replicas.all() ?? [])
      replica.leave('cancelled', closedError(replica.session, replica.isOpened && !!this.#store));
    if (member && !member.peers.isStopped) await member.peers.leave();
    await this.#store?.close();
  }
}

function closedError({ id }: SessionHandle, goesOn = false): SessionError {
  const message = `The session ${id} ${goesOn ? 'goes on without this process' : 'was cancelled'}: the system was closed`;
  return new SessionError('cancelled', message, goesOn ? { cause: new SessionError('disconnected', message) } : {});
}
