import * as path from 'node:path';
import { DEFINITIONS, type Keywords } from '../../../monitor/json-schema/schema.js';
import { LIMITS } from '../../limits.js';
import { suggest } from '../../suggest.js';
import { stepsOf, type Document, type Documents, type Located, type Resource } from './documents.js';
import { SchemaError, tooBig } from './error.js';
import { checkKeywords } from './keywords.js';
import { componentsOf, isOpenApi, withoutExtras } from './openapi.js';
import { isYaml, QUOTE_THE_POINTER } from './read.js';
import { isObject, mapSubschemas, modernise, without, type SchemaObject } from './shape.js';

const NAMING = ['$schema', '$id', 'id', '$anchor', '$defs', 'definitions', '$async'];

/** Makes one draft 2020-12 schema of `root`. Whatever it refers to is copied into its `$defs`. */
export class Bundler {
  /** Where each schema in the bundle is written, as in `api.yaml#/components/schemas/Order`. */
  readonly places: Map<Keywords, string> = new Map();
  readonly #targets = new Map<unknown, Located & { readonly name: string; readonly reference: string }>();
  readonly #names = new Set<string>();
  readonly #used = new Set<Document>();
  /** An OpenAPI document's dialect also holds in the files that it refers to. */
  readonly #isOpenApi: boolean;

  constructor(
    private readonly root: Located,
    private readonly documents: Documents,
  ) {
    this.#used.add(root.resource.document);
    this.#isOpenApi = isOpenApi(root.resource.document.root);
  }

  /** `name` is what an error calls the root if that is no object. */
  bundle(name: string): unknown {
    const schema = this.#copy(this.root, name);
    const definitions: [string, unknown][] = [];
    for (const target of this.#targets.values()) definitions.push([target.name, this.#copy(target, target.reference)]);
    return definitions.length === 0
      ? schema
      : Object.assign(schema as object, { $defs: Object.fromEntries(definitions) });
  }

  #copy({ schema, resource: outer }: Located, name = '#'): unknown {
    const { document } = outer;
    if (typeof schema === 'boolean') return schema;
    const place = document.pointerOf(schema) ?? name;
    const modern = isObject(schema) ? modernise(without(schema, NAMING)) : schema;
    checkKeywords(modern, place, document.file);
    const resource = document.resourceOf(schema, outer);
    const copy = mapSubschemas(this.#isOpenApi ? withoutExtras(modern) : modern, (inner) =>
      this.#copy({ schema: inner, resource }),
    );
    try {
      if (typeof copy.$ref === 'string') copy.$ref = this.#refer(copy.$ref, resource);
      if (this.#isOpenApi && isObject(copy.discriminator))
        copy.discriminator = { ...copy.discriminator, mapping: this.#mapping(modern, resource) };
    } catch (error) {
      if (error instanceof SchemaError) error.message += ` (see ${document.file}${place})`;
      throw error;
    }
    this.places.set(copy, document.file + place);
    return copy;
  }

  #follow(reference: string, from: Resource): Located {
    const target = this.documents.follow(reference, from, this.#used);
    if (this.#used.add(target.resource.document).size > LIMITS.files)
      throw tooBig(target.resource.document.file, LIMITS.files, 'files');
    return target;
  }

  #refer(reference: string, from: Resource): string {
    const target = this.#follow(reference, from);
    if (target.schema === this.root.schema) return '#';
    if (!this.#targets.has(target.schema)) {
      const wanted = nameIn(reference).replace(/\W|^__/g, '_') || 'root';
      let name = wanted;
      for (let suffix = this.#names.size; this.#names.has(name); suffix++) name = `${wanted}_${suffix}`;
      this.#names.add(name);
      this.#targets.set(target.schema, { ...target, name, reference });
    }
    return DEFINITIONS + this.#targets.get(target.schema)!.name;
  }

  /** The branch for each value of a discriminator. One that its mapping leaves out goes by its name. */
  #mapping({ discriminator, oneOf, anyOf }: SchemaObject, from: Resource): Record<string, string> {
    const { mapping } = discriminator as SchemaObject;
    const components = componentsOf(this.root.resource.document.root);
    const targetOf = (text: string): unknown => {
      if (Object.hasOwn(components, text)) return components[text];
      if (/[#/.]/.test(text)) return this.#follow(text, from).schema;
      const isComment = text === 'null' && isYaml(from.document.file);
      const help = isComment ? QUOTE_THE_POINTER : suggest(text, Object.keys(components), 'correct the mapping');
      throw new SchemaError(`a discriminator in ${from.document.file} maps to ${text}, which does not exist`, help);
    };
    const branches = [oneOf ?? anyOf].flat().filter(isObject);
    const entries = branches.flatMap(({ $ref }) => {
      if (typeof $ref !== 'string') return [];
      const { schema } = this.#follow($ref, from);
      const given = Object.entries(isObject(mapping) ? mapping : {}).filter(
        ([, to]) => targetOf(String(to)) === schema,
      );
      const values = given.length > 0 ? given.map(([value]) => value) : [nameIn($ref)];
      return values.map((value) => [value, this.#refer($ref, from)] as const);
    });
    return Object.fromEntries(entries);
  }
}

function nameIn(reference: string): string {
  const [address = '', fragment = ''] = reference.split('#');
  return stepsOf(fragment).at(-1) ?? (fragment || path.parse(address).name);
}
