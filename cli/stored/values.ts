// Users' values from a store, as people read them. The caller makes the text printable.
import { inspect } from 'node:util';

const LONGEST_VALUE = 200;
const MOST_LINES = 200;

export const clipped = (text: string): string =>
  text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE).replace(/[\ud800-\udbff]$/, '')}…` : text;

/** On one line, and cut short. */
export function valuesText(values: readonly unknown[]): string {
  const options = { breakLength: Infinity, compact: true, depth: 4, maxArrayLength: 20, maxStringLength: 1000 };
  return clipped(values.map((value) => inspect(withShortReferences(value), options)).join(', '));
}

/** With room for most of a value. */
export function valueLines(value: unknown): string[] {
  const lines = inspect(withShortReferences(value), { breakLength: 100, depth: 8, maxStringLength: 1000 }).split('\n');
  return lines.length > MOST_LINES ? [...lines.slice(0, MOST_LINES), '… and more, which --json has'] : lines;
}

/** An error as the end of a line. */
export const because = (error: string | undefined): string =>
  error === undefined ? '' : `: ${clipped(error.replace(/\s*\n\s*/g, ' '))}`;

/** A store has only plain data and references, so what is none of the former is a reference. */
function withShortReferences(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Date || ArrayBuffer.isView(value)) return value;
  if (Array.isArray(value)) return value.map(withShortReferences);
  if (value instanceof Set) return new Set(withShortReferences([...value]) as unknown[]);
  if (value instanceof Map) return new Map(withShortReferences([...value]) as [unknown, unknown][]);
  if (Object.getPrototypeOf(value) === Object.prototype)
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, withShortReferences(part)]));
  const { $actor: id } = (value as { toJSON(): { $actor: string } }).toJSON();
  // A key may have a line break only if the store is damaged, and `inspect` would keep it.
  return { [inspect.custom]: () => `[actor ${id.replaceAll('\n', '\\n')}]` };
}
