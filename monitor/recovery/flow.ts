import type { LoopStep, ParallelStep, RecoveryStep, ScopeStep } from '../format/recovery.js';

/** A place in the runs of a protocol. */
export interface Point {
  readonly index: number;
  /** At a `join`, parallel branches meet. At a `junction`, alternatives do. */
  readonly kind: 'exchange' | 'checkpoint' | 'junction' | 'join';
  /** The interactions of an exchange: one, or the copies of an interrupt. */
  readonly ids: readonly number[];
  readonly before: Point[];
  readonly after: Point[];
  /** It lies on the way to the failure. */
  readonly past: boolean;
  /** The failed role cannot have come this far, although the way here goes round the failure. */
  readonly halts: boolean;
}

/** The points of a parallel branch are those from `first` to `last`. */
export interface Branch {
  readonly first: Point;
  readonly last: Point;
}

/** The start comes first, and only the edges that close a loop lead to an earlier point. */
export interface Flow {
  readonly points: readonly Point[];
  readonly forks: readonly (readonly Branch[])[];
  readonly failure: Point | undefined;
}

/**
 * The control flow of the runs that pass through the interaction `failedAt`, or of all runs. Loops are unrolled around
 * it, so that the rounds before the failure, its own round and the later ones are told apart.
 */
export function flowOf(steps: readonly RecoveryStep[], failedAt?: number): Flow {
  const unroller = new Unroller(failedAt);
  unroller.block(steps, unroller.add('junction', []), failedAt !== undefined);
  return unroller;
}

export function blocksOf(step: RecoveryStep): readonly (readonly RecoveryStep[])[] {
  if (typeof step !== 'object' || 'continue' in step) return [];
  if ('choice' in step) return step.choice;
  if ('par' in step) return step.par;
  return ['loop' in step ? step.loop : step.scope];
}

const idsByStep = new WeakMap<object, readonly [first: number, last: number]>();

/** The least and the greatest id inside a step. Ids follow the text, so few others lie between. */
export function idRange(step: RecoveryStep): readonly [first: number, last: number] {
  if (typeof step === 'number') return [step, step];
  if (step === 'checkpoint') return [Infinity, 0];
  let range = idsByStep.get(step);
  if (!range) {
    const inner = [...blocksOf(step), ...('scope' in step ? step.interrupts : [])].flat().map(idRange);
    range = inner.reduce(([first, last], [from, to]) => [Math.min(first, from), Math.max(last, to)], [Infinity, 0]);
    idsByStep.set(step, range);
  }
  return range;
}

type Exit = Point | undefined;

/** Each method takes the point before a step and gives the one after it. `aimed` means: on the way to the failure. */
class Unroller implements Flow {
  readonly points: Point[] = [];
  readonly forks: Branch[][] = [];
  failure: Point | undefined;
  #past: boolean;
  /** For each loop around: what becomes of a point that goes back to its head. */
  readonly #loops: ((from: Point) => void)[] = [];
  /** The points at which the innermost scope can be interrupted. */
  #interruptible: Point[] | undefined;
  /** Within parallel branches and scopes, roles may be rounds apart when a rollback reaches them. */
  #concurrent = 0;

  constructor(private readonly failedAt: number | undefined) {
    this.#past = failedAt !== undefined;
  }

  add(kind: Point['kind'], before: readonly Point[], ids: readonly number[] = [], halts = false): Point {
    const point = { index: this.points.length, kind, ids, before: [], after: [], past: this.#past, halts };
    for (const earlier of before) connect(earlier, point);
    this.points.push(point);
    this.#interruptible?.push(point);
    return point;
  }

  block(steps: readonly RecoveryStep[], entry: Point, aimed: boolean): Exit {
    let at: Exit = entry;
    for (const step of steps) {
      // No run gets past a `continue`, but a row is still asked for what stands there.
      at = this.#step(step, at ?? entry, aimed && !this.failure);
    }
    return at;
  }

  #step(step: RecoveryStep, entry: Point, aimed: boolean): Exit {
    if (typeof step === 'number') return this.#exchange([step], entry, aimed);
    if (step === 'checkpoint') return this.add('checkpoint', [entry]);
    if ('continue' in step) return void this.#loops.at(-1 - step.continue)!(entry);
    if ('loop' in step) return aimed ? this.#round(step, entry) : this.#loop(step, [entry]).exit;
    if ('par' in step) return this.#parallel(step, entry, aimed && this.#holdsFailure([step]));
    if ('scope' in step) return this.#scope(step, entry, aimed && this.#holdsFailure([step]));
    const taken = aimed ? step.choice.find((branch) => this.#holdsFailure(branch)) : undefined;
    return this.#meet((taken ? [taken] : step.choice).map((branch) => this.block(branch, entry, aimed)));
  }

  #exchange(ids: readonly number[], entry: Point, aimed: boolean): Point {
    if (!aimed || !ids.includes(this.failedAt!)) return this.add('exchange', [entry], ids);
    this.#past = false;
    return (this.failure = this.add('exchange', [entry], ids));
  }

