import { Ajv2020, type AnySchema } from 'ajv/dist/2020.js';
import type { Validator } from './checks.js';
import type { PayloadType } from './format/protocol.js';

let ajv: Ajv2020 | undefined;
const validators = new WeakMap<PayloadType, Validator>();

/** Compiles a schema on its first use. The compiler has already checked it and brought it to draft 2020-12. */
export function schemaValidator(type: Extract<PayloadType, { kind: 'json-schema' }>): Validator {
  let validator = validators.get(type);
  if (!validator) {
    const compiler = (ajv ??= new Ajv2020({ strict: false, validateFormats: false, validateSchema: false }));
    const validate = compiler.compile(type.schema as AnySchema);
    validator = (value) => validate(value) === true || compiler.errorsText(validate.errors, { dataVar: type.name });
    validators.set(type, validator);
  }
  return validator;
}
