import type { EffectOptions, Effects } from './effect-options.js';
import { warn } from './platform.js';

/** Names that come from data must not fill the memory. */
const MOST_NAMES = 1000;

/** The effects that were declared in one place, over those of the place around it. */
export class Declarations {
  readonly #byName: ReadonlyMap<string, EffectOptions>;
  readonly #seen = new Set<string>();

  constructor(...layers: (Effects | undefined)[]) {
    this.#byName = new Map(layers.flatMap((effects) => Object.entries(effects ?? {})));
  }

  get(name: string): EffectOptions | undefined {
    return this.#byName.get(name);
  }

  /** A misspelt declaration would be ignored, and leave its user believing that a charge will be refunded. */
  noteCall(name: string, isDeclared: boolean): void {
    if (this.#seen.has(name) || this.#seen.size >= MOST_NAMES) return;
    this.#seen.add(name);
    const meant = [...this.#byName.keys()].find((other) => !this.#seen.has(other) && isAlike(name, other));
    if (isDeclared || meant === undefined) return;
    warn(
      `The effect ${name} is not declared, but ${meant} is. If that is a misspelling, mend it in the option \`effects\`. ` +
        `If not, declare ${name} too, with {}.`,
    );
  }
}

function isAlike(one: string, other: string): boolean {
  const [a, b] = [one.toLowerCase(), other.toLowerCase()];
  const shorter = Math.min(a.length, b.length);
  return (shorter > 3 && (a.includes(b) || b.includes(a))) || distance(a, b) <= (shorter > 3 ? 2 : 1);
}

/** How many letters have to be added, removed or replaced. */
function distance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let line = 0; line < a.length; line++) {
    const row = [line + 1];
    for (let column = 0; column < b.length; column++)
      row.push(Math.min(row[column]! + 1, above[column + 1]! + 1, above[column]! + Number(a[line] !== b[column])));
    above = row;
  }
  return above[b.length]!;
}
