import type { Schema } from './schema.js';

/** Why a value does not fit. Most are made once, with the check, so that a failing branch costs little. */
export type Mismatch =
  | { readonly message: string; readonly isOfType?: true }
  | { readonly key: string | number; readonly inner: Mismatch }
  | { readonly alternatives: readonly Mismatch[] };

/** The properties or items that a schema has looked at. Only `unevaluatedProperties` and its twin ask for them. */
export type Evaluated = Set<string | number>;

export type Check<Value = unknown> = (value: Value, evaluated?: Evaluated) => Mismatch | undefined;

/** Gives the check of a schema inside the one that is being compiled. */
export type Compile = (schema: Schema) => Check;

export const pass: Check = () => undefined;

export const mustBe = (what: string): Mismatch => ({ message: `must be ${what}` });

/** Stops at the first mismatch, so a cheap bound protects the costly checks after it. */
export function all<Value>(checks: readonly (Check<Value> | false | undefined)[]): Check<Value> {
  const [first = pass, ...rest] = checks.filter((check): check is Check<Value> => Boolean(check) && check !== pass);
  if (rest.length === 0) return first;
  if (rest.length === 1) {
    const second = rest[0]!;
    return (value, evaluated) => first(value, evaluated) ?? second(value, evaluated);
  }
  return (value, evaluated) => {
    let mismatch = first(value, evaluated);
    for (let index = 0; !mismatch && index < rest.length; index++) mismatch = rest[index]!(value, evaluated);
    return mismatch;
  };
}

/** Checks how many characters, items or properties a value has. */
export function sizeCheck<Value>(
  sizeOf: (value: Value) => number,
  unit: string,
  least = 0,
  most: number = Infinity,
): Check<Value> | undefined {
  if (least === 0 && most === Infinity) return undefined;
  const tooFew = { message: `must NOT have fewer than ${least} ${unit}` };
  const tooMany = { message: `must NOT have more than ${most} ${unit}` };
  return (value) => {
    const size = sizeOf(value);
    return size < least ? tooFew : size > most ? tooMany : undefined;
  };
}

const MOST_ALTERNATIVES_SHOWN = 4;

/** As in `Order/lines/0 must be object`, where `place` is `Order`. */
export function mismatchText(mismatch: Mismatch, place: string): string {
  for (; 'key' in mismatch; mismatch = mismatch.inner)
    place += `/${String(mismatch.key).replaceAll('~', '~0').replaceAll('/', '~1')}`;
  if ('message' in mismatch) return `${place} ${mismatch.message}`;
  // A branch for another type of value is hardly the one that was meant.
  const near = mismatch.alternatives.filter((each) => !('isOfType' in each));
  const shown = (near.length > 0 ? near : mismatch.alternatives).slice(0, MOST_ALTERNATIVES_SHOWN);
  return [...new Set(shown.map((each) => mismatchText(each, place)))].join(', or ');
}
