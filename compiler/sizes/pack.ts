// A syntax tree as JSON. Nothing here knows the kinds of node, so a new statement needs no change.
import type { ParsedModule } from './parsed.js';

export interface PackedModule extends Pick<ParsedModule, 'file' | 'text' | 'meanings'> {
  /** The tree and the assertions. A node that has occurred before is `{ "=": n }`, where `n` counts nodes from 0. */
  readonly syntax: unknown;
}

const SAME = '=';

/** The result is the same whichever line ends a checkout has. */
export function packModule({ file, text, tree, assertions, meanings }: ParsedModule): PackedModule {
  const offsetOf = offsetsWithoutReturns(text);
  const numbers = new Map<object, number>();
  const pack = (value: unknown, key?: string): unknown => {
    if (typeof value === 'number' && (key === 'start' || key === 'end')) return offsetOf(value);
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((item) => pack(item));
    if (numbers.has(value)) return { [SAME]: numbers.get(value) };
    numbers.set(value, numbers.size);
    return mapValues(value, pack);
  };
  return { file, text: text.replaceAll('\r\n', '\n'), meanings, syntax: pack({ tree, assertions }) };
}

export function unpackModule({ syntax, ...rest }: PackedModule): ParsedModule {
  const nodes: object[] = [];
  const unpack = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map(unpack);
    if (SAME in value) return nodes[value[SAME] as number];
    const node = {};
    nodes.push(node);
    return Object.assign(node, mapValues(value, unpack));
  };
  return { ...rest, ...(unpack(syntax) as Pick<ParsedModule, 'tree' | 'assertions'>) };
}

const mapValues = (node: object, change: (value: unknown, key: string) => unknown): object =>
  Object.fromEntries(Object.entries(node).map(([key, value]) => [key, change(value, key)]));

/** Where each place of the text is once every CR LF is a plain LF. */
function offsetsWithoutReturns(text: string): (offset: number) => number {
  const offsets = new Int32Array(text.length + 1);
  for (let at = 0; at < text.length; at++) offsets[at + 1] = offsets[at]! + (text.startsWith('\r\n', at) ? 0 : 1);
  return (offset) => offsets[offset] ?? offset;
}
