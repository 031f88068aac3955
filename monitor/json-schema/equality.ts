import { mustBe, type Check, type Mismatch } from './check.js';
import { isPrimitive } from './schema.js';

/** Text that two values share just if JSON Schema counts them as equal. */
function fingerprint(value: unknown): string {
  if (isPrimitive(value)) return typeof value === 'string' ? JSON.stringify(value) : String(value);
  if (Array.isArray(value)) return `[${value.map(fingerprint).join()}]`;
  // What a date, a map or a set holds is not in its properties.
  const object = value as Record<string, unknown> & Partial<Iterable<unknown>> & { toJSON?: () => unknown };
  if (typeof object.toJSON === 'function') return `(${fingerprint(object.toJSON())})`;
  if (object[Symbol.iterator]) return `(${fingerprint([...(object as Iterable<unknown>)])})`;
  const keys = Object.keys(object).filter((key) => object[key] !== undefined);
  return `{${keys
    .sort()
    .map((key) => `${JSON.stringify(key)}:${fingerprint(object[key])}`)
    .join()}}`;
}

const MOST_VALUES_SHOWN = 10;

export function mustBeOneOf(values: readonly unknown[]): Mismatch {
  const shown = values.slice(0, MOST_VALUES_SHOWN).map((value) => JSON.stringify(value));
  if (values.length > shown.length) shown.push('…');
  return mustBe(values.length === 1 ? shown[0]! : `one of ${shown.join(', ')}`);
}

export function enumCheck(values: readonly unknown[]): Check {
  const mismatch = mustBeOneOf(values);
  const primitives = new Set(values.filter(isPrimitive));
  const others = new Set(values.filter((value) => !isPrimitive(value)).map(fingerprint));
  return (value) =>
    primitives.has(value) || (others.size > 0 && !isPrimitive(value) && others.has(fingerprint(value)))
      ? undefined
      : mismatch;
}

/** Takes linear time, where comparing each pair would let one long list stall its receiver. */
export const uniqueCheck: Check<readonly unknown[]> = (list) => {
  const [primitives, others] = [new Map<unknown, number>(), new Map<unknown, number>()];
  for (let index = 0; index < list.length; index++) {
    const item = list[index];
    const [seen, key] = isPrimitive(item) ? [primitives, item] : [others, fingerprint(item)];
    if (seen.has(key)) return { message: `must NOT have duplicate items (${seen.get(key)} and ${index} are equal)` };
    seen.set(key, index);
  }
  return undefined;
};
