import type { LinkedRegion } from './machine.js';

export type VariablesSnapshot = readonly (readonly [region: number, name: string, value: unknown])[];

/** The latest value of each named payload. What a parallel branch binds is its own until the branches join. */
export class Variables {
  readonly #byRegion = new Map<number, Map<string, unknown>>();

  constructor(snapshot: VariablesSnapshot = []) {
    for (const [region, name, value] of snapshot) this.set(region, name, value);
  }

  set(region: number, name: string, value: unknown): void {
    this.#byRegion.set(region, (this.#byRegion.get(region) ?? new Map<string, unknown>()).set(name, value));
  }

  /** Whether the region itself has bound the name. */
  has({ index }: LinkedRegion, name: string): boolean {
    return this.#byRegion.get(index)?.has(name) ?? false;
  }

  get(innermost: LinkedRegion, name: string): unknown {
    for (let region: LinkedRegion | undefined = innermost; region; region = region.owner?.region) {
      const values = this.#byRegion.get(region.index);
      if (values?.has(name)) return values.get(name);
    }
    return undefined;
  }

  /** Hands the values of a region that has ended to the one around it. */
  handOver({ index, owner }: LinkedRegion): void {
    for (const [name, value] of this.#byRegion.get(index) ?? []) this.set(owner!.region.index, name, value);
    this.#byRegion.delete(index);
  }

  snapshot(): VariablesSnapshot {
    return [...this.#byRegion].flatMap(([region, values]) => [...values].map((entry) => [region, ...entry] as const));
  }
}
