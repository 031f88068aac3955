import type { Holds } from '../../core/holds.js';
import { Reference } from '../../core/reference.js';
import { edgeFrom, partsOf, type EdgeIndex } from './edges.js';
import { Holdings, isCollected, type Referrer } from './holdings.js';

/** An actor in memory, as the ledger keeps track of it. */
export interface Tracked extends Referrer {
  holdings: Holdings | undefined;
  isTouched: boolean;
  readonly isStopped: boolean;
}

/**
 * What has happened in this process that the index of edges does not have yet. A call only marks its actor, and references
 * are looked for once for many calls. Each `write` leaves the index as the process was at one moment.
 */
export class Ledger<Actor extends Tracked = Tracked> {
  /** There is something to write. */
  onNews: (() => void) | undefined;
  /** Without a store, nothing has to be tracked before this system has spawned an actor. */
  isOn = false;
  readonly #touched: Actor[] = [];
  readonly #born: string[] = [];
  /** The keys of the holds that the index has, that it lacks, and that it is to lose. */
  readonly #written = new Set<string>();
  readonly #taken: Set<string>;
  readonly #released = new Set<string>();

  constructor(
    readonly index: EdgeIndex,
    readonly holds: Holds,
    /** For an actor that has been collected, once its edges are written. */
    readonly onCollected: (actor: Actor) => void,
  ) {
    this.#taken = new Set(holds.counts.keys());
    holds.onChange = (key) => this.#noteHold(key);
  }

  get backlog(): number {
    return this.#touched.length;
  }

  #noteHold(key: string): void {
    if (!this.isOn) return;
    (this.holds.counts.has(key) ? this.#taken : this.#released).add(key);
    this.#announce();
  }

  touch(actor: Actor): void {
    if (actor.isTouched || !this.isOn || !Reference.hasUnnamed) return;
    actor.isTouched = true;
    if (this.#touched.push(actor) === 1) this.#announce();
  }

  #announce(): void {
    this.index.notice();
    this.onNews?.();
  }

  holdingsOf(actor: Actor): Holdings {
    return (actor.holdings ??= new Holdings(actor));
  }

  create(actor: string): void {
    this.isOn = Reference.hasUnnamed = true;
    this.#born.push(actor);
    this.#announce();
  }

  /** With `most`, the index is of no use until a later call has written the rest. */
  write(most: number = Infinity): void {
    for (const actor of this.#born.splice(0)) this.index.create(actor);
    for (const actor of this.#touched.splice(Math.max(0, this.#touched.length - most))) this.#writeActor(actor);
    for (const key of this.#taken)
      if (this.holds.counts.has(key) && !this.#written.has(key)) this.#writeHold(key, 'add');
    this.#taken.clear();
  }

  #writeActor(actor: Actor): void {
    if (actor.isStopped) return;
    const holdings = actor.holdings ?? new Holdings(actor);
    holdings.write(this.index, this.holds);
    actor.holdings = holdings.held.size > 0 || holdings.isCondemned || actor.timeline ? holdings : undefined;
    // Not sooner, as writing its edges to a store touches it again.
    actor.isTouched = false;
    if (isCollected(actor)) this.onCollected(actor);
  }

  /** Call it at the start of a turn. By then, a reference that was on its way from one hold to another has arrived. */
  writeReleases(): void {
    for (const key of this.#released)
      if (this.#written.has(key) && !this.holds.counts.has(key)) this.#writeHold(key, 'remove');
    this.#released.clear();
  }

  #writeHold(key: string, change: 'add' | 'remove'): void {
    const [actor, label] = partsOf(key);
    this.index[change](actor, edgeFrom(this.index.holder, label));
    this.#written[change === 'add' ? 'add' : 'delete'](key);
  }
}
