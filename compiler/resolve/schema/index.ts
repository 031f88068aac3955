import { DEFINITIONS, type Keywords, type Schema } from '../../../monitor/json-schema/schema.js';
import { suggest } from '../../suggest.js';
import { Bundler } from './bundle.js';
import { contradictionsIn } from './contradictions.js';
import { escapeStep, locate, type Document, type Documents, type Located } from './documents.js';
import { SchemaError, type Finding } from './error.js';
import { checkCircles } from './keywords.js';
import { acceptsAll, slipsIn } from './lint.js';
import { componentsOf, fromOpenApi, isOpenApi, withNullBranches } from './openapi.js';
import { isObject, without, type SchemaObject } from './shape.js';

export interface LoadedSchema {
  /** Valid, self-contained, and in draft 2020-12. */
  readonly schema: Schema;
  readonly warnings: readonly Finding[];
  /** Whether it is picked from `components.schemas` or by a pointer. */
  readonly isEmbedded: boolean;
}

/** The schema that `file` has under `name`, or else all of the file. Throws a `SchemaError`. */
export function loadSchema(file: string, name: string, documents: Documents): LoadedSchema {
  const document = documents.open(file);
  const { root, whole } = document;
  const named = select(document, name);
  const isApi = isOpenApi(root) || (isObject(root) && 'swagger' in root);
  if (!named && (isApi || name.startsWith('#/'))) throw notDefined(document, name);

  const bundler = new Bundler(named ?? { schema: root, resource: whole }, documents);
  const deeper = isApi && named ? helpForWrapper(named) : undefined;
  let bundle: Schema;
  try {
    bundle = bundler.bundle(named ? name : '#') as Schema;
  } catch (error) {
    throw deeper && error instanceof SchemaError ? new SchemaError(error.message, deeper) : error;
  }
  const schema = withNullBranches(isOpenApi(root) ? fromOpenApi(bundle, root) : bundle, isOpenApi(root));
  checkCircles(schema, file, (reference = '') => {
    const target = reference === '#' ? bundle : (bundle as Keywords).$defs?.[reference.slice(DEFINITIONS.length)];
    return bundler.places.get(target as Keywords);
  });

  const warnings = [...bundler.places].flatMap(([part, place]) => [
    ...slipsIn(part, place),
    ...contradictionsIn(part, place, bundle),
  ]);
  const isCollection = !named && namesIn(root).length > 0;
  if (acceptsAll(schema, schema)) {
    if (isCollection) throw notDefined(document, name);
    const message = `the schema ${name} in ${file} checks nothing, so any value passes for it`;
    warnings.push({ code: 'unchecked-type', message, help: deeper ?? helpForUnchecked(named?.schema ?? root, name) });
  } else if (isCollection && isObject(schema) && acceptsAll(without(schema, ['type']), schema)) {
    const { message, help } = notDefined(document, name);
    warnings.push({ code: 'unchecked-type', message: `${message}, so only the file's own \`type\` is checked`, help });
  }
  const isEmbedded = name.startsWith('#/') || (named !== undefined && named.schema === componentsOf(root)[name]);
  return { schema, warnings, isEmbedded };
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

/** A request body, a response, a media type or a parameter is no schema, but has one inside. */
function helpForWrapper({ schema, resource }: Located): string | undefined {
  const { $ref } = isObject(schema) ? schema : { $ref: undefined };
  const isLocal = typeof $ref === 'string' && $ref.startsWith('#/');
  const wrapper = isLocal ? locate($ref.slice(1), resource)?.schema : schema;
  if (!isObject(wrapper)) return undefined;
  const media = Object.entries(isObject(wrapper.content) ? wrapper.content : {});
  const steps = isObject(wrapper.schema)
    ? 'schema'
    : media.flatMap(([type, each]) => (isObject(each) && each.schema ? `content/${escapeStep(type)}/schema` : []))[0];
  return steps && `the schema is further in, so write "${resource.document.pointerOf(wrapper)}/${steps}"`;
}

function helpForUnchecked(schema: unknown, name: string): string {
  if (isObject(schema) && isObject(schema[name])) return `to mean the file's entry ${name}, write "#/${name}"`;
  return isObject(schema) && 'format' in schema ? '`format` is not checked, so give it a `type`' : 'give it a `type`';
}
