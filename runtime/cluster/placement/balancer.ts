import { setTimeout as sleep } from 'node:timers/promises';
import type { Host } from '../../actors/host.js';
import type { Site } from '../../actors/site.js';
import type { Candidate } from '../../actors/verbs.js';
import { allow } from '../../core/retry.js';
import type { Departures } from '../actors/departures.js';
import type { Placement } from '../actors/placement.js';
import type { Offered } from '../peers/directory.js';
import type { Peers } from '../peers/peers.js';
import { candidatesFor, shareOfWork, type Neighbourhood } from './candidates.js';
import { exchange, toleranceFor } from './exchange.js';
import { Traffic } from './traffic.js';

/** Lighter pairs are not worth a look at the store, and no more than so many actors are looked up. */
const [LEAST_COUNT, MOST_LOOKUPS] = [2, 2000];
/** After a round in which nothing has moved, it sits out twice as many heartbeats, up to so many. */
const LONGEST_REST = 8;

/** A process whose event loop works for more than this share of the time sheds work to one that is idler by the gap. */
const [BUSY, LEAST_GAP] = [0.7, 0.4];

export interface Balancing {
  readonly peers: Peers;
  readonly host: Host;
  readonly placement: Placement;
  readonly departures: Departures;
}

/** Another process that trades, with the types that both host in the same version and how many of those each has. */
interface Partner {
  readonly process: string;
  readonly types: ReadonlySet<string>;
  readonly ours: number;
  readonly theirs: number;
  readonly utilization: number;
}

/** Trades actors with one other process at a time, so that those who talk are together and each process has its share. */
export class Balancer {
  readonly #traffic = new Traffic();
  #isCounting = false;
  #isPlanning = false;
  #isTrading = false;
  #rest = { length: 0, left: 0 };
  #utilization = 0;
  #measured = performance.eventLoopUtilization();

