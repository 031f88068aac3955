import * as path from 'node:path';
import type { BuiltInType, PayloadType } from '../../monitor/format/protocol.js';
import { nearest } from '../suggest.js';
import type * as ast from '../syntax/ast.js';
import type { Module } from './module.js';
import { loadSchema, SchemaError } from './schema.js';

// prettier-ignore
const BUILT_IN = new Map<string, BuiltInType>([
  ['int', 'int'], ['number', 'number'], ['float', 'number'], ['real', 'number'], ['string', 'string'],
  ['str', 'string'], ['bool', 'boolean'], ['boolean', 'boolean'], ['bytes', 'bytes'],
]);

/** What other languages call them. */
const FOREIGN: readonly (readonly [RegExp, BuiltInType])[] = [
  [/^(integer|long|short|u?int(8|16|32|64)|[iu](8|16|32|64))$/, 'int'],
  [/^(double|decimal|f(loat)?(32|64))$/, 'number'],
  [/^(byte\[\]|binary|base64binary)$/, 'bytes'],
];

export const BUILT_IN_NAMES: readonly string[] = [...BUILT_IN.keys()];

export const builtInNamed = (name: string): BuiltInType | undefined => BUILT_IN.get(name.toLowerCase());

/** What each `type` declaration means. A schema that fails to load is reported, and its type has no entry. */
export function declaredTypes(
  modules: readonly Module[],
  filesRead: Set<string>,
): Map<ast.TypeDeclaration, PayloadType> {
  const types = new Map<ast.TypeDeclaration, PayloadType>();
  for (const module of modules) {
    for (const declaration of module.types.values()) {
      const type = declaration.kind === 'type' && meaningOf(declaration, module, filesRead);
      if (type) types.set(declaration, type);
    }
  }
  return types;
}

function meaningOf(declaration: ast.TypeDeclaration, module: Module, filesRead: Set<string>): PayloadType | undefined {
  const { foreignName, origin } = declaration;
  const name = declaration.name.text;
  const language = declaration.language.toLowerCase();
  if (language === 'json-schema' || language === 'jsonschema') {
    try {
      const folder = path.dirname(module.source.file);
      const file = origin.text.replaceAll('\\', '/');
      const schema = loadSchema(path.isAbsolute(file) ? file : path.join(folder, file), foreignName.text, filesRead);
      return { name, kind: 'json-schema', schema };
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      return module.error(error.code, origin, error.message, error.help);
    }
  }
  if (language === 'typescript' || language === 'ts') {
    if (origin.text === '' && builtInNamed(foreignName.text)) return { name, kind: builtInNamed(foreignName.text)! };
    return { name, kind: 'typescript', export: foreignName.text, module: origin.text };
  }
  const simple = foreignName.text.toLowerCase().split(/[.:}]/).at(-1)!;
  return { name, kind: BUILT_IN.get(simple) ?? FOREIGN.find(([pattern]) => pattern.test(simple))?.[1] ?? 'unknown' };
}

/** One warning for each declaration that is used, and that gives us nothing to check values against. */
export function checkForeignTypes(
  modules: readonly Module[],
  types: ReadonlyMap<ast.TypeDeclaration, PayloadType>,
): void {
  const unknown = new Set<unknown>(
    [...types.keys()].filter((declaration) => types.get(declaration)!.kind === 'unknown'),
  );
  if (unknown.size === 0) return;
  const used = new Set(modules.flatMap((module) => [...module.bindings.values()].filter((each) => unknown.has(each))));
  for (const module of modules) {
    for (const declaration of module.types.values()) {
      if (!used.has(declaration)) continue;
      const { name, language } = declaration;
      const meant = languageMeant(declaration);
      const message = `${name.text} is a type of <${language}>, which scribble-ts cannot read, so any value passes for it`;
      const help = meant
        ? `did you mean \`<${meant}>\`?`
        : 'declare it with `type <json-schema>` to have its values checked';
      module.warning('unknown-type', name, message, help);
    }
  }
}

function languageMeant({ language, origin }: ast.TypeDeclaration): string | undefined {
  if (/json|schema/i.test(language) || /\.json$/i.test(origin.text)) return 'json-schema';
  if (/^(js|javascript)$/i.test(language) || /\.[cm]?[jt]s$/i.test(origin.text)) return 'typescript';
  return nearest(language, ['json-schema', 'typescript']);
}

/** The types that one protocol uses, each under a name of its own. */
export class TypeTable {
  readonly byName: Map<string, PayloadType> = new Map();
  /** The file that declares each. */
  readonly files: Map<string, string> = new Map();
  /** One of them failed to load, so the protocol can be checked but must not run. */
  incomplete = false;
  readonly #names = new Map<unknown, string>();

  /** Returns the name under which the type is listed. Two modules may each declare a type `T`. */
  use(identity: unknown, type: PayloadType, file?: string): string {
    let name = this.#names.get(identity);
    if (name !== undefined) return name;
    name = freeName(type.name, this.byName);
    this.#names.set(identity, name);
    this.byName.set(name, { ...type, name });
    if (file !== undefined) this.files.set(name, file);
    return name;
  }
}

export function freeName(wanted: string, taken: { has(name: string): boolean }): string {
  let name = wanted;
  for (let suffix = 2; taken.has(name); suffix++) name = `${wanted}_${suffix}`;
  return name;
}
