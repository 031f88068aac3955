import { createRequire } from 'node:module';
import * as path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Ajv2020 } from 'ajv/dist/2020.js';
import { LIMITS } from '../limits.js';
import { readText, UnreadableFile } from '../read.js';
import { suggest } from '../suggest.js';
import { isObject, mapSubschemas, modernise, without, type SchemaObject } from './schema-shape.js';

export class SchemaError extends Error {
  constructor(
    message: string,
    readonly help: string,
    readonly code: string = 'bad-schema',
  ) {
    super(message);
  }
}

interface Document {
  readonly file: string;
  readonly root: unknown;
  /** The parts that have an `$id` or an anchor, by their address. */
  readonly named: Map<string, SchemaObject>;
}

const NAMING = ['$schema', '$id', 'id', '$anchor', '$defs', 'definitions', '$async'];

/**
 * The schema that `file` defines as `name`, or else all of the file, as one draft 2020-12 schema. Whatever it refers to
 * is copied into its `$defs`.
 */
export function loadSchema(file: string, name: string, filesRead: Set<string>): unknown {
  const bundler = new Bundler(filesRead);
  const document = bundler.open(file);
  const schema = bundler.bundle(select(document, name), document);
  check(schema, file);
  return schema;
}

function select({ root, file }: Document, name: string): unknown {
  if (!isObject(root)) return root;
  const table = new Map([root.definitions, root.$defs].filter(isObject).flatMap((table) => Object.entries(table)));
  if (table.has(name)) return table.get(name);
  // Such a file would let every value pass.
  if (table.size > 0 && Object.keys(without(root, [...NAMING, 'title', 'description', '$comment'])).length === 0) {
    throw new SchemaError(
      `${file} does not define ${name}`,
      suggest(name, table.keys(), `it defines ${[...table.keys()].join(', ')}`),
    );
  }
  return root;
}

class Bundler {
  readonly #documents = new Map<string, Document>();
  readonly #targets = new Map<unknown, { name: string; document: Document }>();
  readonly #names = new Set<string>();
  #root: unknown;

  constructor(readonly filesRead: Set<string>) {}

