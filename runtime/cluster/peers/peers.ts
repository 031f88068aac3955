import { messageOf } from '../../core/errors.js';
import type { Report } from '../../core/incidents.js';
import { randomHex, sharedController } from '../../core/platform.js';
import { allow } from '../../core/retry.js';
import type { Detector, Verdict } from '../../durability/detector.js';
import { Leases } from '../../durability/leases.js';
import { StoreClient } from '../../durability/store-client.js';
import type { StoreConnection } from '../../durability/store.js';
import type { Broker, BrokerConnection, Inbox } from '../broker/broker.js';
import { StoreBroker } from '../broker/store.js';
import { HEARTBEATS_IN_A_LEASE, type Tuning } from '../options.js';
import type { Frame, Move, Presence } from '../wire/frames.js';
import { Links } from '../wire/links.js';
import { encode } from '../../core/values.js';
import { Directory, type Offered } from './directory.js';

export interface PeerListener {
  /** What this process tells the others with each heartbeat. */
  offered(): Offered;
  /** Throws to refuse the frame. */
  hear(frame: Frame, from: string): void;
  onHeartbeat(): void;
  onVerdict: Verdict;
  /** Somebody has come or gone, or offers something else. */
  onDirectoryChange(): void;
  /** This process cannot go on under its name. */
  onExpelled(reason: string): void;
}

const NETWORK = 'processes';
const LEAST_INBOX_EXPIRY = 60_000;
const HEARTBEATS_UNHEARD = 3 * HEARTBEATS_IN_A_LEASE;
const MEANING = { suspected: 'is late', cleared: 'is back', gone: 'has left the cluster' };

/** The other processes as this one sees them: who is there, and the frames to and from them. It knows no session. */
export class Peers implements Detector {
  /** The name of this process. It is never used again. */
  readonly self: string;
  /** Milliseconds between heartbeats. */
  readonly heartbeat: number;
  readonly directory: Directory;
  readonly client: StoreClient | undefined;
  readonly #leases: Leases | undefined;
  readonly #links: Links;
  readonly #stopped = sharedController();
  /** For each process that has a lease and is not in the directory, for how many heartbeats that has been so. */
  #unheard = new Map<string, number>();
  #connection: Omit<BrokerConnection, 'create'> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #awaitsEcho = false;
  /** How many frames it has sent to single processes. */
  sent = 0;

