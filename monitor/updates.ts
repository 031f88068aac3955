// Loop variables. A monitor keeps them with the named payloads. One whose update has failed holds `null`, and one that
// depends on a payload which the monitor was not shown holds `undefined`.
import { evaluate, variablesOf } from './assertions.js';
import type { Role, State } from './format/machine.js';
import type { Update, VariableType } from './format/update.js';

type Read = (name: string) => unknown;

const FITS: Readonly<Record<VariableType, (value: unknown) => boolean>> = {
  int: Number.isInteger,
  number: Number.isFinite,
  string: (value) => typeof value === 'string',
  boolean: (value) => typeof value === 'boolean',
};

/** The value that an update gives its variable. `read` has the values from before it. */
export function compute({ type, value, given }: Update, read: Read, loopVariables: ReadonlySet<string>): unknown {
  const inputs = new Map(given?.map((update) => [update.name, compute(update, read, loopVariables)]));
  let isUnknown = false;
  const variable = (name: string): unknown => {
    const input = inputs.has(name) ? inputs.get(name) : read(name);
    isUnknown = input === undefined;
    return isUnknown || loopVariables.has(name) ? present(name, input) : input;
  };
  try {
    const result = evaluate(value, { variable, predicate: () => undefined });
    // A stored snapshot need not keep the sign of a zero.
    return FITS[type](result) ? (result === 0 ? 0 : result) : null;
  } catch {
    return isUnknown ? undefined : null;
  }
}

/** Whatever reads a loop variable without a value fails, even if it only asks whether that differs from another. */
export function present(name: string, value: unknown): unknown {
  if (value === null || value === undefined) throw new Error(`${name} has no value`);
  return value;
}

/** The stored payloads and variables that an update reads. */
export function inputsOf({ value, given = [] }: Update): string[] {
  const stored = variablesOf(value).filter((name) => !given.some((update) => update.name === name));
  return [...stored, ...given.flatMap(inputsOf)];
}

/** Every update in a role's machine, with those that others are given. */
export function updatesOf({ regions }: Role): Update[] {
  const inState = (state: State): readonly Update[] =>
    state.kind === 'action'
      ? state.transitions.flatMap(({ before = [], after = [] }) => [...before, ...after])
      : ('after' in state && state.after) || [];
  const withGiven = (update: Update): Update[] => [update, ...(update.given ?? []).flatMap(withGiven)];
  return regions.flatMap(({ before = [], states }) => [...before, ...states.flatMap(inState)]).flatMap(withGiven);
}
