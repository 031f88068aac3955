import { randomUUID } from 'node:crypto';
import type { Report } from '../../core/incidents.js';
import type { Verdict } from '../../durability/detector.js';
import type { StoreConnection } from '../../durability/store.js';
import type { Player } from '../../roles/behaviour.js';
import type { LiveSession, SessionHost } from '../../sessions/live-session.js';
import type { Opening } from '../../system/network.js';
import type { Broker } from '../broker/broker.js';
import type { Tuning } from '../options.js';
import type { Offers } from '../peers/offers.js';
import { Peers, type PeerListener } from '../peers/peers.js';
import { DurableReplica } from '../session/durable.js';
import type { Participation, ReplicaHost } from '../session/replica.js';
import type { Frame, Presence } from '../wire/frames.js';
import { Invitations } from './invitations.js';
import { Replicas } from './replicas.js';
import { Sweeper } from './sweeper.js';

/** What stays the same when a process joins anew. */
export interface MemberHost {
  readonly system: SessionHost;
  readonly offers: Offers;
  readonly tuning: Tuning;
  readonly report: Report;
  /** The member cannot go on under its name. */
  expelled(member: Member, reason: string): void;
}

/** This process in the cluster, under one name. A process that is fenced off becomes a new member. */
export class Member implements PeerListener, ReplicaHost {
  readonly peers: Peers;
  readonly offers: Offers;
  readonly replicas: Replicas;
  readonly #invitations: Invitations;
  readonly #sweeper: Sweeper | undefined;
  #advertising = false;

  constructor(
    readonly host: MemberHost,
    store: StoreConnection | undefined,
  ) {
    this.offers = host.offers;
    this.peers = new Peers(host.tuning, host.report, store, this);
    this.replicas = new Replicas(this, host.system);
    this.#invitations = new Invitations(this.peers, this.offers, this.replicas);
    this.#sweeper = this.peers.client && new Sweeper(this.peers, this.peers.client, this.offers, this.replicas);
  }

  async join(broker: Broker): Promise<this> {
    await this.peers.join(broker);
    this.#invitations.joined();
    return this;
  }

  /** Finds a process for each role that was not given, and then begins the session's log. */
  async open(session: LiveSession, { given, details }: Opening): Promise<void> {
    const { roles } = session.definition;
    const { self } = this.peers;
    const behaviours = new Map<string, Player>();
    for (const [index, behaviour] of given.entries()) if (behaviour) behaviours.set(roles[index]!.name, behaviour);
    const replica = this.replicas.add({ key: randomUUID(), session, inviter: self, behaviours });
    session.attach(replica);
    if (replica.isOver) return;
    try {
      const cast = await Promise.all(
        roles.map(async (role, index) => {
          return [role.name, given[index] ? self : await this.#invitations.cast(replica, role, details)] as const;
        }),
      );
      replica.open({ cast, details });
    } catch (error) {
      replica.fail(error);
    }
  }

  /** Lets a starter that was fenced off learn how its session ends, and take its roles back if they are still vacant. */
  resume(participation: Participation): void {
    const replica = this.replicas.add(participation) as DurableReplica;
    replica.enterLate();
    replica.record([{ type: 'adopt', process: this.peers.self }]);
    participation.session.attach(replica);
  }

  offersChanged(): void {
    if (this.#advertising) return;
    this.#advertising = true;
    queueMicrotask(() => {
      this.#advertising = false;
      if (this.peers.isStopped) return;
      this.peers.advertise();
      this.#invitations.retry();
      this.sweepSoon();
    });
  }

  forget(key: string): void {
    this.replicas.remove(key);
  }

  sweepSoon(): void {
    this.#sweeper?.sweepSoon();
  }

  presence(): Pick<Presence, 'offers' | 'vacancies'> {
    const vacancies = this.replicas.all().some((replica) => replica instanceof DurableReplica && replica.hasVacancies);
    return { offers: this.offers.list(), vacancies };
  }

  hear(frame: Frame, from: string): void {
    switch (frame.type) {
      case 'presence':
        if (frame.vacancies) this.sweepSoon();
        return this.#invitations.retry();
      case 'invite':
        return void this.#invitations.answer(frame, from);
      case 'answer':
        return this.#invitations.hearAnswer(frame, from);
      default:
        return this.replicas.hear(frame, from);
    }
  }

  onHeartbeat(): void {
    this.#sweeper?.sweepIfDue();
    this.#invitations.retry();
    for (const replica of this.replicas.all()) replica.watch(false);
  }

  onVerdict(_process: string, verdict: Parameters<Verdict>[1]): void {
    if (verdict === 'gone') this.sweepSoon();
    this.#invitations.retry();
    for (const replica of this.replicas.all()) {
      if (verdict === 'gone') replica.watch(true);
      if (verdict === 'suspected') replica.session.wakeRoles();
    }
  }

  onDirectoryChange(): void {
    this.#invitations.retry();
  }

  onExpelled(reason: string): void {
    this.host.expelled(this, reason);
  }
}
