/** So many pairs are kept when the table is pruned, and it grows to twice that. */
const PAIRS = 8192;
/** What is left of a count after each heartbeat. */
const DECAY = 0.9;

interface Tally {
  count: number;
  /** The most that the pair can have had when it was not in the table. */
  missed: number;
}

/**
 * The heaviest pairs of actors, by their recent messages. As in Space-Saving, a newcomer inherits the count of those that
 * were evicted, so a heavy pair gets in however late it begins. They are evicted many at a time, which needs no heap.
 */
export class Traffic {
  #pairs = new Map<string, Tally>();
  #evicted = 0;

  /** The partner is an actor, or `@` and a process. */
  count(actor: string, partner: string): void {
    if (actor === partner) return;
    const key = actor < partner ? `${actor}\t${partner}` : `${partner}\t${actor}`;
    const tally = this.#pairs.get(key);
    if (tally) return void tally.count++;
    if (this.#pairs.size === 2 * PAIRS) this.#prune();
    this.#pairs.set(key, { count: 1, missed: this.#evicted });
  }

  #prune(): void {
    const most = ([, { count, missed }]: [string, Tally]): number => count + missed;
    const sorted = [...this.#pairs].sort((a, b) => most(b) - most(a));
    this.#evicted = most(sorted[PAIRS]!);
    this.#pairs = new Map(sorted.slice(0, PAIRS));
  }

  decay(): void {
    this.#evicted *= DECAY;
    for (const [key, tally] of this.#pairs) {
      tally.missed *= DECAY;
      if ((tally.count *= DECAY) < 0.5) this.#pairs.delete(key);
    }
  }

  /** Those that have had at least so many messages for certain, the heaviest first. */
  pairs(least: number): [one: string, other: string, count: number][] {
    const heavy = [...this.#pairs].filter(([, { count }]) => count >= least).sort(([, a], [, b]) => b.count - a.count);
    return heavy.map(([key, { count }]) => [...(key.split('\t') as [string, string]), count]);
  }
}
