// From the solver's model back to JavaScript values.
import type { Term } from './encode/smt.js';
import type { Text, Value } from './encode/values.js';
import type { Model } from './solver.js';

/** A longer string or array is not built. */
const LONGEST = 1_000_000;

/** Stands for a value that JavaScript cannot hold, or that is too large to build. */
export const UNBUILT: unique symbol = Symbol('unbuilt');

/** The terms that a model needs to give the value. */
export function termsOf(value: Value): Term[] {
  return value.flatMap(({ when, form }) => {
    if (form.kind === 'constant') return [when];
    if (form.kind === 'number') return [when, form.term];
    if (form.kind === 'string') return [when, form.length, form.points, form.id];
    return [when, form.length, ...[...form.members.values()].flatMap(termsOf)];
  });
}

/** Gives equal strings for the terms that the model makes equal, and for no others. */
export function valuesIn(model: Model, literals: ReadonlyMap<string, number>): (value: Value) => unknown {
  const keyOf = (text: string, id: number): string => [text.length, [...text].length, id].join();
  const texts = new Map([...literals].map(([text, id]) => [keyOf(text, id), text]));
  const taken = new Set(literals.keys());

  function textOf(form: Text): string | typeof UNBUILT {
    const [length, points, id] = [model(form.length), model(form.points), model(form.id)];
    const key = [length, points, id].join();
    if (!(length <= LONGEST)) return UNBUILT;
    for (let letter = 0; !texts.has(key); letter++) {
      const pairs = String.fromCodePoint(0x1f600 + letter).repeat(length - points);
      const text = String.fromCharCode(0x61 + letter).repeat(2 * points - length) + pairs;
      if (text === '' || !taken.has(text)) texts.set(key, text);
      taken.add(text);
    }
    return texts.get(key)!;
  }

  return function build(value: Value): unknown {
    const form = value.find(({ when }) => model(when) === 1)?.form;
    if (!form) return UNBUILT;
    if (form.kind === 'constant') return form.known;
    if (form.kind === 'number') return Number.isFinite(model(form.term)) ? model(form.term) : UNBUILT;
    if (form.kind === 'string') return textOf(form);
    const members = [...form.members].map(([key, member]) => [key, build(member)] as const);
    if (members.some(([, member]) => member === UNBUILT) || !(model(form.length) <= LONGEST)) return UNBUILT;
    if (form.kind === 'object') return Object.fromEntries(members);
    const length = model(form.length);
    return Object.assign(new Array<unknown>(length), Object.fromEntries(members.filter(([key]) => +key < length)));
  };
}