  /** Any number of rounds. The roles outside an endless loop go on from its head. */
  #loop({ loop }: LoopStep, entries: readonly Point[]): { head: Point; exit: Point } {
    const head = this.add('checkpoint', entries);
    this.#loops.push((from) => connect(from, head));
    const exit = this.block(loop, head, false) ?? head;
    this.#loops.pop();
    return { head, exit };
  }

  /** The round in which the failure lies, or the last one before it. Its head keeps a rollback from the earlier ones. */
  #round(step: LoopStep, entry: Point): Exit {
    const head = this.add('checkpoint', [this.#concurrent > 0 ? this.#loop(step, [entry]).head : entry]);
    const again: Point[] = [];
    this.#loops.push((from) => void (this.failure && again.push(from)));
    const exit = this.block(step.loop, head, true);
    this.#loops.pop();
    return this.#meet([exit, again.length > 0 ? this.#loop(step, again).exit : undefined]) ?? head;
  }

  #parallel({ par }: ParallelStep, entry: Point, holdsFailure: boolean): Point {
    this.#concurrent++;
    const branches = par.map((steps) => {
      const aimed = holdsFailure && this.#holdsFailure(steps);
      if (holdsFailure) this.#past = aimed;
      const first = this.add('junction', [entry]);
      return { first, last: this.add('junction', [this.block(steps, first, aimed) ?? first]) };
    });
    this.#concurrent--;
    if (holdsFailure) this.#past = false;
    this.forks.push(branches);
    const ends = branches.map(({ last }) => last);
    return this.add('join', ends);
  }

  #scope({ scope, interrupts }: ScopeStep, entry: Point, holdsFailure: boolean): Point {
    const inBody = holdsFailure && this.#holdsFailure(scope);
    if (holdsFailure) this.#past = inBody;
    const outer = this.#interruptible;
    const inside = (this.#interruptible = [entry]);
    this.#concurrent++;
    const end = this.block(scope, entry, inBody);
    this.#concurrent--;
    this.#interruptible = outer;
    const interrupted = this.add('junction', inside, [], holdsFailure);
    const exits = interrupts.map((ids) => this.#exchange(ids, interrupted, holdsFailure));
    return this.add('junction', end ? [end, ...exits] : exits, [], holdsFailure);
  }

  #meet(exits: readonly Exit[]): Exit {
    const live = exits.filter((exit) => exit !== undefined);
    return live.length > 1 ? this.add('junction', live) : live[0];
  }

  #holdsFailure(steps: readonly RecoveryStep[]): boolean {
    return steps.some((step) => {
      const [first, last] = idRange(step);
      if (this.failedAt! < first || last < this.failedAt!) return false;
      // The openings of a race stand together, although the text has its branches between them.
      return (
        typeof step !== 'object' || !('par' in step || 'choice' in step) || this.#holdsFailure(blocksOf(step).flat())
      );
    });
  }
}

function connect(from: Point, to: Point): void {
  from.after.push(to);
  to.before.push(from);
}

/** `starts` and every point that `next` leads to from them, nearest first. */
export function spread(starts: Iterable<Point>, next: (point: Point) => readonly Point[]): Set<Point> {
  const found = new Set(starts);
  for (const point of found) for (const other of next(point)) found.add(other);
  return found;
}
