import type { Validator } from './checks.js';
import type { PayloadType } from './format/protocol.js';
import { faultFinder } from './json-schema/index.js';
import type { Schema } from './json-schema/schema.js';
import { isStructured, partAt, show, type Path } from './show.js';

const validators = new WeakMap<PayloadType, Validator>();

/** The compiler has already checked the schema and brought it to draft 2020-12. */
export function schemaValidator(type: Extract<PayloadType, { kind: 'json-schema' }>): Validator {
  let validator = validators.get(type);
  if (!validator) {
    const remark = (value: unknown, path: Path): string => {
      const part = partAt(value, path);
      return path.length === 0 || isStructured(part) ? '' : `, and is ${show(part, [type], path)}`;
    };
    const faultIn = faultFinder(type.schema as Schema, type.name, { remark });
    validators.set(type, (validator = (value) => faultIn(value) ?? true));
  }
  return validator;
}
