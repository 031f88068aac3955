import { edgeFrom, partsOf, type EdgeIndex } from '../../actors/collection/edges.js';
import type { Site } from '../../actors/site.js';
import { Reference } from '../../core/reference.js';
import type { Glimpse, Unit } from '../../durability/store.js';
import { dueTimerPages } from '../../durability/timer-pages.js';
import type { ClusterActors } from '../actors/gateway.js';
import type { Journal } from '../actors/journal.js';
import type { ActorStore } from '../actors/store.js';
import { CALLER } from '../actors/unit.js';
import type { Peers } from '../peers/peers.js';
import { StoredLog } from '../stored/stored-log.js';
import { GONE, HOLDINGS, holdingsOf, ownerIn, ownerOf, partsOfOwner, reviewAt, SINCE } from './units.js';

const PAGE = 500;
/** Milliseconds between two looks at a session, at most. Its end has it looked at sooner. */
const LONGEST_WAIT = 6 * 3600_000;
/** A process that was only stalled or cut off has so many leases to join again, and to renew its holds. */
const LEASES_TO_REJOIN = 5;

/** An owner that is `leaving` is gone, and keeps its edges for a little longer. */
type Fate = 'present' | 'leaving' | 'over';

export interface Reviewer {
  readonly peers: Peers;
  readonly store: ActorStore;
  readonly journal: Journal;
  readonly services: { readonly site: Site };
  readonly gateway: Pick<ClusterActors, 'box' | 'find'>;
}

/** Removes the edges of the processes and sessions that are over. */
export class Owners {
  /** By unit. */
  readonly #reviews = new Map<string, Promise<void>>();

  constructor(
    readonly reviewer: Reviewer,
    readonly index: Pick<EdgeIndex, 'remove'>,
  ) {}

  /** The references in an answer are held for this process until it has handed them on. */
  async dropAnswered(): Promise<void> {
    const { gateway, store } = this.reviewer;
    if (!Reference.hasUnnamed || !gateway.box) return;
    const { unit } = gateway.box;
    const owner = ownerOf('answers', unit);
    const listed = await store.read((connection) => connection.read(holdingsOf(owner), { inbox: {} }));
    for (const [actor, key] of [...(listed?.inbox.keys() ?? [])].map(partsOf))
      if (!gateway.find({ unit, key })) this.index.remove(actor, edgeFrom(owner, key));
  }

  async reviewDue(): Promise<void> {
    for await (const timers of dueTimerPages((call) => this.reviewer.store.read(call), [HOLDINGS], PAGE))
      await Promise.all(timers.map(({ unit }) => this.#review(unit, true)));
  }

  async reviewAll(): Promise<void> {
    // One that is under way may have looked before its owner ended.
    await Promise.all(this.#reviews.values());
    for (let after: string | undefined; ;) {
      const page = { after, limit: PAGE };
      const units: Unit[] = await this.reviewer.store.read((store) => store.list(HOLDINGS, page));
      await Promise.all(units.map(({ unit }) => this.#review(unit, false)));
      if (units.length < PAGE) return;
      after = units.at(-1)!.unit;
    }
  }

  #review(unit: string, isDue: boolean): Promise<void> {
    if (!this.#reviews.has(unit))
      this.#reviews.set(
        unit,
        this.#dropIfOver(unit, isDue).finally(() => this.#reviews.delete(unit)),
      );
    return this.#reviews.get(unit)!;
  }

  /** The edges are read first. A session that is missing after that has been deleted, and is not one that has yet to open. */
  async #dropIfOver(unit: string, isDue: boolean): Promise<void> {
    const { store, journal, peers } = this.reviewer;
    const owner = ownerIn(unit);
    for (;;) {
      const [listed] = await store.peek([{ unit, prefix: '', messages: PAGE }]);
      if (!listed) return;
      const fate = await this.#fateOf(owner, listed);
      if (fate !== 'over') {
        const age = Date.now() - Number(listed.rows.get(SINCE));
        const isLeased = ['process', 'answers'].includes(partsOfOwner(owner)![0]);
        const longest = fate === 'leaving' || isLeased ? peers.tuning.lease : LONGEST_WAIT;
        const wait = Math.max(peers.tuning.lease, Math.min(age / 4, longest));
        if (isDue) await store.commit([{ unit, timers: { put: [reviewAt(Date.now() + wait)] } }]);
        return;
      }
      for (const [actor, detail] of [...listed.inbox.keys()].map(partsOf))
        this.index.remove(actor, edgeFrom(owner, detail));
      if (listed.backlog > 0) await journal.stored();
      else if ((await store.commit([{ unit, seen: 0, ifCurrent: [['', 0]], remove: true }])) !== 'behind') return;
    }
  }

  async #fateOf(owner: string, listed: Glimpse): Promise<Fate> {
    const { store } = this.reviewer;
    const [kind, name] = partsOfOwner(owner)!;
    if (kind === 'process') return this.#withGrace(LEASES_TO_REJOIN, owner, listed, await this.#isOutlived(name));
    if (kind === 'answers') {
      const caller = (await store.peek([{ unit: name, prefix: CALLER, messages: 0 }]))[0]?.rows.get(CALLER);
      if (caller === undefined) return 'over';
      return this.#withGrace(LEASES_TO_REJOIN, owner, listed, await this.#isOutlived(caller));
    }
    if (kind === 'session') {
      const session = new StoredLog(store.client, name);
      // One that cannot be read may still be mended.
      return session.read().then(
        (stored) => (!stored || session.log.isFinal ? 'over' : 'present'),
        () => 'present',
      );
    }
    const [outcome] = await store.peek([{ unit: name, prefix: '-', messages: 0 }]);
    // Whoever awaits the outcome gets a lease's time to take the references over.
    return this.#withGrace(1, owner, listed, !outcome);
  }

  /** The time counts from when the owner was first found to be gone. */
  async #withGrace(leases: number, owner: string, listed: Glimpse, isGone: boolean): Promise<Fate> {
    const { store, peers } = this.reviewer;
    const [unit, since] = [holdingsOf(owner), listed.rows.get(GONE)];
    if (isGone && listed.backlog === 0) return 'over';
    if (isGone && since === undefined) await store.commit([{ unit, rows: { put: [[GONE, String(Date.now())]] } }]);
    // A process that is about to close has written 0.
    if (!isGone && Number(since) > 0) await store.commit([{ unit, rows: { drop: [GONE] } }]);
    if (!isGone) return 'present';
    return Date.now() - Number(since) >= leases * peers.tuning.lease ? 'over' : 'leaving';
  }

  /** Until another process knows of the loss, it may yet commit a transaction whose references only the lost one held. */
  async #isOutlived(process: string): Promise<boolean> {
    const { store, peers, services } = this.reviewer;
    const living = (await store.read((connection) => connection.leases())).map((lease) => lease.process);
    if (living.includes(process)) return false;
    const asked = living.filter((other) => peers.directory.mayServe(other));
    await Promise.allSettled(asked.map((other) => services.site.ask(other, 'outlive', process)));
    return true;
  }
}
