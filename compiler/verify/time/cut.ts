import { ensure } from '../../collections.js';
import type { Block } from '../../resolve/global.js';
import { messagesIn, timedEnds } from './contents.js';
import { at, copy, type Move, pass, type Point, type Timeline, type Window } from './timeline.js';
import type { Variable } from './zone.js';

/** Where some roles go round a loop, and the others have no more to do for now. */
export interface Stay {
  readonly point: Point;
  readonly busy: readonly string[];
}

export interface Cause {
  /** What happens, for telling a run. */
  readonly text: string;
  /** One of these must have entered the block by then. */
  readonly by: readonly string[];
}

/**
 * Cuts a block short for all of its roles at one instant, as an interrupt or the news of a crash does.
 *
 * Roles are then at different places in the text, and listing those combinations would take exponential time. So the
 * block runs on as if nothing had happened, and before any action a role may save its clocks with an instant at which
 * it was waiting for that action. `leave` keeps the runs in which the roles all saved the same instant, and gives each
 * role its saved clocks back.
 */
export class Cut {
  /** The loops of the block that have a way out. Time can close that, so a run may have to be cut short in them. */
  readonly loops: Stay[] = [];
  readonly roles: ReadonlySet<string>;
  readonly #clocks = new Map<string, Set<string>>();

  constructor(
    private readonly timeline: Timeline,
    private readonly depth: number,
    roles: readonly string[],
    blocks: readonly Block[],
  ) {
    this.roles = new Set(roles);
    for (const { role, timing } of timedEnds(blocks.flatMap(messagesIn))) {
      for (const clock of timing.resets ?? []) ensure(this.#clocks, role, () => new Set()).add(clock);
    }
  }

  enter(from: Point): Point {
    const moves = [...this.roles].flatMap((role) => [
      copy(this.timeline.cursor(role), [this.#own('entered', role), this.#own('saved', role)]),
      ...this.#save(role),
    ]);
    return this.timeline.steps(from, moves);
  }

  /** The role may be cut short between its last action and `until`, or at any later time if that is not given. */
  mayLeave(from: Point, role: string, until?: Variable): Point {
    const { timeline } = this;
    const waiting = { after: [at(timeline.cursor(role))], before: until === undefined ? [] : [at(until)] };
    const saved = timeline.steps(from, [{ ...waiting, sets: [this.#own('saved', role)] }, ...this.#save(role)]);
    return timeline.join([from, saved]);
  }

  /** A `finished` role may instead have done its part and gone on. The `crashed` roles may be anywhere. */
  leave(
    from: Point,
    causes: readonly Cause[],
    how: { finished?: readonly string[]; crashed?: readonly string[] } = {},
  ): Point {
    const { timeline, depth } = this;
    const instant = this.#own('cut', '');
    const roles = [...this.roles];
    const finished = new Set(how.finished);
    const happens = ({ text, by }: Cause): Move[] =>
      by.map((role) => ({
        after: [at(this.#own('entered', role))],
        before: [],
        sets: finished.has(role) ? [instant, timeline.interrupted(role)] : [instant],
        note: { kind: 'event', roles, text },
      }));

    let point = timeline.step(from, ...causes.flatMap(happens));
    for (const role of roles) {
      const cursor = timeline.cursor(role);
      const saved = at(this.#own('saved', role));
      const wasWaiting: Window = { after: [saved, at(instant)], before: [saved, at(instant)] };
      const entersLater: Window = { after: [saved, at(instant)], before: [at(this.#own('entered', role))] };
      const sets = [cursor, timeline.interrupted(role)];
      const note = { kind: 'restore', role, depth } as const;
      const ways = how.crashed?.includes(role)
        ? [copy(instant, sets, note)]
        : [wasWaiting, entersLater].map((window) => ({ ...window, sets, note }));
      const restores = this.#pairs(role).map(([clock, savedClock]) => copy(savedClock, [clock]));
      const left = timeline.steps(timeline.step(point, ...ways), restores);
      const done = { after: [at(cursor)], before: [at(instant)], sets: [] };
      point = finished.has(role) ? timeline.join([timeline.step(point, done), left]) : left;
    }
    return point;
  }

  /** Where the role's clock is kept while the block runs on. */
  savedClock(role: string, clock: string): Variable {
    return this.#own(`saved ${clock}`, role);
  }

  #save(role: string): Move[] {
    const copies = this.#pairs(role).map(([clock, savedClock]) => copy(clock, [savedClock]));
    return [...copies, pass({ kind: 'save', role, depth: this.depth })];
  }

  #pairs(role: string): [clock: Variable, saved: Variable][] {
    const clocks = [...(this.#clocks.get(role) ?? [])];
    return clocks.map((clock) => [this.timeline.clock(role, clock), this.savedClock(role, clock)]);
  }

  #own(what: string, role: string): Variable {
    return this.timeline.variable(`${what} ${this.depth} ${role}`);
  }
}
