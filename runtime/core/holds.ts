// What keeps unnamed actors alive in the memory of this process, besides other actors.
import { isError, localPrototypeOf } from '../../monitor/realms.js';
import { isUnnamed, Reference } from './reference.js';

/** Tracking costs more than walking, so it starts only at a depth that suggests a cycle. */
const SUSPICIOUS_DEPTH = 6;

/** Adds the unnamed actors that a value refers to. It looks into plain data and errors, and into no other instance. */
export function unnamedIn(value: unknown, found: Set<string> = new Set()): Set<string> {
  if (Reference.hasUnnamed) search(value, found, undefined, 0);
  return found;
}

function search(value: unknown, found: Set<string>, seen: Set<object> | undefined, depth: number): void {
  if (typeof value !== 'object' || value === null || seen?.has(value)) return;
  if (value instanceof Reference) {
    const { id } = Reference.addressOf(value);
    return void (isUnnamed(id) && found.add(id));
  }
  if (depth >= SUSPICIOUS_DEPTH) (seen ??= new Set()).add(value);
  for (const part of partsOf(value)) search(part, found, seen, depth + 1);
}

function partsOf(value: object): Iterable<unknown> {
  if (Array.isArray(value)) return value as unknown[];
  const prototype = localPrototypeOf(value);
  if (prototype === Map.prototype || prototype === Set.prototype) return value as Iterable<unknown>;
  const hasFields = prototype === Object.prototype || prototype === null || isError(value);
  return hasFields ? Object.values(value as Record<string, unknown>) : [];
}

/** For `whyAlive`: the id of a session, or the actor that could go back. Without one, it is the process's own code. */
type Label = '' | `session ${string}` | `rollback ${string}`;

/** The holds of one system. They outlast its being fenced off. */
export class Holds {
  /** By the actor and the label of the hold, with a tab between them. */
  readonly counts: Map<string, number> = new Map();
  onChange: ((key: string) => void) | undefined;
  #abandoned: FinalizationRegistry<Hold> | undefined;

  /** With an owner, it is also released when JavaScript has collected that. */
  open(label: Label = '', owner?: object): Hold {
    const hold = new Hold(this, label);
    if (owner) (this.#abandoned ??= new FinalizationRegistry((lost) => lost.release())).register(owner, hold);
    return hold;
  }

  count(key: string, step: 1 | -1): void {
    const count = (this.counts.get(key) ?? 0) + step;
    if (count === 0) this.counts.delete(key);
    else this.counts.set(key, count);
    this.onChange?.(key);
  }
}

/** Keeps some unnamed actors alive until it is released. */
export class Hold {
  readonly #actors = new Set<string>();

  constructor(
    readonly holds: Holds,
    readonly label: Label,
  ) {}

  get isEmpty(): boolean {
    return this.#actors.size === 0;
  }

  /** Does nothing for a named actor. */
  add(actor: string): this {
    if (!isUnnamed(actor) || this.#actors.has(actor)) return this;
    this.#actors.add(actor);
    this.holds.count(`${actor}\t${this.label}`, 1);
    return this;
  }

  addAllIn(value: unknown): this {
    for (const actor of unnamedIn(value)) this.add(actor);
    return this;
  }

  release(): void {
    for (const actor of this.#actors) this.holds.count(`${actor}\t${this.label}`, -1);
    this.#actors.clear();
  }
}
