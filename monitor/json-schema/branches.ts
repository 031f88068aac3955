// The keywords that try a schema on a value, and go on if it does not fit.
import { all, type Check, type Compile, type Evaluated, type Mismatch } from './check.js';
import { mustBeOneOf } from './equality.js';
import { has } from './objects.js';
import { conjunctsOf, isObject, isPrimitive, listedValues, propertyOf, type Keywords, type Schema } from './schema.js';

export function branchesCheck(schema: Keywords, root: Schema, compile: Compile): Check {
  const union = (branches: readonly Schema[], tryEach: (checks: readonly Check[]) => Check): Check => {
    const checks = branches.map(compile);
    const tag = tagOf(branches, root);
    return tag ? taggedCheck(tag, checks, tryEach(checks)) : tryEach(checks);
  };
  return all([
    schema.anyOf && union(schema.anyOf, anyCheck),
    schema.oneOf && union(schema.oneOf, oneCheck),
    schema.not !== undefined && notCheck(compile(schema.not)),
    schema.if !== undefined && ifCheck(compile(schema.if), compile(schema.then ?? true), compile(schema.else ?? true)),
  ]);
}

/** What a failed branch has looked at does not count as evaluated. */
function attempt(check: Check, value: unknown, evaluated: Evaluated | undefined): Mismatch | undefined {
  if (!evaluated) return check(value);
  const own: Evaluated = new Set();
  const mismatch = check(value, own);
  if (!mismatch) for (const key of own) evaluated.add(key);
  return mismatch;
}

function anyCheck(checks: readonly Check[]): Check {
  return (value, evaluated) => {
    const alternatives = [];
    for (const check of checks) {
      const mismatch = attempt(check, value, evaluated);
      if (mismatch) alternatives.push(mismatch);
      else if (!evaluated) return undefined;
    }
    return alternatives.length < checks.length ? undefined : { alternatives };
  };
}

function oneCheck(checks: readonly Check[]): Check {
  return (value, evaluated) => {
    const alternatives = [];
    for (const check of checks) {
      const mismatch = attempt(check, value, evaluated);
      if (mismatch) alternatives.push(mismatch);
    }
    const matches = checks.length - alternatives.length;
    if (matches === 1) return undefined;
    return matches === 0
      ? { alternatives }
      : { message: `must match exactly one schema in oneOf, and matches ${matches}` };
  };
}

function notCheck(check: Check): Check {
  const mismatch = { message: 'must NOT match the schema in not' };
  return (value) => (check(value) ? undefined : mismatch);
}

function ifCheck(condition: Check, then: Check, otherwise: Check): Check {
  return (value, evaluated) => (attempt(condition, value, evaluated) ? otherwise : then)(value, evaluated);
}

/** A property whose value rules out all branches but one. */
interface Tag {
  readonly key: string;
  readonly branchOf: ReadonlyMap<unknown, number>;
}

function tagOf(branches: readonly Schema[], root: Schema): Tag | undefined {
  const keys = conjunctsOf(branches[0]!, root).flatMap(({ properties = {} }) => Object.keys(properties));
  for (const key of keys) {
    const lists = branches.map((branch) => listedValues(propertyOf(branch, key, root)));
    if (!lists.every((list) => list?.every(isPrimitive))) continue;
    const entries = lists.flatMap((list, branch) => list!.map((value) => [value, branch] as const));
    const branchOf = new Map(entries);
    if (branchOf.size === entries.length) return { key, branchOf };
  }
  return undefined;
}

/** Gives the same verdicts as `untagged`, but sooner, and with the mismatch of the branch that was meant. */
function taggedCheck({ key, branchOf }: Tag, checks: readonly Check[], untagged: Check): Check {
  const unknown = { key, inner: mustBeOneOf([...branchOf.keys()]) };
  return (value, evaluated) => {
    if (!isObject(value) || !has(value, key)) return untagged(value, evaluated);
    const branch = branchOf.get(value[key]);
    return branch === undefined ? unknown : checks[branch]!(value, evaluated);
  };
}
