import { type Point, type Step, type Timeline, variablesChecked, variablesOf } from './timeline.js';
import type { Variable } from './zone.js';

/** Which variables can still matter at each point. Zones hold no others, so they stay small however many roles act. */
export class Liveness {
  /** A set of variables for each point, one bit each. */
  readonly #live: bigint[];

  constructor({ outgoing, checks }: Timeline) {
    const live = (this.#live = outgoing.map(() => 0n));
    for (const check of checks) live[check.point]! |= bitsOf(variablesChecked(check));

    const loops = outgoing.some((steps) => steps.some((step) => step.to <= step.from));
    for (let changed = true; changed; changed &&= loops) {
      changed = false;
      for (let point = outgoing.length - 1; point >= 0; point--) {
        const before = live[point];
        for (const step of outgoing[point]!) live[point]! |= liveBefore(step, live[step.to]!);
        changed ||= live[point] !== before;
      }
    }
  }

  at(point: Point): Variable[] {
    return variablesIn(this.#live[point]!);
  }

  isLive(variable: Variable, point: Point): boolean {
    return (this.#live[point]! & bitOf(variable)) !== 0n;
  }

  /** The variables that the step sets and that matter afterwards. */
  liveSets({ sets, to }: Step): Variable[] {
    return sets.filter((variable) => this.isLive(variable, to));
  }

  /** The variables that stop mattering with the step. */
  dying({ from, to }: Step): Variable[] {
    return variablesIn(this.#live[from]! & ~this.#live[to]!);
  }
}

function liveBefore(step: Step, liveAfter: bigint): bigint {
  const kept = liveAfter & ~bitsOf(step.sets);
  const canStop = step.before.length > 0 && !step.copies;
  return canStop || kept !== liveAfter ? kept | bitsOf(variablesOf(step)) : kept;
}

function bitsOf(variables: readonly Variable[]): bigint {
  return variables.reduce((bits, variable) => bits | bitOf(variable), 0n);
}

const bitOf = (variable: Variable): bigint => 1n << BigInt(variable);

function variablesIn(bits: bigint): Variable[] {
  const variables: Variable[] = [];
  if (bits === 0n) return variables;
  const digits = bits.toString(2);
  for (let i = digits.indexOf('1'); i >= 0; i = digits.indexOf('1', i + 1)) variables.push(digits.length - 1 - i);
  return variables;
}
