import { circularDeepEqual } from 'fast-equals';
import type { Entry, Snapshot } from '../../monitor/entries.js';
import type { History } from '../../monitor/history.js';

/** An effect that a rollback undid. Its result still holds if the role is given the same inputs again. */
interface Undone {
  readonly result: unknown;
  /** The inputs from this position up to the effect: the first `count` of `inputs`. */
  readonly since: number;
  readonly inputs: readonly unknown[];
  readonly count: number;
}

/** The results of one role's effects, as far as a new run of its code can use them. */
export class EffectResults {
  #counts = new Map<string, number>();
  #kept = new Map<string, unknown>();
  readonly #undone = new Map<string, Undone>();

  /** Numbers the runs of an effect from 1. */
  next(name: string): string {
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1);
    return `${name}/${this.#counts.get(name)}`;
  }

  counts(): Snapshot['effects'] {
    return this.#counts.size > 0 ? [...this.#counts] : undefined;
  }

  recorded(key: string, history: History | undefined): { result: unknown } | undefined {
    const kept = this.#kept.has(key) ? { result: this.#kept.get(key) } : undefined;
    const undone = this.#undone.get(key);
    this.#kept.delete(key);
    this.#undone.delete(key);
    if (kept || !undone || !history || undone.since < history.base) return kept;
    const inputs = inputsOf(history.since(undone.since));
    return circularDeepEqual(inputs, undone.inputs.slice(0, undone.count)) ? undone : undefined;
  }

  beforeCut(history: History, since: number): void {
    const entries = history.since(since);
    for (const [key, earlier] of this.#undone) {
      if (earlier.since < history.base || since < history.base) this.#undone.delete(key);
      else if (earlier.since > since) {
        const before = inputsOf(entries.slice(0, earlier.since - since));
        this.#undone.set(key, {
          ...earlier,
          since,
          inputs: [...before, ...earlier.inputs],
          count: before.length + earlier.count,
        });
      }
    }
    const inputs: unknown[] = [];
    for (const entry of since < history.base ? [] : entries) {
      inputs.push(...inputsOf([entry]));
      if (entry.kind === 'effect')
        this.#undone.set(entry.key, { result: entry.result, since, inputs, count: inputs.length });
    }
  }

  restore(history: History, from: number, counts: Snapshot['effects']): void {
    const effects = history.since(from).filter((entry) => entry.kind === 'effect');
    this.#counts = new Map(counts);
    this.#kept = new Map(effects.map(({ key, result }) => [key, result]));
  }
}

function inputsOf(entries: readonly Entry[]): unknown[] {
  return entries.flatMap((entry): unknown[] => {
    if (entry.kind === 'receive') return [[entry.envelope.from, entry.envelope.label, entry.envelope.payload]];
    return entry.kind === 'cue' || entry.kind === 'switch' ? [entry] : [];
  });
}
