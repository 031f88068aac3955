// The index of who refers to which unnamed actor. An edge is listed at its target, as the name of its holder. A tab and a
// detail may follow, where one holder has several. A holder is an actor, or else its name starts with `@`.
import { isUnnamed } from '../../core/reference.js';

/** An actor holds itself while it has a call or a reminder. */
export const BUSY = '@busy';

export const edgeFrom = (holder: string, detail: string): string => (detail ? `${holder}\t${detail}` : holder);

export function partsOf(edge: string): [holder: string, detail: string] {
  const tab = edge.indexOf('\t');
  return tab < 0 ? [edge, ''] : [edge.slice(0, tab), edge.slice(tab + 1)];
}

export const holderOf = (edge: string): string => partsOf(edge)[0];

export const isRoot = (edge: string): boolean => edge.startsWith('@') || !isUnnamed(holderOf(edge));

/** The edges into one actor, at one moment. */
export interface Holders {
  /** All of them, unless one is a root. */
  readonly edges: readonly string[];
  /** It differs after any edge has been removed. */
  readonly stamp: unknown;
  /** When the actor was spawned, by `Backend.now`. */
  readonly born: number;
}

/** The actors that are new or have lost an edge. */
export interface Suspects {
  readonly actors: readonly string[];
  /** These have been traced. One that has lost an edge again since stays a suspect. */
  clear(actors: Iterable<string>): void;
}

/** All that differs between collecting in memory and over a store. */
export interface EdgeIndex {
  /** The name under which this process holds actors. */
  readonly holder: string;
  /** Milliseconds between two rounds that start by themselves, at least. */
  readonly interval: number;

  /** The ledger has news. With a store, a commit is to follow. */
  notice(): void;
  // With a store, these are committed with what the actors have done.
  create(actor: string): void;
  add(actor: string, edge: string): void;
  remove(actor: string, edge: string): void;

  /** Removes the edges of sessions and processes that are over. Unless it is `thorough`, it may leave some for later. */
  expire(thorough: boolean): Promise<void> | undefined;
  suspects(): Promise<Suspects>;
  /** Gives nothing for an actor that has been condemned. */
  read(actors: readonly string[]): Promise<(Holders | undefined)[]>;
  /** Takes them out of the index and has each told, in one commit. Says no if one has changed since it was read. */
  condemn(actors: readonly (readonly [actor: string, holders: Holders])[]): Promise<boolean>;
  /** Some actor that was spawned by this time is condemned, and not deleted yet. */
  isFinalising(bornBy: number): Promise<boolean>;
  /** For the edge of a root that is no actor. */
  describe(edge: string): Promise<PathStep>;
}

/** One step on the path from a root to an actor, as `whyAlive` gives it. */
export interface PathStep {
  /**
   * The root is a `named` actor, a `session` that has not ended, the kept `outcome` of one that has, a `process` whose own
   * code has a reference, a `call` that is on its way, an actor that a `rollback` could give it back, or an unnamed actor that is `busy`. All later steps are `unnamed`.
   */
  readonly kind: 'named' | 'session' | 'outcome' | 'process' | 'call' | 'rollback' | 'busy' | 'unnamed';
  /** That of the actor as `Type/key`, or of the session, the process or the message. */
  readonly name: string;
}

/** For a hold of this process. */
export function stepOfHold(process: string, label: string): PathStep {
  const space = label.indexOf(' ');
  return label
    ? { kind: label.slice(0, space) as PathStep['kind'], name: label.slice(space + 1) }
    : { kind: 'process', name: process };
}
