import type Database from 'better-sqlite3';

/** Runs statements, and prepares each only once. */
export class Statements {
  readonly #prepared = new Map<string, Database.Statement>();

  constructor(readonly database: Database.Database) {}

  run(text: string, ...values: unknown[]): void {
    this.#prepare(text).run(...values);
  }

  all<Row>(text: string, ...values: unknown[]): Row[] {
    return this.#prepare(text).all(...values) as Row[];
  }

  /** For a statement that gives one column, and at most one row. */
  value<Value>(text: string, ...values: unknown[]): Value | undefined {
    return this.#prepare(text)
      .pluck()
      .get(...values) as Value | undefined;
  }

  /** For a statement that gives one column. */
  column<Value>(text: string, ...values: unknown[]): Value[] {
    return this.#prepare(text)
      .pluck()
      .all(...values) as Value[];
  }

  /** For a statement that gives keys and values. */
  map(text: string, ...values: unknown[]): Map<string, string> {
    return new Map(
      this.#prepare(text)
        .raw()
        .all(...values) as [string, string][],
    );
  }

  #prepare(text: string): Database.Statement {
    if (!this.#prepared.has(text)) this.#prepared.set(text, this.database.prepare(text));
    return this.#prepared.get(text)!;
  }
}
