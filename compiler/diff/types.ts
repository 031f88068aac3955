import { isDeepStrictEqual } from 'node:util';
import type { PayloadType } from '../../monitor/format/protocol.js';
import type { Schema } from '../../monitor/json-schema/schema.js';
import { meaningOf } from '../hash.js';
import { schemaMisfit } from './schemas/index.js';

const BUILT_IN: Partial<Record<PayloadType['kind'], Schema>> = {
  int: { type: 'integer' },
  number: { type: 'number' },
  string: { type: 'string' },
  boolean: { type: 'boolean' },
};

/** Why a value of the type `given` may not be one of `taken`. Undefined if it is sure to be. */
export function typeMisfit(given: PayloadType, taken: PayloadType): string | undefined {
  if (isDeepStrictEqual(meaningOf({ ...given, name: taken.name }), meaningOf(taken))) {
    // Only its name says what an undeclared type holds.
    if (taken.kind !== 'unknown' || given.name === taken.name) return undefined;
  }
  const [narrow, wide] = [schemaOf(given), schemaOf(taken)];
  if (narrow !== undefined && wide !== undefined && [given, taken].some(({ kind }) => kind === 'json-schema'))
    return schemaMisfit(narrow, wide, taken.name);
  if (given.kind === 'int' && taken.kind === 'number') return undefined;
  return given.name === taken.name
    ? `${given.name} is declared as another type`
    : `${given.name} does not fit ${taken.name}`;
}

const schemaOf = (type: PayloadType): Schema | undefined =>
  type.kind === 'json-schema' ? (type.schema as Schema) : BUILT_IN[type.kind];
