import { substituted, variablesOf } from '../../monitor/assertions.js';
import type { Expression } from '../../monitor/format/expression.js';
import type { Update } from '../../monitor/format/update.js';
import { compute } from '../../monitor/updates.js';

type Value = number | string | boolean;

/** Strings may double in each round. */
const LONGEST_STRING = 1_000;

/** What is known, at one point of one version, of the loop variables that the two versions compute differently. */
export class Valuation {
  constructor(
    private readonly changed: ReadonlySet<string>,
    private readonly version: 'old' | 'new',
    /** Absent if no values are followed. */
    private readonly values: ReadonlyMap<string, Value> | undefined,
  ) {}

  get key(): string {
    return JSON.stringify([...(this.values ?? [])].sort());
  }

  after(updates: readonly Update[] | undefined): Valuation {
    const { changed, version, values } = this;
    if (!values || !updates) return this;
    const next = new Map(values);
    for (const update of updates.filter(({ name }) => changed.has(name))) {
      const value = compute(update, (name) => values.get(name), changed) as Value | null | undefined;
      if (value === null || value === undefined || String(value).length > LONGEST_STRING) next.delete(update.name);
      else next.set(update.name, value);
    }
    return new Valuation(changed, version, next);
  }

  /** One of these variables that the assertion reads. */
  readBy(assertion: Expression | undefined): string | undefined {
    return assertion && this.changed.size > 0
      ? variablesOf(assertion).find((name) => this.changed.has(name))
      : undefined;
  }

  get(name: string): Value | undefined {
    return this.values?.get(name);
  }

  /**
   * Each of these variables becomes its value, or else a name that the other version does not have. The role's values
   * count only for what it checks itself, since it may not keep a variable of that name in this loop.
   */
  fill(assertion: Expression, checked: Expression | undefined): Expression {
    if (this.changed.size === 0) return assertion;
    const kept = checked ? variablesOf(checked) : [];
    return substituted(assertion, (name) => {
      const value = kept.includes(name) ? this.values?.get(name) : undefined;
      if (value !== undefined) return { kind: 'literal', value };
      return this.changed.has(name) ? { kind: 'variable', name: `${this.version} ${name}` } : undefined;
    });
  }
}
