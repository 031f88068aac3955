// What the `type` declarations of a file mean. This reads the schemas that they name.
import * as path from 'node:path';
import type { BuiltInType, PayloadType } from '../../monitor/format/protocol.js';
import { nearest } from '../suggest.js';
import type * as ast from '../syntax/ast.js';
import type { Module } from './module.js';
import { hasSource, importedFile, isPath } from './module-paths.js';
import { builtInNamed } from './payload-types.js';
import { Documents } from './schema/documents.js';
import { SchemaError, type Finding } from './schema/error.js';
import { loadSchema } from './schema/index.js';
import { isYaml } from './schema/read.js';

/** What other languages call them. */
const FOREIGN: readonly (readonly [RegExp, BuiltInType])[] = [
  [/^(integer|long|short|u?int(8|16|32|64)|[iu](8|16|32|64))$/, 'int'],
  [/^(double|decimal|f(loat)?(32|64))$/, 'number'],
  [/^(byte\[\]|binary|base64binary)$/, 'bytes'],
];

interface Warning extends Finding {
  readonly about: ast.Name;
}

export interface DeclaredTypes {
  /** A declaration that is in error is reported, and has no entry. */
  readonly types: ReadonlyMap<ast.TypeDeclaration, PayloadType>;
  /** Why a type checks less than it seems to. */
  readonly warnings: ReadonlyMap<ast.TypeDeclaration, readonly Warning[]>;
  /** The schema files that were read, or that could not be. */
  readonly schemaFiles: ReadonlySet<string>;
  /**
   * Whether earlier releases could read all these types. Their stubs gave out names in the order of use, even if a
   * helper type thus took a declared name, and programs rely on those names.
   */
  readonly namesInOrderOfUse: boolean;
}

/** What each `type` declaration means. Text that has no file gives no folder in which to look for its modules. */
export function declaredTypes(modules: readonly Module[], hasFile: boolean): DeclaredTypes {
  const types = new Map<ast.TypeDeclaration, PayloadType>();
  const warnings = new Map<ast.TypeDeclaration, readonly Warning[]>();
  const documents = new Documents();
  let namesInOrderOfUse = true;
  for (const module of modules) {
    for (const declaration of module.types.values()) {
      if (declaration.kind !== 'type') continue;
      const folder = path.dirname(module.source.file);
      try {
        const [type, found = [], isEmbedded] = meaningOf(declaration, folder, documents);
        if (isEmbedded || type.kind === 'standard-schema') namesInOrderOfUse = false;
        if ('module' in type && (hasFile || module !== modules[0])) found.push(...missingModule(declaration, folder));
        types.set(declaration, type);
        if (found.length > 0) warnings.set(declaration, found);
      } catch (error) {
        if (!(error instanceof SchemaError)) throw error;
        module.error(error.code, declaration.origin, error.message, error.help);
      }
    }
  }
  namesInOrderOfUse &&= ![...documents.files].some(isYaml);
  return { types, warnings, schemaFiles: documents.files, namesInOrderOfUse };
}

function meaningOf(
  declaration: ast.TypeDeclaration,
  folder: string,
  documents: Documents,
): [type: PayloadType, warnings?: Warning[], isEmbedded?: boolean] {
  const { foreignName, origin } = declaration;
  const name = declaration.name.text;
  const language = declaration.language.toLowerCase();
  if (language === 'json-schema' || language === 'jsonschema') {
    const written = origin.text.replaceAll('\\', '/');
    const file = path.isAbsolute(written) ? written : path.join(folder, written);
    const { schema, warnings, isEmbedded } = loadSchema(file, foreignName.text, documents);
    return [
      { name, kind: 'json-schema', schema },
      warnings.map((warning) => ({ ...warning, about: origin })),
      isEmbedded,
    ];
  }
  if (language === 'standard-schema') {
    if (origin.text === '')
      throw new SchemaError(`${name} needs the module that exports its schema`, 'write `from "./schemas.js"`');
    return [{ name, kind: 'standard-schema', export: foreignName.text, module: origin.text }];
  }
  if (language === 'typescript' || language === 'ts') {
    if (origin.text === '' && builtInNamed(foreignName.text)) return [{ name, kind: builtInNamed(foreignName.text)! }];
    return [{ name, kind: 'typescript', export: foreignName.text, module: origin.text }];
  }
  const simple = foreignName.text.toLowerCase().split(/[.:}]/).at(-1)!;
  const kind = builtInNamed(simple) ?? FOREIGN.find(([pattern]) => pattern.test(simple))?.[1];
  return kind ? [{ name, kind }] : [{ name, kind: 'unknown' }, [unknownLanguage(declaration)]];
}

/** Not an error, since a later step of the user's build may write the module. */
function missingModule({ name, origin }: ast.TypeDeclaration, folder: string): Warning[] {
  if (!isPath(origin.text) || hasSource(importedFile(origin.text, folder))) return [];
  if (/\.(json|ya?ml)$/i.test(origin.text)) {
    const message = `${origin.text} is not a module, so the stub cannot import ${name.text}`;
    return [{ code: 'missing-module', about: origin, message, help: 'did you mean `<json-schema>`?' }];
  }
  const message = `there is no module ${origin.text}, so the stub cannot import ${name.text}`;
  return [
    { code: 'missing-module', about: origin, message, help: 'a path is relative to the file that it is written in' },
  ];
}

function unknownLanguage(declaration: ast.TypeDeclaration): Warning {
  const { name, language } = declaration;
  const meant = languageMeant(declaration);
  return {
    code: 'unknown-type',
    about: name,
    message: `${name.text} is a type of <${language}>, which scribble-ts cannot read, so any value passes for it`,
    help: meant ? `did you mean \`<${meant}>\`?` : 'declare it with `type <json-schema>` to have its values checked',
  };
}

function languageMeant({ language, origin }: ast.TypeDeclaration): string | undefined {
  if (/standard|zod|valibot|arktype/i.test(language)) return 'standard-schema';
  if (/json|schema|open-?api|swagger/i.test(language) || /\.(json|ya?ml)$/i.test(origin.text)) return 'json-schema';
  if (/^(js|javascript)$/i.test(language) || /\.[cm]?[jt]s$/i.test(origin.text)) return 'typescript';
  return nearest(language, ['json-schema', 'standard-schema', 'typescript']);
}

/** A type that nothing uses does no harm. Call this once the names are bound. */
export function warnOfUsedTypes(modules: readonly Module[], warnings: DeclaredTypes['warnings']): void {
  if (warnings.size === 0) return;
  const used = new Set<unknown>(modules.flatMap((module) => [...module.bindings.values()]));
  for (const module of modules) {
    for (const declaration of module.types.values()) {
      if (!used.has(declaration)) continue;
      for (const { code, about, message, help } of warnings.get(declaration) ?? [])
        module.warning(code, about, message, help);
    }
  }
}
