import type { Report } from '../../core/incidents.js';
import { Recent, type Verdict } from '../../durability/detector.js';
import type { StoreConnection } from '../../durability/store.js';
import type { SessionHost } from '../../sessions/live-session.js';
import type { ClusterActors } from '../actors/gateway.js';
import { Router } from '../actors/router.js';
import type { Broker } from '../broker/broker.js';
import type { Tuning } from '../options.js';
import type { Offers } from '../peers/offers.js';
import { Peers, type PeerListener } from '../peers/peers.js';
import type { DurableReplica } from '../stored/durable.js';
import type { SessionLog } from '../session/log.js';
import type { Replica } from '../session/replica.js';
import type { DurableHost, StoredReplica } from '../stored/stored-replica.js';
import { decline } from '../stored/speculation/rounds.js';
import { isSpeculation, type Frame, type SessionFrame } from '../wire/frames.js';
import { Followers } from './followers.js';
import { Invitations } from './invitations.js';
import { Opener } from './opener.js';
import { Replicas } from './replicas.js';
import { Sweeper } from './sweeper.js';
import { Trials } from '../../durability/trials.js';
import { Visits } from './visits.js';

/** What stays the same when a process joins anew. */
export interface MemberHost {
  readonly system: SessionHost;
  readonly offers: Offers;
  readonly tuning: Tuning;
  readonly report: Report;
  readonly actors: ClusterActors;
  /** The member cannot go on under its name. */
  expelled(member: Member, reason: string): void;
}

/** This process in the cluster, under one name. A process that is fenced off becomes a new member. */
export class Member implements PeerListener, DurableHost {
  readonly peers: Peers;
  readonly offers: Offers;
  readonly replicas: Replicas;
  readonly followers: Followers;
  readonly opener: Opener;
  readonly trials: Trials = new Trials();
  /** Only with a store. */
  readonly router: Router | undefined;
  readonly #invitations: Invitations;
  readonly #visits: Visits | undefined;
  readonly #sweeper: Sweeper | undefined;
  readonly #revived = new Recent();
  readonly #stuck = new Recent();
  #advertising = false;

