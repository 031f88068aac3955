/** Stands for an instant, such as the last reset of a clock. */
export type Variable = number;

/** A limit on a difference of instants: `2c + 1` for `≤ c` and `2c` for `< c`, so that tighter is smaller. */
export type Bound = number;

export const boundOf = (microseconds: number, strict = false): Bound => 2 * microseconds + (strict ? 0 : 1);
export const microsecondsOf = (bound: Bound): number => Math.floor(bound / 2);
export const isStrict = (bound: Bound): boolean => (bound & 1) === 0;

const ZERO = boundOf(0);
const plus = (a: Bound, b: Bound): Bound => a + b - ((a | b) & 1);

/** Two bounds of this size still add up exactly. It is a little over 71 years. */
const LARGEST = 2 ** 52;

export class ZoneOverflow extends RangeError {}

function exact(bound: Bound): Bound {
  if (Math.abs(bound) > LARGEST && bound !== Infinity) throw new ZoneOverflow();
  return bound;
}

/**
 * A convex set of timings, kept as a difference-bound matrix in which every bound is as tight as the others imply.
 * Variables that are known to be equal share a slot, and one that the zone does not hold is unconstrained.
 */
export class Zone {
  readonly #slots = new Map<Variable, number>();
  /** How many variables share each slot. */
  readonly #users: number[] = [];
  readonly #free: number[] = [];
  /** `rows[i][j]` bounds slot `i` minus slot `j`. */
  readonly #rows: Bound[][] = [];

  /** The zone in which all the variables are the same instant. */
  static together(variables: Iterable<Variable>): Zone {
    const zone = new Zone();
    const slot = zone.#allocate();
    for (const variable of variables) zone.#bind(variable, slot);
    return zone;
  }