  constructor(
    readonly process: Balancing,
    readonly site: Site,
  ) {
    site.offer({ trade: (from, load, offer) => this.#answer(from, load, offer) });
  }

  count(actor: string, partner: string): void {
    if (this.#isCounting) this.#traffic.count(actor, partner);
  }

  offered(): Pick<Offered, 'load' | 'utilization'> {
    const { host, peers } = this.process;
    return { load: [...host.load], ...(peers.tuning.placement === 'auto' && { utilization: this.#utilization }) };
  }

  onPresence(): void {
    this.#isCounting ||= this.#partners().length > 0;
  }

  onHeartbeat(): void {
    const partners = this.#partners();
    const before = this.#measured;
    const { utilization } = performance.eventLoopUtilization(
      (this.#measured = performance.eventLoopUtilization()),
      before,
    );
    this.#utilization = (this.#utilization + (utilization || 0)) / 2;
    this.#traffic.decay();
    this.#isCounting = partners.length > 0;
    const isNews =
      partners.some((partner) => this.#surplusOver(partner) > 0 || this.#shareFor(partner) > 0) &&
      this.#rest.length < LONGEST_REST;
    if (!this.#isCounting || this.#isPlanning || (this.#rest.left-- > 0 && !isNews)) return;
    this.#isPlanning = true;
    void this.#round().then((hasMoved) => {
      const length = hasMoved ? 0 : Math.min(2 * this.#rest.length || 1, LONGEST_REST);
      [this.#rest, this.#isPlanning] = [{ length, left: length }, false];
    });
  }

  #partners(): Partner[] {
    const { peers, host, placement } = this.process;
    if (peers.tuning.placement === 'manual' || placement.types.length === 0) return [];
    const { hosted } = host.context.directory;
    return peers.directory.members().flatMap(([process, { actors = [], load = [], utilization }]) => {
      const types = new Set(
        actors.flatMap(([type, version]) =>
          utilization !== undefined && hosted.get(type)?.version === version ? type : [],
        ),
      );
      const sum = (counts: Iterable<readonly [string, number]>): number =>
        [...counts].reduce((all, [type, count]) => all + (types.has(type) ? count : 0), 0);
      return types.size > 0
        ? { process, types, ours: sum(host.load), theirs: sum(load), utilization: utilization! }
        : [];
    });
  }

  #surplusOver({ ours, theirs }: Partner): number {
    return Math.max(0, ours - theirs - toleranceFor(this.process.peers.tuning.imbalance, ours, theirs));
  }

  /** How much of its work this process has to shed to that one. */
  #shareFor({ utilization }: Partner): number {
    const own = this.#utilization;
    return own > BUSY && own - utilization > LEAST_GAP ? (own - utilization) / (2 * own) : 0;
  }

  async #shed(near: Neighbourhood): Promise<boolean> {
    const [idlest] = this.#partners().sort((a, b) => a.utilization - b.utilization);
    const share = idlest && !this.#isTrading ? this.#shareFor(idlest) : 0;
    const actors = share > 0 ? shareOfWork(this.#candidates(idlest!, near), near, share) : [];
    if (actors.length === 0) return false;
    this.#isTrading = true;
    await this.#give(actors, idlest!.process);
    // Until both have measured themselves anew.
    this.#utilization = 0;
    return true;
  }

  /** Says whether anything has moved. A process that is in another trade declines, and the next best is asked. */
  async #round(): Promise<boolean> {
    const { peers } = this.process;
    // Or two processes whose heartbeats fall together would always decline each other.
    await sleep((Math.random() * peers.heartbeat) / 2, undefined, { ref: false });
    const near = await this.#neighbourhood();
    if (await this.#shed(near)) return true;
    const offers = this.#partners().map((partner) => {
      const offer = this.#candidates(partner, near);
      const gain = offer.reduce((sum, { gain, noise }) => sum + (gain > noise ? gain : 0), 0);
      return { partner, offer, gain, surplus: offer.length > 0 ? this.#surplusOver(partner) : 0 };
    });
    offers.sort((a, b) => b.surplus - a.surplus || b.gain - a.gain);
    for (const { partner, offer } of offers.filter(({ gain, surplus }) => gain + surplus > 0)) {
      if (this.#isTrading) return true;
      this.#isTrading = true;
      const accepted = await this.site.ask(partner.process, 'trade', partner.ours, offer).catch(() => []);
      await this.#give(accepted, partner.process);
      if (accepted.length > 0) return true;
    }
    return false;
  }

  async #answer(from: string, load: number, offer: readonly Candidate[]): Promise<string[]> {
    if (this.#isTrading) return [];
    this.#isTrading = true;
    const near = await this.#neighbourhood();
    const partner = this.#partners().find(({ process }) => process === from);
    const own = { load: partner?.ours ?? 0, candidates: partner ? this.#candidates(partner, near) : [] };
    const [coming, leaving] = partner
      ? exchange([{ load, candidates: offer }, own], this.process.peers.tuning.imbalance)
      : [[], []];
    if (coming.length + leaving.length > 0) this.#rest = { length: 0, left: 0 };
    void this.#give(leaving, from, coming);
    return coming;
  }

  /** Ends the trade. The next has to count those that are `coming`. */
  async #give(actors: readonly string[], to: string, coming: readonly string[] = []): Promise<void> {
    const { host, departures, peers } = this.process;
    const moves = actors.flatMap((actor) =>
      this.#mayMove(actor) ? departures.move(host.activations.get(actor)!, to) : [],
    );
    await allow(peers.heartbeat, Promise.all(moves));
    const deadline = performance.now() + peers.heartbeat;
    while (coming.some((actor) => !host.activations.has(actor)) && performance.now() < deadline)
      await sleep(10, undefined, { ref: false });
    this.#isTrading = false;
  }

  /** To move one that a rollback could still reach would make its calls stand. */
  #mayMove(actor: string): boolean {
    const { host, departures } = this.process;
    const activation = host.activations.get(actor);
    return (
      !!activation &&
      !departures.pinned.has(activation) &&
      !activation.timeline &&
      !activation.fault &&
      activation.leavesAt === undefined
    );
  }

  #candidates({ process, types }: Partner, near: Neighbourhood): Candidate[] {
    const { activations } = this.process.host;
    const mayMove = (actor: string): boolean => this.#mayMove(actor) && types.has(activations.get(actor)!.address.type);
    return candidatesFor(process, near, mayMove, activations.keys());
  }

  async #neighbourhood(): Promise<Neighbourhood> {
    const { host, peers, placement } = this.process;
    const [partners, places, remote] = [
      new Map<string, Map<string, number>>(),
      new Map<string, string>(),
      new Set<string>(),
    ];
    const note = (actor: string, partner: string, count: number): void => {
      if (!host.activations.has(actor)) return;
      partners.set(actor, (partners.get(actor) ?? new Map<string, number>()).set(partner, count));
      if (partner.startsWith('@')) places.set(partner, partner.slice(1));
      else if (host.activations.has(partner)) places.set(partner, peers.self);
      else if (remote.size < MOST_LOOKUPS) remote.add(partner);
    };
    for (const [one, other, count] of this.#traffic.pairs(LEAST_COUNT)) {
      note(one, other, count);
      note(other, one, count);
    }
    for (const [actor, process] of await placement.ownersOf([...remote])) places.set(actor, process);
    return { self: peers.self, partners, places };
  }
}