  constructor(
    readonly host: MemberHost,
    store: StoreConnection | undefined,
  ) {
    const offers = (this.offers = host.offers);
    const peers = (this.peers = new Peers(host.tuning, host.report, store, this));
    const replicas = (this.replicas = new Replicas(this, host.system));
    this.followers = new Followers(peers, (...args) => this.summon(...args));
    this.#invitations = new Invitations(peers, offers, replicas);
    this.opener = new Opener(peers, replicas, this.followers, this.#invitations, () => this.router?.placement);
    if (!peers.client) return;
    this.#visits = new Visits(peers, peers.client, offers, replicas);
    this.#sweeper = new Sweeper(peers, peers.client, offers, this.#visits);
    this.router = new Router(peers, peers.client, host.actors, () =>
      replicas.retained().some((replica) => (replica as DurableReplica).isAtWork),
    );
  }

  async join(broker: Broker | undefined): Promise<this> {
    await this.peers.join(broker);
    this.#invitations.joined();
    this.router?.start();
    return this;
  }

  /** Lets a starter that was fenced off learn how its session ends, and take its roles back if they are still vacant. */
  adopt({ key, session, inviter, given, hasLocalOptions }: Replica): void {
    const replica = this.replicas.add({ key, session, inviter, given }) as DurableReplica;
    replica.hasLocalOptions = hasLocalOptions;
    replica.enterLate();
    replica.record([{ type: 'adopt', process: this.peers.self }]);
    session.attach(replica);
    this.host.system.add(session);
  }

  offersChanged(): void {
    if (this.#advertising) return;
    this.#advertising = true;
    queueMicrotask(() => {
      this.#advertising = false;
      if (this.peers.isStopped) return;
      this.peers.advertise();
      this.#invitations.retry();
      this.#sweeper?.sweepSoon();
    });
  }

  // What the replicas call.

  forget(key: string): void {
    this.replicas.remove(key);
  }

  retain(replica: StoredReplica, isRetained: boolean): void {
    this.replicas.retain(replica, isRetained);
  }

  claimId(replica: StoredReplica): Promise<boolean> {
    return this.opener.claimId(replica as DurableReplica);
  }

  /** It only saves time. The role's timer is due, so every process that can play it will find it. */
  summon(key: string, log: SessionLog, role: string): void {
    const { peers } = this;
    const processes = this.#candidates(log, role);
    const chosen = processes.includes(peers.self) ? peers.self : this.heirOf(key, log, role);
    if (chosen !== undefined) peers.send(chosen, { type: 'nudge', key });
  }

  heirOf(key: string, log: SessionLog, role: string): string | undefined {
    const processes = this.#candidates(log, role);
    return processes[(Number.parseInt(key.slice(0, 6), 16) || 0) % processes.length];
  }

  #candidates(log: SessionLog, role: string): string[] {
    return this.#invitations.candidates(log.opening!.hash, role, log.versionOf(role)).map(({ process }) => process);
  }

  reportUndoStuck({ key, session: { id } }: StoredReplica, reason: string): void {
    if (this.#stuck.has(key)) return;
    this.#stuck.add(key);
    this.peers.report('undo-stuck', `The session ${id} has ended, and cannot take its effects back. ${reason}`, id);
  }

  revive(key: string, role: string): void {
    this.#revived.add(key);
    void this.#visits!.woken(key, [role]);
  }

  wasRevived(key: string): boolean {
    return this.#revived.has(key);
  }

  // What the peers call.

  offered(): ReturnType<PeerListener['offered']> {
    const { offers, router } = this;
    return { offers: offers.list(), ...router?.placement.offered(), ...router?.balancer.offered() };
  }

  hear(frame: Frame, from: string): void {
    switch (frame.type) {
      case 'presence':
        this.router?.onPresence(from);
        return this.#invitations.retry();
      case 'invite':
        return void this.#invitations.answer(frame, from);
      case 'answer':
        return this.#invitations.hearAnswer(frame, from);
      case 'knock':
      case 'answered':
      case 'probe':
      case 'verb':
      case 'result':
        return this.router?.hear(frame, from);
      default: {
        this.followers.hear(frame, from);
        const replica = this.replicas.get(frame.key);
        return replica ? replica.hear(frame, from) : this.#hearOfUnknown(frame, from);
      }
    }
  }

  #hearOfUnknown(frame: SessionFrame, from: string): void {
    const { peers, host } = this;
    const { key } = frame;
    if (frame.type === 'nudge') return void this.#visits?.woken(key);
    if (isSpeculation(frame)) return decline(peers, frame, from);
    if (this.replicas.ended.has(key)) return;
    if (frame.type === 'record' && frame.record.type === 'closed' && host.system.observers.size > 0) {
      this.replicas.ended.add(key);
      void this.#visits?.reportEnd(key, host.system.observers);
    } else if (frame.type === 'message') {
      // The session may have left memory since the message was read from the store.
      const refuse = (stored?: unknown): void =>
        void (stored ?? peers.refuse(frame, from, 'its session is not known here'));
      if (peers.client) peers.client.read(key, {}).then(refuse, () => refuse());
      else refuse();
    }
  }

  onHeartbeat(): void {
    this.#sweeper?.onHeartbeat();
    this.router?.onHeartbeat();
    this.#invitations.retry();
    for (const link of [...this.replicas.retained(), ...this.followers.all()]) link.watch();
  }

  onVerdict(...[process, verdict, isOld]: Parameters<Verdict>): void {
    this.#invitations.retry();
    if (verdict === 'suspected') for (const { session } of this.replicas.retained()) session.wakeRoles();
    if (verdict !== 'gone') return;
    this.router?.onGone(process);
    this.#sweeper?.sweepSoon();
    // It may have died between a commit and telling of it, and that commit may have given it its first part in a session.
    for (const link of [...this.replicas.retained(), ...this.followers.all()])
      link.watch(!isOld || link.log.hasPart(process));
  }

  onDirectoryChange(): void {
    this.#invitations.retry();
  }

  onExpelled(reason: string): void {
    this.host.expelled(this, reason);
  }
}
