// The files of schemas, and where a reference in one leads.
import { existsSync } from 'node:fs';
import * as path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { ensure } from '../../collections.js';
import { SchemaError } from './error.js';
import { componentsOf } from './openapi.js';
import { readData } from './read.js';
import { isObject, mapSubschemas, type SchemaObject } from './shape.js';

/** A whole file, or a part of one with an `$id`. References inside it start from here. */
export interface Resource {
  readonly document: Document;
  readonly root: unknown;
  readonly address: string;
  readonly anchors: Map<string, SchemaObject>;
}

/** A value, and the resource that it stands in. */
export interface Located {
  readonly schema: unknown;
  readonly resource: Resource;
}

export class Document {
  readonly whole: Resource;
  /** By address, and by `$id` as it is written. */
  readonly resources: Map<string, Resource> = new Map();
  /** Those of all its resources. */
  readonly anchors: Map<string, Located> = new Map();
  readonly #roots = new Map<unknown, Resource>();
  readonly #pointers = new Map<unknown, string>();

  constructor(
    readonly file: string,
    readonly root: unknown,
  ) {
    this.whole = this.#add(root, idOf(root), pathToFileURL(file).href);
    for (const schema of [root, ...Object.values(componentsOf(root))].filter(isObject)) this.#index(schema, this.whole);
  }

  /** The resource of a value that lies directly in `outer`. */
  resourceOf(value: unknown, outer: Resource): Resource {
    return this.#roots.get(value) ?? outer;
  }

  /** Where an object stands in the file, as in `#/components/schemas/Order`. */
  pointerOf(value: unknown): string | undefined {
    if (this.#pointers.size === 0) this.#notePointers(this.root, '#');
    return this.#pointers.get(value);
  }

  #notePointers(value: unknown, pointer: string): void {
    if (typeof value !== 'object' || value === null || this.#pointers.has(value)) return;
    this.#pointers.set(value, pointer);
    for (const [key, inner] of Object.entries(value)) this.#notePointers(inner, `${pointer}/${escapeStep(key)}`);
  }

  #add(root: unknown, id: string, base: string): Resource {
    const resource = { document: this, root, address: absolute(id, base), anchors: new Map() };
    if (id !== '') this.resources.set(id, resource).set(resource.address, resource);
    this.#roots.set(root, resource);
    return resource;
  }

  #index(schema: SchemaObject, outer: Resource): void {
    const id = schema === this.root ? '' : idOf(schema);
    const resource = id === '' ? outer : this.#add(schema, id, outer.address);
    // Until draft 2019-09, an anchor was an id with a `#`.
    const { $id = schema.id, $anchor } = schema;
    for (const anchor of [typeof $id === 'string' && $id.split('#')[1], $anchor]) {
      if (typeof anchor !== 'string') continue;
      resource.anchors.set(anchor, schema);
      this.anchors.set(anchor, { schema, resource });
    }
    mapSubschemas(schema, (inner) => this.#index(inner, resource));
  }
}

function idOf(schema: unknown): string {
  const id = isObject(schema) && (schema.$id ?? schema.id);
  return typeof id === 'string' ? id.split('#')[0]! : '';
}

const absolute = (address: string, base: string): string =>
  URL.canParse(address, base) ? new URL(address, base).href : address || base;

/** Reads each file once, as one document may give a compilation many types. */
export class Documents {
  /** Also those that could not be read. */
  readonly files: Set<string> = new Set();
  readonly #byPath = new Map<string, Document>();

  open(file: string): Document {
    this.files.add(file);
    return ensure(this.#byPath, path.resolve(file), () => new Document(file, readData(file)));
  }

  /** `known` are the documents whose ids the reference may use. */
  follow(reference: string, from: Resource, known: Iterable<Document>): Located {
    const [address = '', fragment = ''] = reference.split('#');
    const resource = address === '' ? from : this.#resource(address, from, known);
    // Some tools give an id to every part of a file, and still mean the whole file by `#`.
    const { whole, anchors } = resource.document;
    const found = locate(fragment, resource) ?? (address === '' && locate(fragment, whole));
    const target = found || anchors.get(fragment);
    if (target) return target;
    throw new SchemaError(`${from.document.file} refers to ${reference}, which does not exist`, 'correct the $ref');
  }

  #resource(address: string, from: Resource, known: Iterable<Document>): Resource {
    const { file, whole } = from.document;
    const url = absolute(address, from.address);
    for (const { resources } of [from.document, ...known]) {
      const resource = resources.get(url) ?? resources.get(address);
      if (resource) return resource;
    }
    // Files that are published side by side name each other by their public addresses.
    const base = whole.address.slice(0, whole.address.lastIndexOf('/') + 1);
    const beside = base !== '' && url.startsWith(base) ? localFile(url.slice(base.length), file) : undefined;
    return this.open(beside && (existsSync(beside) || URL.canParse(address)) ? beside : localFile(address, file)).whole;
  }
}

/** What a JSON pointer or an anchor names in a resource. */
export function locate(fragment: string, resource: Resource): Located | undefined {
  if (fragment !== '' && !fragment.startsWith('/')) {
    const schema = resource.anchors.get(fragment);
    return schema && { schema, resource };
  }
  let schema = resource.root;
  for (const step of stepsOf(fragment)) {
    if (typeof schema !== 'object' || schema === null || !Object.hasOwn(schema, step)) return undefined;
    schema = (schema as SchemaObject)[step];
    resource = resource.document.resourceOf(schema, resource);
  }
  return { schema, resource };
}

export const stepsOf = (pointer: string): string[] => pointer.split('/').slice(1).map(unescapeStep);

export const escapeStep = (key: string): string => key.replaceAll('~', '~0').replaceAll('/', '~1');

function unescapeStep(step: string): string {
  const unescaped = step.replaceAll('~1', '/').replaceAll('~0', '~');
  try {
    return decodeURIComponent(unescaped);
  } catch {
    return unescaped;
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
