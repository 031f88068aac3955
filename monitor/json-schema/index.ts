// Checks values against a JSON Schema. A schema becomes a tree of closures, so no code is made from text.
import { arrayCheck } from './arrays.js';
import { branchesCheck } from './branches.js';
import { all, mismatchText, pass, type Check, type Evaluated, type Mismatch } from './check.js';
import { enumCheck } from './equality.js';
import { numberCheck } from './numbers.js';
import { keysOf, objectCheck } from './objects.js';
import { isObject, targetOf, typesOf, type Keywords, type Schema, type TypeName } from './schema.js';
import { stringCheck } from './strings.js';

export interface SchemaOptions {
  /** Lets `number` stand for NaN and the infinities too, which JSON cannot carry. */
  readonly nonFinite?: boolean;
  /** Gives what to add to a fault about the part of `value` that `path` leads to. */
  readonly remark?: (value: unknown, path: readonly (string | number)[]) => string;
}

/**
 * Gives a function that says what is wrong with a value, if anything is, and calls the value `name`. The schema must be
 * valid, and is compiled on first use.
 */
export function faultFinder(
  schema: Schema,
  name: string,
  options: SchemaOptions = {},
): (value: unknown) => string | undefined {
  let check: Check | undefined;
  return (value) => {
    try {
      const mismatch = (check ??= new Compiler(schema, options).compile(schema))(value);
      if (!mismatch) return undefined;
      const path = pathOf(mismatch);
      return mismatchText(mismatch, name).trimStart() + ((path && options.remark?.(value, path)) ?? '');
    } catch (error) {
      // Firefox has an error of its own for a full stack.
      if (error instanceof RangeError || (error as Error).name === 'InternalError')
        return 'it is nested too deeply to be checked';
      throw error;
    }
  };
}

const NOT_ALLOWED: Mismatch = { message: 'is not allowed' };

/** Leads to the part whose value is at fault. A property that is not allowed is at fault by its name alone. */
function pathOf(mismatch: Mismatch): (string | number)[] | undefined {
  const path = [];
  for (; 'key' in mismatch; mismatch = mismatch.inner) path.push(mismatch.key);
  return mismatch === NOT_ALLOWED ? undefined : path;
}

class Compiler {
  readonly #references = new Map<string, Check>();

  constructor(
    private readonly root: Schema,
    private readonly options: SchemaOptions,
  ) {}

  readonly compile = (schema: Schema): Check => {
    if (typeof schema === 'boolean') return schema ? pass : () => NOT_ALLOWED;
    const check = all([
      this.#typeCheck(schema),
      'const' in schema && enumCheck([schema.const]),
      schema.enum && enumCheck(schema.enum),
      schema.$ref !== undefined && this.#reference(schema.$ref),
      ...(schema.allOf ?? []).map(this.compile),
      branchesCheck(schema, this.root, this.compile),
    ]);
    const [items, properties] = [schema.unevaluatedItems, schema.unevaluatedProperties].map((rest) =>
      rest === undefined ? undefined : this.compile(rest),
    );
    return items || properties ? unevaluatedCheck(check, items, properties) : check;
  };

  /** Compiled when a value first gets there, which ends any recursion. */
  #reference(reference: string): Check {
    if (!this.#references.has(reference)) {
      let check: Check | undefined;
      this.#references.set(reference, (value, evaluated) =>
        (check ??= this.compile(targetOf(reference, this.root)))(value, evaluated),
      );
    }
    return this.#references.get(reference)!;
  }

  /** `type`, and the keywords that apply to values of one type. */
  #typeCheck(schema: Keywords): Check {
    const types = typesOf(schema);
    const wrong: Mismatch = { message: `must be ${types?.join(' or ')}`, isOfType: true };
    const allows = (type: TypeName): boolean => types?.includes(type) ?? true;
    const refuse = (): Mismatch => wrong;
    const string = allows('string') ? stringCheck(schema) : refuse;
    const number = allows('number') || allows('integer') ? numberCheck(schema) : refuse;
    const array = allows('array') ? arrayCheck(schema, this.compile) : refuse;
    const object = allows('object') ? objectCheck(schema, this.compile) : refuse;
    if (!types && [string, number, array, object].every((check) => check === pass)) return pass;

    const [onNull, onBoolean] = [allows('null') ? undefined : wrong, allows('boolean') ? undefined : wrong];
    const isInteger = !allows('number');
    const isFinite = types !== undefined && !this.options.nonFinite;
    return (value, evaluated) => {
      if (typeof value === 'string') return string === pass ? undefined : string(value);
      if (typeof value === 'number') {
        if (isInteger ? !Number.isInteger(value) : isFinite && !Number.isFinite(value)) return wrong;
        return number === pass ? undefined : number(value);
      }
      if (typeof value === 'boolean') return onBoolean;
      if (typeof value !== 'object') return types && wrong;
      if (value === null) return onNull;
      return Array.isArray(value) ? array(value, evaluated) : object(value as Record<string, unknown>, evaluated);
    };
  }
}

function unevaluatedCheck(others: Check, items: Check | undefined, properties: Check | undefined): Check {
  return (value, evaluated) => {
    const own: Evaluated = new Set();
    const mismatch = others(value, own);
    if (mismatch) return mismatch;
    const [keys, rest] = Array.isArray(value)
      ? [value.keys(), items]
      : [isObject(value) ? keysOf(value) : [], properties];
    for (const key of keys) {
      const inner = own.has(key) ? undefined : rest?.((value as Record<string, unknown>)[key]);
      if (inner) return { key, inner };
      if (rest || own.has(key)) evaluated?.add(key);
    }
    return undefined;
  };
}
