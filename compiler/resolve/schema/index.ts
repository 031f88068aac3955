import type { Schema } from '../../../monitor/json-schema/schema.js';
import { suggest } from '../../suggest.js';
import { Bundler } from './bundle.js';
import { locate, type Document, type Documents, type Located } from './documents.js';
import { SchemaError, type Finding } from './error.js';
import { checkCircles } from './keywords.js';
import { acceptsAll, slipsIn } from './lint.js';
import { componentsOf, fromOpenApi, isOpenApi, withNullBranches } from './openapi.js';
import { isObject, without, type SchemaObject } from './shape.js';

export interface LoadedSchema {
  /** Valid, self-contained, and in draft 2020-12. */
  readonly schema: Schema;
  readonly warnings: readonly Finding[];
}

/** The schema that `file` has under `name`, or else all of the file. Throws a `SchemaError`. */
export function loadSchema(file: string, name: string, documents: Documents): LoadedSchema {
  const document = documents.open(file);
  const { root, whole } = document;
  const named = select(document, name);
  const isApi = isOpenApi(root) || (isObject(root) && 'swagger' in root);
  if (!named && (isApi || name.startsWith('#/'))) throw notDefined(document, name);

  const bundle = new Bundler(named ?? { schema: root, resource: whole }, documents).bundle() as Schema;
  const schema = withNullBranches(isOpenApi(root) ? fromOpenApi(bundle, root) : bundle, isOpenApi(root));
  checkCircles(schema, file);

  const warnings = slipsIn(schema, file);
  const isCollection = !named && namesIn(root).length > 0;
  if (acceptsAll(schema, schema)) {
    if (isCollection) throw notDefined(document, name);
    const message = `the schema ${name} in ${file} checks nothing, so any value passes for it`;
    warnings.push({ code: 'unchecked-type', message, help: helpForUnchecked(named?.schema ?? root, name) });
  } else if (isCollection && isObject(schema) && acceptsAll(without(schema, ['type']), schema)) {
    const { message, help } = notDefined(document, name);
    warnings.push({ code: 'unchecked-type', message: `${message}, so only the file's own \`type\` is checked`, help });
  }
  return { schema, warnings };
}

/** A later table wins. */
const tablesOf = (root: unknown): SchemaObject[] =>
  isObject(root) ? [componentsOf(root), root.definitions, root.$defs].filter(isObject) : [];

const namesIn = (root: unknown): string[] => tablesOf(root).flatMap((table) => Object.keys(table));

function select({ root, whole }: Document, name: string): Located | undefined {
  if (name.startsWith('#/')) return locate(name.slice(1), whole);
  const table = tablesOf(root).findLast((table) => Object.hasOwn(table, name));
  return table && { schema: table[name], resource: whole };
}

const MOST_NAMES_SHOWN = 20;

function notDefined({ root, file }: Document, name: string): SchemaError {
  const names = namesIn(root);
  const listed = `it defines ${names.slice(0, MOST_NAMES_SHOWN).join(', ')}${names.length > MOST_NAMES_SHOWN ? ', …' : ''}`;
  const otherwise = names.length > 0 ? listed : 'name a schema by its place, as in "#/paths/~1pets/get/…/schema"';
  // Only so many are compared, and a large document has more.
  const alike = names.length > 200 ? names.filter((other) => other[0] === name[0]) : names;
  return new SchemaError(`${file} does not define ${name}`, suggest(name, alike, otherwise));
}

function helpForUnchecked(schema: unknown, name: string): string {
  if (isObject(schema) && isObject(schema[name])) return `to mean the file's entry ${name}, write "#/${name}"`;
  return isObject(schema) && 'format' in schema ? '`format` is not checked, so give it a `type`' : 'give it a `type`';
}
