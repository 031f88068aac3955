import { UsageError } from '../../core/errors.js';
import { checkNames } from '../../core/options.js';
import type { FieldOf, TableDefinition } from './types.js';

const NAME = /^(?!__proto__$)[A-Za-z_$][\w$-]{0,39}$/;

/** Gives a table the type of its rows, as in `tables: { items: table<Item>({ indexes: ['seller'] }) }`. */
export function table<Row>(
  definition: TableDefinition<Row> & { readonly indexes?: readonly FieldOf<Row>[] } = {},
): TableDefinition<Row> {
  return definition;
}

export function checkTables(actor: string, tables: unknown): void {
  const isObject = (value: unknown): value is object => typeof value === 'object' && !!value && !Array.isArray(value);
  const isName = (name: unknown): boolean => typeof name === 'string' && NAME.test(name);
  if (!isObject(tables) || !Object.values(tables).every(isObject))
    throw new UsageError(`The tables of ${actor} must be an object, such as { items: { indexes: ['seller'] } }.`);
  for (const [name, definition] of Object.entries(tables as Record<string, TableDefinition>)) {
    checkNames(`The table ${name} of ${actor}`, definition, ['indexes', 'onUpdate']);
    const { indexes = [] } = definition;
    if (!Array.isArray(indexes))
      throw new UsageError(`The indexes of the table ${name} must be a list, such as ['seller'].`);
    if (!isName(name) || !indexes.every(isName))
      throw new UsageError(
        `The table ${name} of ${actor}, and each field in the list of its indexes, must be named with 1 to 40 letters, digits, - or _. A nested field cannot have an index.`,
      );
    if (!['undefined', 'function'].includes(typeof definition.onUpdate))
      throw new UsageError(`The option onUpdate of the table ${name} must be a function.`);
  }
}
