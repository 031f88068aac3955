import { allowedBy, STEP_CLOCK, type Timing } from '../../../monitor/format/timing.js';
import { ensure } from '../../collections.js';
import type { Span } from '../../diagnostics.js';
import type { Message, Rec } from '../../resolve/global.js';
import type { Variable } from './zone.js';

/** A place between two steps. Points are numbered so that only a step that repeats a loop goes to a lower one. */
export type Point = number;

/** The instant `variable + offset`, as one end of a window. */
export interface Edge {
  readonly variable: Variable;
  readonly offset: number;
  readonly strict?: boolean;
}

/** The instants that lie after all of `after` and before all of `before`. */
export interface Window {
  after: readonly Edge[];
  before: readonly Edge[];
}

/** Picks an instant in the window and gives it to each of `sets`. A run in which the window is empty stops here. */
export interface Move extends Window {
  readonly sets: readonly Variable[];
  /** Picks the first instant of a window that has no `before`. */
  readonly earliest?: boolean;
  /** The window is just one variable. */
  readonly copies?: boolean;
  readonly note?: Note;
}

export interface Step extends Move {
  readonly from: Point;
  readonly to: Point;
}

/** What a step means in the protocol, for telling a run. */
export type Note =
  | { readonly kind: 'send' | 'receive'; readonly message: Message }
  | { readonly kind: 'enter' | 'repeat'; readonly loop: Rec }
  | { readonly kind: 'event'; readonly roles: readonly string[]; readonly text: string }
  /** `restore` takes back what the role did since its last `save` at that depth. See `Cut`. */
  | { readonly kind: 'save' | 'restore'; readonly role: string; readonly depth: number };

/** Something that must hold in every run that reaches the point. */
export interface Check {
  /** For `send` and `receive`, one of the windows is not empty. For `wait`, none opens before the message is sent. */
  readonly kind: 'send' | 'receive' | 'wait';
  readonly point: Point;
  readonly span: Span;
  readonly role: string;
  /** More than one when the role chooses among them. */
  readonly messages: readonly Message[];
  readonly windows: readonly Window[];
}

/** A timed send that starts a branch of a choice, with the points on either side of it. */
export interface Option {
  readonly message: Message;
  readonly from: Point;
  readonly to: Point;
}

/** The instant that a step is picking. */
export const NOW: Variable = 0;
/** When the message that is about to be received was sent. */
export const SENT: Variable = 1;
/** When the session began. */
export const START: Variable = 2;

export const at = (variable: Variable): Edge => ({ variable, offset: 0, strict: false });

export function copy(source: Variable, sets: readonly Variable[], note?: Note): Move {
  return { after: [at(source)], before: [at(source)], copies: true, sets, note };
}

export function latest(sources: readonly Variable[], sets: readonly Variable[]): Move {
  return { after: sources.map(at), before: [], earliest: true, sets };
}

export function pass(note?: Note): Move {
  return { after: [], before: [], sets: [], note };
}

export function variablesOf({ after, before }: Window): Variable[] {
  return after.concat(before).map((edge) => edge.variable);
}

export function variablesChecked({ kind, windows }: Check): Variable[] {
  const variables = new Set(kind === 'wait' ? [SENT] : []);
  for (const window of windows) for (const variable of variablesOf(window)) variables.add(variable);
  return [...variables];
}

/**
 * A protocol as a flow graph over instants, all of which start at 0. Actions are taken in the order of the text, and
 * each role keeps a time of its own, so the many ways in which roles can interleave are never spelled out.
 */
export class Timeline {
  readonly incoming: Step[][] = [[]];
  readonly outgoing: Step[][] = [[]];
  readonly checks: Check[] = [];
  readonly options: Option[] = [];
  readonly #variables = new Map<string, Variable>();

  variable(name: string): Variable {
    return ensure(this.#variables, name, () => START + 1 + this.#variables.size);
  }

  /** When the role last acted. */
  cursor(role: string): Variable {
    return this.variable(role);
  }

  /**
   * When the role last interrupted. It can do so after its part of a block, until its next action, and so the deadline
   * of that action bounds the interrupt. Steps wait for this instant, and checks do not.
   */
  interrupted(role: string): Variable {
    return this.variable(`interrupted ${role}`);
  }

  /** When the clock was last reset. */
  clock(role: string, clock: string): Variable {
    return clock === STEP_CLOCK ? this.cursor(role) : this.variable(`${role}.${clock}`);
  }

  /** When the role may act under this timing, one window for each alternative. `within` and `after` count from `previous`. */
  windows(role: string, timing: Timing | undefined, waitsFor: readonly Variable[] = [], previous?: Variable): Window[] {
    return (allowedBy(timing) ?? [[]]).map((ranges) => {
      const after = [this.cursor(role), ...waitsFor].map(at);
      const before: Edge[] = [];
      for (const { clock, min, max } of ranges) {
        const variable = (clock === STEP_CLOCK ? previous : undefined) ?? this.clock(role, clock);
        if (min) after.push({ variable, offset: min.microseconds, strict: min.strict === true });
        if (max) before.push({ variable, offset: max.microseconds, strict: max.strict === true });
      }
      return { after, before };
    });
  }

  /** The point after all of the moves, one after another. */
  steps(from: Point, moves: readonly Move[]): Point {
    return moves.reduce((point, move) => this.step(point, move), from);
  }

  /** A new point that any one of the moves leads to. */
  step(from: Point, ...moves: Move[]): Point {
    const to = this.#point();
    for (const move of moves) this.link(from, to, move);
    return to;
  }

  /** A new point where the runs from all of the points go on. */
  join(points: readonly Point[]): Point {
    const to = this.#point();
    for (const from of points) this.link(from, to, pass());
    return to;
  }

  link(from: Point, to: Point, { after, before, sets, earliest, copies, note }: Move): void {
    const step = { from, to, after, before, sets, earliest, copies, note };
    this.outgoing[from]!.push(step);
    this.incoming[to]!.push(step);
  }

  #point(): Point {
    this.incoming.push([]);
    return this.outgoing.push([]) - 1;
  }
}
