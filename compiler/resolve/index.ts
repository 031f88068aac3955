import type { Diagnostics } from '../diagnostics.js';
import { withinLimits } from '../limits.js';
import type * as ast from '../syntax/ast.js';
import { Source } from '../syntax/source.js';
import { bindNames, spreadFaults } from './bind.js';
import { expand, type Expanded } from './expand.js';
import type { Program } from './frame.js';
import { homesOf, type Module } from './module.js';
import { loadModules, type LoadOptions } from './modules.js';
import { declaredTypes, freeName, warnOfUsedTypes, type DeclaredTypes } from './payload-types.js';
import { checkUnusedRoles } from './unused-roles.js';

export interface ResolveOptions extends LoadOptions {
  readonly file?: string;
  readonly params?: Readonly<Record<string, number>>;
  /** As in scribble-java, a message without a payload list must be a declared sig. */
  readonly requireSigs?: boolean;
}

export interface Resolution extends Pick<DeclaredTypes, 'namesInOrderOfUse'> {
  /** The main module first. */
  readonly modules: readonly Module[];
  readonly schemaFiles: ReadonlySet<string>;
  /** The main module's protocols that are not `aux`, in source order. */
  readonly entries: readonly ast.Protocol[];
  /** The entries and the protocols that they need, but for those with errors. */
  readonly expanded: ReadonlyMap<ast.Protocol, Expanded>;
  /** For a local protocol, the global one that it projects, if that is visible. */
  readonly originals: ReadonlyMap<ast.Protocol, ast.Protocol>;
}

export const UNNAMED_FILE = '<source>';

/** From text to global protocols. An error in one protocol does not stop the others. */
export function resolve(text: string, options: ResolveOptions, diagnostics: Diagnostics): Resolution {
  const source = new Source(options.file ?? UNNAMED_FILE, text);
  const modules =
    withinLimits(diagnostics, () => loadModules(source, options.file !== undefined, options, diagnostics)) ?? [];
  const params = new Map(Object.entries(options.params ?? {}));
  const { types, warnings, schemaFiles, namesInOrderOfUse } = declaredTypes(modules, options.file !== undefined);
  const bound = bindNames(modules, params, options.requireSigs === true);
  warnOfUsedTypes(modules, warnings);
  checkUnusedRoles(modules, bound);
  spreadFaults(bound);

  const protocols = modules[0]?.tree.declarations.filter((declaration) => declaration.kind === 'protocol') ?? [];
  const entries = protocols.filter((protocol) => !protocol.aux);
  const originals = new Map<ast.Protocol, ast.Protocol>();
  for (const local of entries.filter((protocol) => protocol.self)) {
    const original = modules[0]!.definitionOf(local.projects ?? local.name);
    if (original?.kind === 'protocol') originals.set(local, original);
  }

  const wanted = new Set([...entries, ...originals.values()]);
  const program: Program = {
    params,
    types,
    homes: homesOf(modules),
    nameOf: namer(protocols, source),
    start: (child) => wanted.add(child),
    spent: 0,
  };
  const expanded = withinLimits(diagnostics, () => {
    const results = new Map<ast.Protocol, Expanded>();
    for (const protocol of wanted) {
      const result = bound.faulty.has(protocol) ? undefined : expand(protocol, program);
      if (result) results.set(protocol, result);
    }
    return results;
  });
  return { modules, schemaFiles, namesInOrderOfUse, entries, originals, expanded: expanded ?? new Map() };
}

/** The main module's global protocols keep their names. A local one that shares its name is called `P_Role`. */
function namer(protocols: readonly ast.Protocol[], source: Source): Program['nameOf'] {
  const uses = new Map<string, number>();
  for (const { name } of protocols) uses.set(name.text, (uses.get(name.text) ?? 0) + 1);
  const names = new Map(
    protocols
      .filter(({ self, name }) => !self || uses.get(name.text) === 1)
      .map((protocol) => [protocol, protocol.name.text]),
  );
  const taken = new Set(names.values());
  return (protocol) => {
    if (!names.has(protocol)) {
      const role = protocol.self
        ? `_${source
            .slice(protocol.self)
            .replace(/[\s\]]/g, '')
            .replace('[', '_')}`
        : '';
      names.set(protocol, freeName(protocol.name.text + role, taken));
      taken.add(names.get(protocol)!);
    }
    return names.get(protocol)!;
  };
}
