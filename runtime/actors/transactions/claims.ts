// What a transaction can lock in one actor: its state, rows and entries of indexes, and ranges of those.
import { compareText } from '../../durability/order.js';

/** The keys between two others. */
export type Range = readonly [after: string, before: string];

/** Reads and ranges are shared with other readers. A claim on nothing still keeps plain calls out. */
export interface Claim {
  readonly whole?: true;
  /** It is granted only when no change in the actor is uncommitted. */
  readonly settled?: true;
  readonly reads?: readonly string[];
  readonly writes?: readonly string[];
  readonly ranges?: readonly Range[];
}

/** No key of a table is like it. It stands for the reminders too. */
const STATE = 'state';

export const WHOLE: Claim = { whole: true };
/** For code that cannot run again, and so must not fall with another transaction. */
export const SETTLED: Claim = { whole: true, settled: true };
export const READ_STATE: Claim = { reads: [STATE] };
export const WRITE_STATE: Claim = { writes: [STATE] };

/** A claim of more keys is made on the whole actor, so that it fits into a frame. */
const MOST_KEYS = 1000;

export const isWithin = (key: string, [after, before]: Range): boolean =>
  compareText(after, key) < 0 && compareText(key, before) < 0;

const NONE: readonly never[] = [];

/** The sum of some claims. */
export class LockSet {
  #isWhole = false;
  // Most sets need one of these at most.
  #reads: Set<string> | undefined;
  #writes: Set<string> | undefined;
  #ranges: Range[] | undefined;

  get isWhole(): boolean {
    return this.#isWhole;
  }

  add({ whole, reads = NONE, writes = NONE, ranges = NONE }: Claim): this {
    if ((this.#isWhole ||= whole === true)) return this;
    for (const key of reads) (this.#reads ??= new Set()).add(key);
    for (const key of writes) (this.#writes ??= new Set()).add(key);
    for (const range of ranges)
      if (!this.#ranges?.some(([after, before]) => after === range[0] && before === range[1]))
        (this.#ranges ??= []).push(range);
    return this;
  }

  conflictsWith({ whole, reads = NONE, writes = NONE, ranges = NONE }: Claim): boolean {
    if (this.#isWhole || whole) return true;
    const isRead = (key: string): unknown =>
      this.#reads?.has(key) || this.#ranges?.some((range) => isWithin(key, range));
    return (
      reads.some((key) => this.#writes?.has(key)) ||
      writes.some((key) => this.#writes?.has(key) || isRead(key)) ||
      ranges.some((range) => [...(this.#writes ?? NONE)].some((key) => isWithin(key, range)))
    );
  }

  get claim(): Claim {
    if (this.#isWhole) return WHOLE;
    const reads = [...(this.#reads ?? NONE)];
    const writes = [...(this.#writes ?? NONE)];
    const ranges = [...(this.#ranges ?? NONE)];
    return reads.length + writes.length + ranges.length > MOST_KEYS ? WHOLE : { reads, writes, ranges };
  }
}
