import type { EffectOptions, Effects } from './effect-options.js';
import { warn } from './platform.js';

/** Names that come from data must not fill the memory. */
const MOST_NAMES = 1000;

/** The effects that were declared in one place, over those of the place around it. */
export class Declarations {
  readonly #byName: ReadonlyMap<string, EffectOptions>;
  readonly #innermost: readonly string[];
  readonly #seen = new Set<string>();
  /** The effects that ran with no declaration, and were not warned of. */
  readonly #undeclared: string[] = [];

  constructor(...layers: (Effects | undefined)[]) {
    this.#byName = new Map(layers.flatMap((effects) => Object.entries(effects ?? {})));
    this.#innermost = layers.length > 1 ? Object.keys(layers.at(-1) ?? {}) : [];
  }

  get(name: string): EffectOptions | undefined {
    return this.#byName.get(name);
  }

  /** A misspelt declaration would be ignored, and leave its user believing that a charge will be refunded. */
  noteCall(name: string, isDeclared: boolean): void {
    if (this.#seen.has(name) || this.#seen.size >= MOST_NAMES) return;
    this.#seen.add(name);
    if (isDeclared) return;
    const meant = [...this.#byName.keys()].find((other) => !this.#seen.has(other) && isAlike(name, other));
    if (meant === undefined) this.#undeclared.push(name);
    else warnOfMismatch([name], [meant]);
  }

  /** When a session has completed: one of its own declarations that was never used may be meant for another name. */
  noteCompletion(): void {
    const unused = this.#innermost.filter((name) => !this.#seen.has(name));
    if (unused.length > 0 && this.#undeclared.length > 0) warnOfMismatch(this.#undeclared, unused);
  }
}

function warnOfMismatch(undeclared: readonly string[], unused: readonly string[]): void {
  const [ran, declared] = [undeclared.join(', '), unused.join(', ')];
  warn(
    `The option \`effects\` declares ${declared}, which has not run, and not ${ran}, which has. ` +
      `If a name is misspelt, mend it. If not, declare ${ran} too, with {}.`,
    'SCRIBBLE_EFFECT_NAME',
  );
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