  constructor(
    readonly tuning: Tuning,
    readonly report: Report,
    store: StoreConnection | undefined,
    readonly listener: PeerListener,
  ) {
    const { name, lease, maxFrameSize } = tuning;
    this.self = `${name}-${randomHex(6)}`;
    this.heartbeat = lease / HEARTBEATS_IN_A_LEASE;
    this.#links = new Links(this.self, maxFrameSize, {
      hear: (frame, from) => this.#hear(frame, from),
      refused: (body, reason) => this.#setAside(body, reason),
    });
    // With a store, only the leases say who is gone.
    const onVerdict: Verdict = (...verdict) => this.#judged(...verdict);
    this.directory = new Directory(this.heartbeat, store ? () => listener.onDirectoryChange() : onVerdict);
    if (!store) return;
    this.client = new StoreClient(store, this.self, this.#stopped.signal, report, () =>
      this.#expel('its lease expired'),
    );
    this.#leases = new Leases(this.client, lease, onVerdict);
  }

  get storeId(): string {
    return this.client?.store.id ?? '';
  }

  get isStopped(): boolean {
    return this.#stopped.signal.aborted;
  }

  /** Gives nothing if this process is stopped first, as its calls to the store then never settle. */
  async unlessStopped<Value>(work: Promise<Value>): Promise<{ value: Value } | undefined> {
    const { signal } = this.#stopped;
    let stop!: () => void;
    const stopped = new Promise<undefined>((resolve) => (stop = () => resolve(undefined)));
    if (signal.aborted) stop();
    signal.addEventListener('abort', stop);
    try {
      return await Promise.race([work.then((value) => ({ value })), stopped]);
    } finally {
      signal.removeEventListener('abort', stop);
    }
  }

  async join(broker: Broker | undefined): Promise<void> {
    const { self: address, tuning } = this;
    const store = this.client?.store;
    // The lease first: whoever sees it end deletes the inbox.
    await store?.acquire(address, tuning.lease);
    const renewing = setInterval(() => void store?.renew(address).catch(() => {}), this.heartbeat);
    const early: Buffer[] = [];
    try {
      const inbox: Inbox = {
        network: NETWORK,
        address,
        expiry: Math.ceil(Math.max(LEAST_INBOX_EXPIRY, 4 * tuning.lease)),
        receive: (packet) => (this.#connection ? this.#links.receive(packet) : void early.push(packet)),
        disconnected: (reason) => this.report('broker-unreachable', reason),
        lost: () => this.#expel('its queue on the broker is gone'),
      };
      this.#links.connection = this.#connection = await (broker?.open(inbox) ??
        new StoreBroker(this.client!, inbox).open());
    } catch (error) {
      await store?.release(address).catch(() => {});
      throw error;
    } finally {
      clearInterval(renewing);
    }
    for (const packet of early) this.#links.receive(packet);
    this.#timer = setInterval(() => this.#onHeartbeat(), this.heartbeat);
    this.#onHeartbeat();
  }

  #onHeartbeat(): void {
    void this.#leases?.heartbeat();
    this.#awaitsEcho = true;
    this.advertise();
    this.listener.onHeartbeat();
    for (const process of this.#links.stalled(2 * HEARTBEATS_IN_A_LEASE)) {
      if (this.directory.knows(process)) return this.#expel(`the broker has lost a packet from ${process}`);
      this.#links.forget(process);
    }
  }

  advertise(): void {
    this.#links.broadcast(this.#presence());
  }

  #presence(leaving = false): Presence {
    const { lease, speculate } = this.tuning;
    return {
      type: 'presence',
      ...this.listener.offered(),
      ...(speculate && { speculates: true }),
      vacancies: false,
      lease,
      leaving,
    };
  }

  speculates(process: string): boolean {
    return process === this.self ? this.tuning.speculate : this.directory.speculates(process);
  }

  /** For the record with which this process takes a role. */
  moveOf(role: string, version?: string): Move {
    return {
      role,
      process: this.self,
      ...(version !== undefined && { version }),
      ...(this.tuning.speculate && { speculates: true }),
    };
  }

  isSuspected(process: string): boolean {
    return process !== this.self && (this.#leases ?? this.directory).isSuspected(process);
  }

  isGone(process: string): boolean {
    return process !== this.self && (this.#leases ?? this.directory).isGone(process);
  }

  #judged(...[process, verdict, isOld]: Parameters<Verdict>): void {
    if (!isOld || this.directory.knows(process)) this.report(verdict, `The process ${process} ${MEANING[verdict]}.`);
    if (verdict === 'gone' && this.client) {
      this.directory.remove(process);
      this.#links.forget(process);
      void this.#connection!.remove(process);
    }
    this.listener.onVerdict(process, verdict, isOld);
  }

  send(process: string, frame: Frame | string): void {
    this.sent++;
    if (!this.isStopped && !this.#leases?.wasFenced(process)) this.#links.send(process, frame);
  }

  #hear(frame: Frame, from: string): void {
    if (this.isStopped) return;
    if (frame.type !== 'presence') return this.listener.hear(frame, from);
    if (from === this.self) {
      if (this.#awaitsEcho) this.#onEcho();
      this.#awaitsEcho = false;
      return;
    }
    if (!this.directory.knows(from) && !frame.leaving) this.#links.send(from, this.#presence());
    this.directory.hear(from, frame);
    this.listener.hear(frame, from);
    if (!frame.leaving) return;
    this.#links.forget(from);
    void this.#leases?.heartbeat();
  }

  /** The broker works, so a process that renews its lease and is never heard is not using it. */
  #onEcho(): void {
    this.directory.echo();
    const unheard = (this.#leases?.alive() ?? []).filter((process) => !this.directory.knows(process));
    this.#unheard = new Map(unheard.map((process) => [process, (this.#unheard.get(process) ?? 0) + 1]));
    for (const [process, heartbeats] of this.#unheard) {
      if (heartbeats !== HEARTBEATS_UNHEARD) continue;
      const advice = 'Either it is cut off from the broker, or it does not have the same broker and prefix.';
      this.report('unheard', `The process ${process} uses this store, and is not heard here. ${advice}`);
    }
  }

  /** For a frame that was held back, and has turned out to be bad. */
  refuse(frame: Frame, from: string, reason: unknown): void {
    this.#setAside(Buffer.from(encode(frame)), `A frame from ${from} was set aside: ${messageOf(reason)}.`);
  }

  #setAside(body: Buffer, reason: string): void {
    this.#connection!.setAside(body, reason);
    this.report('bad-frame', reason);
  }

  #expel(reason: string): void {
    if (!this.isStopped) this.listener.onExpelled(reason);
  }

  /** Like `stop`, for a process that still has its lease. Packets that go through the store need that. */
  async leave(): Promise<void> {
    if (this.#connection instanceof StoreBroker) {
      clearInterval(this.#timer);
      this.#links.broadcast(this.#presence(true));
      await allow(this.tuning.lease, this.unlessStopped(this.#connection.close()));
    }
    if (!this.isStopped) await this.stop();
  }

  /** From now on nothing is committed or sent. Resolves when the lease and the inbox are given back. */
  async stop(): Promise<void> {
    this.#links.flush();
    this.#stopped.abort();
    clearInterval(this.#timer);
    this.listener.onDirectoryChange();
    if (this.client) await allow(this.tuning.lease, this.client.store.release(this.self));
    this.#links.broadcast(this.#presence(true));
    await this.#connection!.close();
  }
}
