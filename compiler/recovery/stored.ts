import type { Interaction, Protocol } from '../../monitor/format/protocol.js';
import { faultFinder } from '../../monitor/json-schema/index.js';
import type { Keywords } from '../../monitor/json-schema/schema.js';
import type { Explanation } from '../../monitor/recovery/explain.js';
import type { Row } from '../../monitor/recovery/table.js';

const TABLE_VERSION = 1;

/** What `recovery --format json` prints, and what users commit. */
interface StoredTables {
  /** Absent means 1. */
  readonly version?: number;
  readonly tables: readonly StoredTable[];
}

export interface StoredTable {
  readonly protocol: string;
  /** `retry` where the failed role only ever replays alone. Absent means `protocol`. */
  readonly strategy?: 'protocol' | 'retry';
  readonly interactions: readonly StoredInteraction[];
  readonly rows: readonly StoredRow[];
}

export type StoredInteraction = Pick<Interaction, 'id' | 'from' | 'to' | 'label' | 'line' | 'file'>;

export interface StoredRow {
  readonly role: string;
  readonly at: number;
  readonly resets: Readonly<Record<string, number>>;
  readonly explanations?: readonly Explanation[];
}

export function storedTable({ name, recovery, interactions }: Protocol, rows: readonly Row[]): StoredTable {
  return {
    protocol: name,
    strategy: recovery?.alone ? 'retry' : 'protocol',
    interactions: interactions.map(({ column: _, ...interaction }) => interaction),
    rows: rows.map(({ role, at, resets }) => ({ role, at, resets: Object.fromEntries(resets) })),
  };
}

/** One line for each interaction and each row, so that a change reads well in a diff. */
export function tablesJson(tables: readonly StoredTable[]): string {
  const list = (items: readonly unknown[]): string =>
    `[${items.map((item) => `\n        ${JSON.stringify(item)}`).join(',')}\n      ]`;
  const texts = tables.map((table) => {
    const fields = Object.entries(table).map(
      ([name, value]) => `      "${name}": ${Array.isArray(value) ? list(value) : JSON.stringify(value)}`,
    );
    return `\n    {\n${fields.join(',\n')}\n    }`;
  });
  return `{\n  "version": ${TABLE_VERSION},\n  "tables": [${texts.join(',')}\n  ]\n}\n`;
}

const text: Keywords = { type: 'string' };
const id: Keywords = { type: 'integer', minimum: 1 };
const listOf = (properties: Record<string, Keywords>): Keywords => ({
  type: 'array',
  items: { type: 'object', required: Object.keys(properties), properties },
});

const SCHEMA: Keywords = {
  type: 'object',
  required: ['tables'],
  properties: {
    version: id,
    tables: listOf({
      protocol: text,
      interactions: listOf({ id, from: text, to: text, label: text }),
      rows: listOf({ role: text, at: id, resets: { type: 'object', additionalProperties: id } }),
    }),
  },
};

const faultInShape = faultFinder(SCHEMA, 'the value at #');

/** The tables of a stored file, or what is wrong with it. */
export function parseTables(json: string): readonly StoredTable[] | string {
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch (error) {
    return (error as Error).message;
  }
  const version = (value as Partial<StoredTables> | null)?.version;
  if (typeof version === 'number' && version > TABLE_VERSION) {
    return `it has version ${version}, and this scribble-ts reads up to version ${TABLE_VERSION}`;
  }
  const fault = faultInShape(value);
  if (fault) return fault;
  const { tables } = value as StoredTables;
  if (new Set(tables.map(({ protocol }) => protocol)).size < tables.length) return 'it has two tables for one protocol';
  return tables.map(faultOf).find((fault) => fault !== undefined) ?? tables;
}

function faultOf({ protocol, interactions, rows }: StoredTable): string | undefined {
  if (interactions.some(({ id }, index) => id !== index + 1)) {
    return `the interactions of ${protocol} are not numbered from 1, in order`;
  }
  const seen = new Set<string>();
  for (const { role, at, resets } of rows) {
    const row = `the row of ${protocol} for ${role} at ${at}`;
    const missing = [at, ...Object.values(resets)].find((id) => id > interactions.length);
    if (missing !== undefined) return `${row} names interaction ${missing}, which does not exist`;
    if (seen.size === seen.add(row).size) return `${row} is there twice`;
  }
  return undefined;
}
