import { randomUUID } from 'node:crypto';
import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import { copy } from '../core/copy.js';
import { messageOf, SessionError, UsageError } from '../core/errors.js';
import { ClusterError, reporterOf, type Report } from '../core/incidents.js';
import { allow, persist } from '../core/retry.js';
import type { StoreConnection } from '../durability/store.js';
import type { RoleRunner } from '../roles/runner.js';
import type { LiveSession } from '../sessions/live-session.js';
import type { SessionOptions } from '../sessions/session.js';
import type { Network, Opening } from '../system/network.js';
import type { LiveSystem } from '../system/system.js';
import { Member, type MemberHost } from './member/member.js';
import { checkDistributable, checkOptions, type ClusterOptions, type Tuning } from './options.js';
import { Offers } from './peers/offers.js';
import { readFrame } from './wire/schema.js';
import { encodeWithin } from './wire/values.js';

const SESSION_ID = /^[^\p{Cc}\p{Cs}]{1,200}$/u;

/** Keeps a system in its cluster: it joins, joins again when it is fenced off, and leaves. */
export class ClusterNetwork implements Network, MemberHost {
  readonly hasPeers = true;
  readonly offers: Offers;
  readonly report: Report;
  readonly #closed = new AbortController();
  #store: StoreConnection | undefined;
  /** Pending while the process joins anew. Nothing, if it was closed meanwhile. */
  #member!: Promise<Member | undefined>;

  constructor(
    readonly system: LiveSystem<Network>,
    readonly options: ClusterOptions,
    readonly tuning: Tuning,
  ) {
    this.offers = new Offers(system.registry, system.settings, this.#closed.signal);
    this.report = reporterOf(options.onIncident);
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
    if (id !== undefined && (typeof id !== 'string' || !SESSION_ID.test(id)))
      throw new UsageError('The id of a session must be 1 to 200 characters, none of them a control character.');
    this.checkValue(details, () => 'The option details');
  }

  checkValue(value: unknown, describe: () => string): void {
    encodeWithin(value, this.tuning.maxFrameSize, describe);
  }

  open(session: LiveSession, opening: Opening): void {
    const details = copy(opening.details);
    this.#withMember(session, (member) => void member.open(session, { ...opening, details }));
  }

  #withMember(session: LiveSession, task: (member: Member) => void): void {
    void this.#member.then((member) => {
      if (!member || this.#closed.signal.aborted) session.end('cancelled', closedError(session));
      else if (member.peers.isStopped) this.#withMember(session, task);
      else task(member);
    });
  }

  offersChanged(): void {
    void this.#member.then((member) => member?.offersChanged());
  }

  expelled({ peers, replicas }: Member, reason: string): void {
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
        this.#withMember(session, (next) => next.resume(replica));
      } else {
        replica.leave(session.isOwn || !this.#store ? 'failed' : 'cancelled', error);
      }
    }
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
    await allow(this.tuning.lease, Promise.all(replicas.map((replica) => replica.drain())));
    for (const replica of replicas)
      replica.leave('cancelled', closedError(replica.session, replica.isOpened && !!this.#store));
    if (member && !member.peers.isStopped) await member.peers.stop();
    await this.#store?.close();
  }
}

function closedError({ id }: LiveSession, goesOn = false): SessionError {
  const fate = goesOn ? 'goes on without this process' : 'was cancelled';
  return new SessionError('cancelled', `The session ${id} ${fate}: the system was closed`);
}
