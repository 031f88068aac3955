// What the code of an actor with tables is written against.
import type { Plays } from '../../core/actor-types.js';

declare const ROW: unique symbol;

/** The fields of a row. Where its type is not given, any name is one. */
export type FieldOf<Row> = unknown extends Row ? string : keyof Row & string;

/** What a field of a row holds. */
export type ValueOf<Row, Field> = Field extends keyof Row ? NonNullable<Row[Field]> : unknown;

/** One entry of `tables` in the definition of an actor. */
export interface TableDefinition<Row = unknown> {
  /** The fields by which rows can be found. */
  readonly indexes?: readonly string[];
  /** Gives a row of this table when the row that it follows changes, or is first followed. By default it is a copy. */
  onUpdate?(leader: never, own: Row | undefined): Row;
  /** Exists only in the types. */
  readonly [ROW]?: Row;
}

/** A row with its key. */
export interface TableEntry<Row = unknown> {
  /** The key that it was put under. */
  readonly key: string;
  /** A copy of the row. */
  readonly row: Row;
}

/** A part of the result of a search. */
export interface Page<Row = unknown> {
  /** The most entries that it has. By default it has all. */
  readonly limit?: number;
  /** The last entry of the page before. */
  readonly after?: TableEntry<Row> | null | undefined;
}

/** Which rows `range` gives. What is left out has no bound. */
export interface RangeOptions<Row = unknown, Field = string, Value = unknown> extends Page<Row> {
  /** The field that the bounds and the order go by. By default they go by the key. */
  readonly index?: Field;
  /** The least value, which is in the range. */
  readonly from?: Value;
  /** The first value that is past the range. */
  readonly to?: Value;
  /** Stands for the range of all strings that start with it. */
  readonly prefix?: string;
}

/** The row that another is to follow. */
export interface LeaderRow {
  /** The actor that has it. */
  readonly actor: Plays<never>;
  /** The name of its table. */
  readonly table: string;
  /** Its key. */
  readonly key: string;
}

/** In what a row follows another. */
export interface FollowOptions {
  /** It changes with its leader. Default true. */
  readonly updates?: boolean;
  /** It is deleted with its leader, and else stays as it is and follows no more. Default true. */
  readonly deletes?: boolean;
}

/** A table as a query sees it. */
export interface ReadonlyTable<Row = unknown> {
  /** A copy of the row with this key, if there is one. */
  get(key: string): Promise<Row | undefined>;
  /** The rows whose indexed field has this value, in the order of their keys. */
  find<Field extends FieldOf<Row>>(
    index: Field,
    value: ValueOf<Row, Field>,
    page?: Page<Row>,
  ): Promise<TableEntry<Row>[]>;
  /** The rows in a range of keys, in ascending order. */
  range(options?: RangeOptions<Row, undefined, string>): Promise<TableEntry<Row>[]>;
  /** The rows in a range of an indexed field, in ascending order. */
  range<Field extends FieldOf<Row>>(options: RangeOptions<Row, Field, ValueOf<Row, Field>>): Promise<TableEntry<Row>[]>;
}

/** A table as a method sees it. Its changes are committed with the call, or with the transaction. */
export interface Table<Row = unknown> extends ReadonlyTable<Row> {
  /** Adds or replaces a row. */
  put(key: string, row: Row): Promise<void>;
  /** Says whether there was such a row. */
  delete(key: string): Promise<boolean>;
  /** From now on, a change of the leader reaches this row in the same transaction. It needs a transaction itself. */
  follow(key: string, leader: LeaderRow, options?: FollowOptions): Promise<void>;
  /** The row stays as it is, and follows no more. */
  unfollow(key: string): Promise<void>;
}

/** By name, the type of the rows of each of these tables. */
export type RowsOf<Definitions> = {
  [Name in keyof Definitions]: Definitions[Name] extends TableDefinition<infer Row> ? Row : unknown;
};