  open(file: string): Document {
    const key = path.resolve(file);
    let document = this.#documents.get(key);
    if (document) return document;
    if (this.#documents.size >= LIMITS.files) throw tooBig(file, LIMITS.files, 'files');
    this.filesRead.add(file);
    document = { file, root: readJson(file), named: new Map() };
    this.#documents.set(key, document);
    const index = (schema: SchemaObject): void => {
      const { $id = schema.id, $anchor } = schema;
      if (typeof $id === 'string') document.named.set($id.replace(/#$/, ''), schema);
      if (typeof $anchor === 'string') document.named.set(`#${$anchor}`, schema);
      mapSubschemas(schema, index);
    };
    if (isObject(document.root)) index(document.root);
    return document;
  }

  bundle(root: unknown, document: Document): unknown {
    this.#root = root;
    const schema = this.#copy(root, document);
    const definitions: [string, unknown][] = [];
    for (const [target, { name, document }] of this.#targets) definitions.push([name, this.#copy(target, document)]);
    return definitions.length === 0 ? schema : { ...(schema as object), $defs: Object.fromEntries(definitions) };
  }

  #copy(schema: unknown, document: Document): unknown {
    if (!isObject(schema)) return schema;
    const dynamic = ['$dynamicRef', '$recursiveRef'].find((keyword) => keyword in schema);
    if (dynamic) throw new SchemaError(`${document.file} uses ${dynamic}, which is not supported`, 'use $ref');
    const copy = mapSubschemas(modernise(without(schema, NAMING)), (inner) => this.#copy(inner, document));
    if (typeof copy.$ref === 'string') copy.$ref = this.#refer(copy.$ref, document);
    return copy;
  }

  #refer(reference: string, from: Document): string {
    const [address = '', fragment = ''] = reference.split('#');
    const [document, resource] = this.#resource(address, from);
    const steps = fragment.split('/').slice(1).map(unescapeStep);
    const target =
      fragment === '' || fragment.startsWith('/')
        ? steps.reduce(
            (value, step) => (Object.hasOwn(Object(value) as object, step) ? (value as SchemaObject)[step] : undefined),
            resource,
          )
        : document.named.get(`#${fragment}`);
    if (target === undefined) {
      throw new SchemaError(`${from.file} refers to ${reference}, which does not exist`, 'correct the $ref');
    }
    if (target === this.#root) return '#';
    if (!this.#targets.has(target)) {
      const wanted = (steps.at(-1) ?? (fragment || path.parse(address).name)).replace(/\W|^__/g, '_') || 'root';
      const name = this.#names.has(wanted) ? `${wanted}_${this.#names.size}` : wanted;
      this.#names.add(name);
      this.#targets.set(target, { name, document });
    }
    return `#/$defs/${this.#targets.get(target)!.name}`;
  }

  #resource(address: string, from: Document): [Document, unknown] {
    if (address === '') return [from, from.root];
    const owner = [from, ...this.#documents.values()].find(({ named }) => named.has(address));
    if (owner) return [owner, owner.named.get(address)];
    // Files that are published side by side name each other by their public addresses.
    const id = isObject(from.root) && typeof from.root.$id === 'string' ? from.root.$id : '';
    const base = id.slice(0, id.lastIndexOf('/') + 1);
    const relative = base !== '' && address.startsWith(base) ? address.slice(base.length) : address;
    const document = this.open(localFile(relative, from.file));
    return [document, document.root];
  }
}

function localFile(address: string, from: string): string {
  try {
    return path.relative('.', fileURLToPath(new URL(address, pathToFileURL(from))));
  } catch {
    throw new SchemaError(
      `${from} refers to ${address}, which is not a local file`,
      'save a copy beside it, and refer to that by a relative path',
    );
  }
}

function unescapeStep(step: string): string {
  const unescaped = step.replaceAll('~1', '/').replaceAll('~0', '~');
  try {
    return decodeURIComponent(unescaped);
  } catch {
    return unescaped;
  }
}

const tooBig = (file: string, limit: number, unit: string): SchemaError =>
  new SchemaError(
    `${file} exceeds the limit of ${limit.toLocaleString('en-US')} ${unit}`,
    'simplify the schema',
    'limit-exceeded',
  );

function readJson(file: string): unknown {
  let value: unknown;
  try {
    const text = readText(file);
    if (text.length > LIMITS.fileSize) throw tooBig(file, LIMITS.fileSize, 'characters');
    // JSON allows no-break spaces only inside strings.
    value = JSON.parse(
      text.replace(/"[^"\\]*(?:\\.[^"\\]*){0,9999}"|[^\S\r\n\t ]/g, (match) => (match.length === 1 ? ' ' : match)),
    );
  } catch (error) {
    if (error instanceof UnreadableFile)
      throw new SchemaError(error.message, 'a path is relative to the file that it is written in');
    if (error instanceof SyntaxError) throw new SchemaError(`${file} is not JSON: ${error.message}`, 'mend the file');
    throw error;
  }
  let level = [value];
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > LIMITS.nesting) throw tooBig(file, LIMITS.nesting, 'levels of nesting');
    level = level.flatMap((entry) =>
      typeof entry === 'object' && entry !== null ? (Object.values(entry) as unknown[]) : [],
    );
  }
  return value;
}

let ajv: Ajv2020 | undefined;

function check(schema: unknown, file: string): void {
  const invalid = (reason: string): SchemaError =>
    new SchemaError(`${file} is not a valid JSON Schema: ${reason}`, 'mend the schema');
  if (!isObject(schema) && typeof schema !== 'boolean') throw invalid('it must be an object');
  // Ajv takes longer to load than the rest of the compiler, and most protocols have no schema.
  const library = createRequire(import.meta.url)('ajv/dist/2020.js') as { Ajv2020: typeof Ajv2020 };
  ajv ??= new library.Ajv2020({ strict: false, validateFormats: false, logger: false, code: { optimize: false } });
  try {
    // A schema that refers to itself without going into the value fails only when it runs.
    ajv.compile(schema)(null);
  } catch (error) {
    if (error instanceof RangeError) throw invalid('its references go round in a circle, or too deep');
    throw invalid(
      (error as Error).message
        .replace(/^schema is invalid: /, '')
        .replace(/\bdata\//g, '#/')
        .split(', #/')[0]!,
    );
  } finally {
    if (isObject(schema)) ajv.removeSchema(schema);
  }
}
