// A protocol as the parser and the schema reader leave it, from which any size can be compiled without them.
import type { PayloadType } from '../../monitor/format/protocol.js';
import type { Params } from '../../monitor/format/template.js';
import { buildProtocols, type BuildOptions, type Built } from '../build.js';
import { Diagnostics, type Diagnostic } from '../diagnostics.js';
import { Module } from '../resolve/module.js';
import { resolveProtocols, type Loaded, type Resolved } from '../resolve/protocols.js';
import type * as ast from '../syntax/ast.js';
import { Source } from '../syntax/source.js';

export interface ParsedProtocol {
  /** The main module first. */
  readonly modules: readonly ParsedModule[];
  /** The protocol's place among the declarations of the main module. */
  readonly entry: number;
  /** Those that `--param` has set. */
  readonly params: Params;
}

export interface ParsedModule {
  readonly file: string;
  readonly text: string;
  readonly tree: ast.Module;
  /** The annotations of the tree that are assertions. */
  readonly assertions: readonly (readonly [ast.Annotation, ast.Expression])[];
  /** One for each declaration. */
  readonly meanings: readonly Meaning[];
}

/** What a declaration means, as far as that depends on other files or on other protocols. */
interface Meaning {
  /** Of an import: the place of its module. */
  readonly module?: number;
  readonly type?: PayloadType;
  /** Of a protocol: the name that it is compiled under. */
  readonly name?: string;
}

/** The file must have no errors. */
export function parsedOf(
  { modules, types, names }: Resolved & Loaded,
  entry: ast.Protocol,
  params: Params = {},
): ParsedProtocol {
  const meaningOf = ({ imports }: Module, declaration: ast.Declaration): Meaning => {
    if (declaration.kind === 'type') return { type: types.get(declaration) };
    if (declaration.kind === 'protocol') return { name: names.get(declaration) };
    if (declaration.kind !== 'import') return {};
    return { module: modules.indexOf(imports.get((declaration.alias ?? declaration.path).text)!) };
  };
  return {
    modules: modules.map((module) => ({
      file: module.source.file,
      text: module.source.text,
      tree: module.tree,
      assertions: [...module.assertions],
      meanings: module.tree.declarations.map((declaration) => meaningOf(module, declaration)),
    })),
    entry: modules[0]!.tree.declarations.indexOf(entry),
    params,
  };
}

/** What comes of compiling one size. */
export interface Outcome {
  readonly params: Params;
  /** Only if there are no errors. */
  readonly built: Built | undefined;
  readonly errors: readonly Diagnostic[];
  /** Its families and indexes make sense, so any error is one of projection or verification. */
  readonly isExpanded: boolean;
}

/** Runs the stages that `analyse` runs after it has read the files. */
export function instantiate(parsed: ParsedProtocol, params: Params, options: BuildOptions = {}): Outcome {
  const diagnostics = new Diagnostics();
  const resolved = resolveProtocols(
    load(parsed, diagnostics),
    { params: { ...parsed.params, ...params } },
    diagnostics,
  );
  const isExpanded = diagnostics.errorCount === 0;
  const [built] = isExpanded ? buildProtocols(resolved, options, diagnostics) : [];
  const errors = diagnostics.list().filter(({ severity }) => severity === 'error');
  return { params, built, errors, isExpanded };
}

function load(parsed: ParsedProtocol, diagnostics: Diagnostics): Loaded {
  const modules = parsed.modules.map(({ file, text, tree, assertions }) => {
    const byStart = new Map(assertions.map(([{ start }, assertion]) => [start, assertion]));
    return new Module(new Source(file, text), tree, diagnostics, ({ start }) => byStart.get(start));
  });
  const types = new Map<ast.TypeDeclaration, PayloadType>();
  const names = new Map<ast.Protocol, string>();
  for (const [place, { tree, meanings }] of parsed.modules.entries()) {
    for (const [at, declaration] of tree.declarations.entries()) {
      const { module, type, name } = meanings[at]!;
      if (declaration.kind === 'import') modules[place]!.addImport(declaration, modules[module!]);
      if (declaration.kind === 'type' && type) types.set(declaration, type);
      if (declaration.kind === 'protocol' && name !== undefined) names.set(declaration, name);
    }
  }
  return { modules, types, only: { entry: modules[0]!.tree.declarations[parsed.entry] as ast.Protocol, names } };
}
