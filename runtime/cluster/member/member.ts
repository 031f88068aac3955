import { randomBytes } from 'node:crypto';
import type { CompiledProtocol, Protocol } from '../../../monitor/format/protocol.js';
import type { Cast } from '../../roles/behaviour.js';
import { messageOf } from '../../core/errors.js';
import type { Settings } from '../../core/options.js';
import type { Session } from '../../sessions/session.js';
import type { Broker, BrokerConnection } from '../broker/broker.js';
import type { Report } from '../../core/incidents.js';
import { HEARTBEATS_IN_A_LEASE, type Tuning } from '../options.js';
import { allow } from '../../core/retry.js';
import { DurableReplica } from '../session/durable.js';
import { SessionHandle, type Home as HandleHome } from '../session/handle.js';
import type { Replica, Terms } from '../session/replica.js';
import { VolatileReplica } from '../session/volatile.js';
import type { StoreConnection } from '../../durability/store.js';
import { StoreClient } from '../../durability/store-client.js';
import type { Frame, Offer, Presence } from '../wire/frames.js';
import { Links } from '../wire/links.js';
import { encode } from '../wire/values.js';
import { Recent, type Detector, type Verdict } from '../../durability/detector.js';
import { Directory } from './directory.js';
import { Invitations } from './invitations.js';
import { Leases } from '../../durability/leases.js';
import { Sweeper } from './sweeper.js';

export interface Known {
  readonly compiled: CompiledProtocol;
  readonly definition: Protocol;
}

/** What a member needs of the cluster object that the user holds. */
export interface Home extends HandleHome {
  readonly tuning: Tuning;
  readonly settings: Settings;
  readonly report: Report;
  offers(): readonly Offer[];
  protocolFor(name: string, hash: string): Known | undefined;
  /** Adds a registered behaviour for the role to the replica's, or rejects. */
  volunteer(replica: Replica, role: string, details: unknown): Promise<void>;
  spawn(parent: Replica, protocol: string, cast: Cast, signal: AbortSignal): Session;
  /** The member cannot go on under its name. */
  expelled(member: Member, reason: string): void;
}

const NETWORK = 'processes';
const LEAST_INBOX_EXPIRY = 60_000;

/** This process in the cluster, under one name. A process that is fenced off becomes a new member. */
export class Member implements Detector {
  readonly id: string;
  readonly tuning: Tuning;
  readonly report: Report;
  /** Milliseconds between beats. */
  readonly beat: number;
  readonly replicas: Map<string, Replica> = new Map();
  readonly directory: Directory;
  readonly invitations: Invitations = new Invitations(this);
  readonly client: StoreClient | undefined;
  readonly sweeper: Sweeper | undefined;
  readonly #leases: Leases | undefined;
  readonly #links: Links;
  /** Frames for these sessions are late, not forged. */
  readonly #ended = new Recent();
  readonly #stopped = new AbortController();
  #line: BrokerConnection | undefined;
  #timer: NodeJS.Timeout | undefined;
  #awaitsEcho = false;
  #advertising = false;