  get variables(): Variable[] {
    return [...this.#slots.keys()];
  }

  get variableCount(): number {
    return this.#slots.size;
  }

  /** The side of the matrix. */
  get size(): number {
    return this.#rows.length;
  }

  has(variable: Variable): boolean {
    return this.#slots.has(variable);
  }

  /** The bound on `a - b`. */
  bound(a: Variable, b: Variable): Bound {
    return this.#at(this.#slots.get(a), this.#slots.get(b));
  }

  /** Whether `a - b` can be within `bound`. */
  allows(a: Variable, b: Variable, bound: Bound): boolean {
    return plus(exact(bound), this.bound(b, a)) >= ZERO;
  }

  /** Requires `a - b` to be within `bound`. Returns false, and the zone is then of no use, if nothing is left. */
  constrain(a: Variable, b: Variable, bound: Bound): boolean {
    const i = this.#slotOf(a);
    const j = this.#slotOf(b);
    const fromA = this.#rows[i]!;
    const fromB = this.#rows[j]!;
    if (exact(bound) >= fromA[j]!) return true;
    if (plus(bound, fromB[i]!) < ZERO) return false;

    // Only paths through the new edge can get shorter, so constraining a new variable takes linear time.
    const targets: number[] = [];
    for (let k = 0; k < fromB.length; k++) if (plus(bound, fromB[k]!) < fromA[k]!) targets.push(k);
    for (const row of this.#rows) {
      const toB = plus(row[i]!, bound);
      if (toB >= row[j]!) continue;
      for (const k of targets) row[k] = exact(Math.min(row[k]!, plus(toB, fromB[k]!)));
    }
    return true;
  }

  /** Requires `a - b` to be within `bound` for at least one pair, and keeps the hull. `a` must have no upper bound. */
  constrainByAny(a: Variable, pairs: readonly (readonly [b: Variable, bound: Bound])[]): void {
    const others = pairs.map(([b, bound]) => ({ slot: this.#slotOf(b), bound }));
    const i = this.#slotOf(a);
    const row = this.#rows[i]!;
    for (let k = 0; k < row.length; k++) {
      let loosest = -Infinity;
      for (const { slot, bound } of others) loosest = Math.max(loosest, plus(bound, this.#rows[slot]![k]!));
      if (k !== i) row[k] = exact(loosest);
    }
  }

  /** Adds what `other` says about this zone's variables. Returns false if nothing is left. */
  meet(other: Zone): boolean {
    const shared = this.variables.filter((variable) => other.has(variable));
    return shared.every((a) => shared.every((b) => this.constrain(a, b, other.bound(a, b))));
  }

  assign(target: Variable, source: Variable): void {
    if (target === source) return;
    const slot = this.#slotOf(source);
    this.forget(target);
    this.#bind(target, slot);
  }

  forget(variable: Variable): void {
    const slot = this.#slots.get(variable);
    if (slot === undefined) return;
    this.#slots.delete(variable);
    if (--this.#users[slot]! === 0) this.#free.push(slot);
  }

  /** A copy, or with `variables` one that says nothing about any others. */
  copy(variables: Iterable<Variable> = this.#slots.keys()): Zone {
    return this.#combine(this, variables, (bound) => bound);
  }

  includes(other: Zone): boolean {
    const { mine, theirs } = this.#align(other, this.#slots.keys());
    return mine.every((i, p) => mine.every((j, q) => p === q || other.#at(theirs[p], theirs[q]) <= this.#at(i, j)));
  }

  /** The smallest zone that includes both. */
  hull(other: Zone): Zone {
    return this.#combine(other, this.#slots.keys(), Math.max);
  }

  /** Like `hull`, but drops each bound that `other` exceeds. The bounds that remain may imply some of those again. */
  widen(other: Zone): Zone {
    return this.#combine(other, this.#slots.keys(), (mine, theirs) => (theirs > mine ? Infinity : mine));
  }

  /** Makes every bound as tight as the others imply (Floyd and Warshall). */
  tighten(): void {
    for (const [k, onward] of this.#rows.entries()) {
      for (const row of this.#rows) {
        const toK = row[k]!;
        if (toK === Infinity) continue;
        for (let j = 0; j < row.length; j++) row[j] = exact(Math.min(row[j]!, plus(toK, onward[j]!)));
      }
    }
  }

  #combine(other: Zone, variables: Iterable<Variable>, pick: (mine: Bound, theirs: Bound) => Bound): Zone {
    const zone = new Zone();
    const { mine, theirs } = this.#align(other, variables, (variable, slot) => zone.#bind(variable, slot));
    for (let p = 0; p < mine.length; p++) {
      const row: Bound[] = [];
      for (let q = 0; q < mine.length; q++) {
        row.push(p === q ? ZERO : pick(this.#at(mine[p], mine[q]), other.#at(theirs[p], theirs[q])));
      }
      zone.#rows.push(row);
    }
    return zone;
  }

  /** Groups the variables that share a slot in both zones, and lists the slots of each group. */
  #align(other: Zone, variables: Iterable<Variable>, visit?: (variable: Variable, group: number) => void) {
    const groups = new Map<number, number>();
    const mine: number[] = [];
    const theirs: (number | undefined)[] = [];
    for (const variable of variables) {
      const slot = this.#slots.get(variable);
      if (slot === undefined) continue;
      const theirSlot = other.#slots.get(variable);
      const key = theirSlot === undefined ? -1 - variable : slot * other.size + theirSlot;
      if (!groups.has(key)) {
        groups.set(key, mine.length);
        mine.push(slot);
        theirs.push(theirSlot);
      }
      visit?.(variable, groups.get(key)!);
    }
    return { mine, theirs };
  }

  #at(i: number | undefined, j: number | undefined): Bound {
    return i === undefined || j === undefined ? Infinity : this.#rows[i]![j]!;
  }

  #slotOf(variable: Variable): number {
    return this.#slots.get(variable) ?? this.#bind(variable, this.#allocate());
  }

  #bind(variable: Variable, slot: number): number {
    this.#slots.set(variable, slot);
    this.#users[slot] = (this.#users[slot] ?? 0) + 1;
    return slot;
  }

  #allocate(): number {
    const slot = this.#free.pop() ?? this.#rows.push([]) - 1;
    const own = this.#rows[slot]!;
    for (let k = 0; k < this.size; k++) own[k] = Infinity;
    for (const row of this.#rows) row[slot] = Infinity;
    own[slot] = ZERO;
    return slot;
  }
}
