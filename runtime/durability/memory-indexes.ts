import { compareText, countWhile } from './order.js';
import type { Timer } from './store.js';

export const compareTimers = (a: Timer, b: Timer): number =>
  a.due - b.due || compareText(a.unit, b.unit) || compareText(a.name, b.name);

/** Timers in the order in which they are due. */
export class TimerIndex {
  readonly #timers: Timer[] = [];

  add(timer: Timer): void {
    const place = countWhile(this.#timers, (other) => compareTimers(other, timer) < 0);
    this.#timers.splice(place, 0, timer);
  }

  delete(timer: Timer): void {
    const place = countWhile(this.#timers, (other) => compareTimers(other, timer) < 0);
    this.#timers.splice(place, 1);
  }

  due(now: number, after: Timer | undefined, limit: number): Timer[] {
    const start = after ? countWhile(this.#timers, (other) => compareTimers(other, after) <= 0) : 0;
    const end = countWhile(this.#timers, ({ due }) => due <= now);
    return this.#timers.slice(start, Math.min(end, start + limit));
  }
}

/** For each process, the units of which it owns a part. */
export class OwnerIndex {
  readonly #units = new Map<string, Set<string>>();

  add(unit: string, processes: Iterable<string>): void {
    for (const process of processes) this.#units.set(process, (this.#units.get(process) ?? new Set()).add(unit));
  }

  delete(unit: string, processes: Iterable<string>): void {
    for (const process of processes) {
      const units = this.#units.get(process);
      if (units?.delete(unit) && units.size === 0) this.#units.delete(process);
    }
  }

  ownedBy(matches: (process: string) => boolean): Set<string> {
    return new Set([...this.#units].flatMap(([process, units]) => (matches(process) ? [...units] : [])));
  }
}