  constructor(
    readonly home: Home,
    store: StoreConnection | undefined,
  ) {
    const { name, lease, maxFrameSize } = (this.tuning = home.tuning);
    this.id = `${name}-${randomBytes(6).toString('hex')}`;
    this.report = home.report;
    this.beat = lease / HEARTBEATS_IN_A_LEASE;
    this.#links = new Links(this.id, maxFrameSize, {
      hear: (frame, from) => this.#hear(frame, from),
      refused: (body, reason) => this.#setAside(body, reason),
    });
    const onVerdict: Verdict = (process, verdict) => this.#judged(process, verdict);
    this.directory = new Directory(this.beat, store ? () => this.invitations.stir() : onVerdict);
    if (!store) return;
    this.client = new StoreClient(store, this.id, this.#stopped.signal, this.report, () =>
      this.#expel('its lease expired'),
    );
    this.#leases = new Leases(this.client, lease, onVerdict);
    this.sweeper = new Sweeper(this, this.client);
  }

  get storeId(): string {
    return this.client?.store.id ?? '';
  }

  get isStopped(): boolean {
    return this.#stopped.signal.aborted;
  }

  async join(broker: Broker): Promise<this> {
    const { id: address, client, tuning } = this;
    // The lease first: whoever sees it end deletes the inbox.
    await client?.store.acquire(address, tuning.lease);
    const renewing = setInterval(() => void client?.store.renew(address).catch(() => {}), this.beat);
    const early: Buffer[] = [];
    try {
      this.#links.line = this.#line = await broker.open({
        network: NETWORK,
        address,
        expiry: Math.ceil(Math.max(LEAST_INBOX_EXPIRY, 4 * tuning.lease)),
        receive: (packet) => (this.#line ? this.#links.receive(packet) : void early.push(packet)),
        disconnected: (reason) => this.report('broker-unreachable', reason),
        lost: () => this.#expel('its queue on the broker is gone'),
      });
    } catch (error) {
      await client?.store.release(address).catch(() => {});
      throw error;
    } finally {
      clearInterval(renewing);
    }
    for (const packet of early) this.#links.receive(packet);
    this.#timer = setInterval(() => this.#onBeat(), this.beat);
    this.#onBeat();
    this.invitations.joined();
    return this;
  }

  #onBeat(): void {
    void this.#leases?.beat();
    this.sweeper?.beat();
    this.#awaitsEcho = true;
    this.#links.broadcast(this.#presence());
    this.invitations.stir();
    for (const replica of this.replicas.values()) replica.watch(false);
    for (const process of this.#links.stalled(2 * HEARTBEATS_IN_A_LEASE)) {
      if (this.directory.knows(process)) return this.#expel(`the broker has lost a packet from ${process}`);
      this.#links.forget(process);
    }
  }

  #presence(leaving = false): Presence {
    const vacancies = [...this.replicas.values()].some((it) => it instanceof DurableReplica && it.vacancies.exist);
    return { type: 'presence', offers: this.home.offers(), lease: this.tuning.lease, vacancies, leaving };
  }

  /** The offers have changed. */
  advertise(): void {
    if (this.#advertising) return;
    this.#advertising = true;
    queueMicrotask(() => {
      this.#advertising = false;
      if (this.isStopped) return;
      this.#links.broadcast(this.#presence());
      this.invitations.stir();
      this.sweeper?.sweepSoon();
    });
  }

  isSuspected(process: string): boolean {
    return process !== this.id && (this.#leases ?? this.directory).isSuspected(process);
  }

  isGone(process: string): boolean {
    return process !== this.id && (this.#leases ?? this.directory).isGone(process);
  }

  #judged(process: string, verdict: Parameters<Verdict>[1]): void {
    const meaning = { suspected: 'is late', cleared: 'is back', gone: 'has left the cluster' };
    this.report(verdict, `The process ${process} ${meaning[verdict]}.`);
    if (verdict === 'gone' && this.client) {
      this.directory.remove(process);
      this.#links.forget(process);
      void this.#line!.remove(process);
      this.sweeper!.sweepSoon();
    }
    this.invitations.stir();
    for (const replica of this.replicas.values()) {
      if (verdict === 'gone') replica.watch(true);
      if (verdict === 'suspected') replica.wakeRoles();
    }
  }

  send(process: string, frame: Frame | string): void {
    if (!this.isStopped && !this.#leases?.wasFenced(process)) this.#links.send(process, frame);
  }

  #hear(frame: Frame, from: string): void {
    if (this.isStopped) return;
    if (frame.type === 'presence') return this.#hearPresence(frame, from);
    if (frame.type === 'invite') return void this.invitations.answer(frame, from);
    if (frame.type === 'answer') return this.invitations.hearAnswer(frame, from);
    const replica = this.replicas.get(frame.key);
    if (replica) replica.hear(frame, from);
    else if (frame.type === 'message' && !this.#ended.has(frame.key)) throw new Error('its session is not known here');
  }

  #hearPresence(presence: Presence, from: string): void {
    if (from === this.id) {
      if (this.#awaitsEcho) this.directory.echo();
      this.#awaitsEcho = false;
      return;
    }
    if (!this.directory.knows(from) && !presence.leaving) this.#links.send(from, this.#presence());
    this.directory.hear(from, presence);
    this.invitations.stir();
    if (presence.vacancies) this.sweeper?.sweepSoon();
    if (!presence.leaving) return;
    this.#links.forget(from);
    void this.#leases?.beat();
  }

  /** Hears a frame that was held back, and sets it aside if that throws. */
  guard(frame: Frame, from: string, hear: () => void): void {
    try {
      hear();
    } catch (error) {
      this.refuse(frame, from, messageOf(error));
    }
  }

  refuse(frame: Frame, from: string, reason: string): void {
    this.#setAside(Buffer.from(encode(frame)), `A frame from ${from} was set aside: ${reason}.`);
  }

  #setAside(body: Buffer, reason: string): void {
    this.#line!.setAside(body, reason);
    this.report('bad-frame', reason);
  }

  takePart(terms: Terms): Replica {
    const replica = this.client ? new DurableReplica(this, terms) : new VolatileReplica(this, terms);
    this.replicas.set(terms.key, replica);
    return replica;
  }

  /** Takes part in a session that another process started. */
  guestIn(key: string, id: string, { compiled, definition }: Known, inviter: string): Replica {
    const handle = new SessionHandle(this.home, id, definition, false);
    const replica = this.takePart({
      key,
      handle,
      compiled,
      settings: this.home.settings,
      inviter,
      behaviours: new Map(),
    });
    handle.attach(replica);
    return replica;
  }

  forget({ terms }: Replica): void {
    this.replicas.delete(terms.key);
    this.#ended.add(terms.key);
  }

  #expel(reason: string): void {
    if (!this.isStopped) this.home.expelled(this, reason);
  }

  /** From now on nothing is committed or sent. Resolves when the lease and the inbox are given back. */
  async stop(): Promise<void> {
    this.#links.flush();
    this.#stopped.abort();
    clearInterval(this.#timer);
    this.invitations.stir();
    if (this.client) await allow(this.tuning.lease, this.client.store.release(this.id));
    this.#links.broadcast(this.#presence(true));
    await this.#line!.close();
  }
}
