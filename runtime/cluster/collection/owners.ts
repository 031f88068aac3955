import { edgeFrom, partsOf, type EdgeIndex } from '../../actors/collection/edges.js';
import type { Site } from '../../actors/site.js';
import { Reference } from '../../core/reference.js';
import type { Glimpse, Timer, Unit } from '../../durability/store.js';
import type { Journal } from '../actors/journal.js';
import type { ActorStore } from '../actors/store.js';
import type { Peers } from '../peers/peers.js';
import { StoredLog } from '../stored/stored-log.js';
import { GONE, HOLDINGS, holdingsOf, ownerIn, ownerOf, partsOfOwner, reviewAt, SINCE } from './units.js';

const PAGE = 500;
/** Milliseconds between two looks at a session, at most. Its end has it looked at sooner. */
const LONGEST_WAIT = 6 * 3600_000;

export interface Reviewer {
  readonly peers: Peers;
  readonly store: ActorStore;
  readonly journal: Journal;
  readonly services: { readonly site: Site };
  /** Whether the answer with this key has yet to be given to its caller here. */
  awaits(key: string): boolean;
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
    const { peers, store } = this.reviewer;
    if (!Reference.hasUnnamed) return;
    const owner = ownerOf('answers', peers.self);
    const listed = await store.read((connection) => connection.read(holdingsOf(owner), { inbox: {} }));
    for (const [actor, key] of [...(listed?.inbox.keys() ?? [])].map(partsOf))
      if (!this.reviewer.awaits(key)) this.index.remove(actor, edgeFrom(owner, key));
  }

  async reviewDue(): Promise<void> {
    for (let after: Timer | undefined; ;) {
      const page = { after, limit: PAGE };
      const timers: Timer[] = await this.reviewer.store.read((store) => store.dueTimers([HOLDINGS], page));
      await Promise.all(timers.map(({ unit }) => this.#review(unit, true)));
      if (timers.length < PAGE) return;
      after = timers.at(-1);
    }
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
      if (!(await this.#isOver(owner, listed))) {
        const age = Date.now() - Number(listed.rows.get(listed.rows.has(GONE) ? GONE : SINCE));
        const longest = /^@(process|answers)/.test(owner) ? 2 * peers.tuning.lease : LONGEST_WAIT;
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

  async #isOver(owner: string, listed: Glimpse): Promise<boolean> {
    const { store, peers } = this.reviewer;
    const [kind, name] = partsOfOwner(owner)!;
    if (kind === 'process' || kind === 'answers') return this.#isOutlived(name);
    if (kind === 'session') {
      const session = new StoredLog(store.client, name);
      // One that cannot be read may still be mended.
      return session.read().then(
        (stored) => !stored || session.log.isFinal,
        () => false,
      );
    }
    if ((await store.peek([{ unit: name, prefix: '-', messages: 0 }]))[0]) return false;
    // Whoever awaits the outcome gets a lease's time to take the references over.
    const gone = listed.rows.get(GONE);
    const rows = { put: [[GONE, String(Date.now())] as const] };
    if (gone === undefined && listed.backlog > 0)
      await store.commit([
        { unit: holdingsOf(owner), rows, timers: { put: [reviewAt(Date.now() + peers.tuning.lease)] } },
      ]);
    return listed.backlog === 0 || Date.now() - Number(gone) >= peers.tuning.lease;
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
