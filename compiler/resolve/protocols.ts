// From parsed modules to global protocols. It reads no file and needs no parser, so it also runs when a session starts.
import type { Diagnostics } from '../diagnostics.js';
import { withinLimits } from '../limits.js';
import type * as ast from '../syntax/ast.js';
import { bindNames, spreadFaults } from './bind.js';
import { expand, type Expanded } from './expand.js';
import type { Program } from './frame.js';
import { homesOf, type Module } from './module.js';
import { freeName } from './payload-types.js';
import { checkUnusedRoles } from './unused-roles.js';

export interface ProtocolOptions {
  readonly params?: Readonly<Record<string, number>>;
  /** As in scribble-java, a message without a payload list must be a declared sig. */
  readonly requireSigs?: boolean;
}

export interface Loaded extends Pick<Program, 'types'> {
  /** The main module first. */
  readonly modules: readonly Module[];
  /** The only entry to resolve, and the names that protocols got when the whole file was. */
  readonly only?: { readonly entry: ast.Protocol; readonly names: Resolved['names'] };
}

export interface Resolved extends Pick<Loaded, 'modules'> {
  /** The main module's protocols that are not `aux`, in source order. */
  readonly entries: readonly ast.Protocol[];
  /** The entries and the protocols that they need, but for those with errors. Each has the constants that it reads. */
  readonly expanded: ReadonlyMap<ast.Protocol, Expanded & { readonly constants: readonly string[] }>;
  /** For a local protocol, the global one that it projects, if that is visible. */
  readonly originals: ReadonlyMap<ast.Protocol, ast.Protocol>;
  /** What each protocol is called once it is compiled. */
  readonly names: ReadonlyMap<ast.Protocol, string>;
}

export function resolveProtocols(
  { modules, types, only }: Loaded,
  options: ProtocolOptions,
  diagnostics: Diagnostics,
): Resolved {
  const params = new WatchedParams(Object.entries(options.params ?? {}));
  const bound = bindNames(modules, params, options.requireSigs === true);
  checkUnusedRoles(modules, bound);
  spreadFaults(bound);

  const [main] = modules;
  const protocols = main?.tree.declarations.filter((declaration) => declaration.kind === 'protocol') ?? [];
  const entries = only ? [only.entry] : protocols.filter((protocol) => !protocol.aux);
  const originals = new Map<ast.Protocol, ast.Protocol>();
  for (const local of entries.filter((protocol) => protocol.self)) {
    const original = main!.definitionOf(local.projects ?? local.name);
    if (original?.kind === 'protocol') originals.set(local, original);
  }

  const wanted = new Set([...entries, ...originals.values()]);
  const names = new Map(only?.names ?? keptNames(protocols));
  const program: Program = {
    params,
    types,
    homes: homesOf(modules),
    nameOf: namer(names, main!),
    start: (child) => wanted.add(child),
    spent: 0,
  };
  const expanded = withinLimits(diagnostics, () => {
    const results = new Map<ast.Protocol, Expanded & { constants: string[] }>();
    for (const protocol of wanted) {
      params.asked.clear();
      const result = bound.faulty.has(protocol) ? undefined : expand(protocol, program);
      if (result) results.set(protocol, { ...result, constants: [...params.asked] });
    }
    return results;
  });
  return { modules, entries, originals, names, expanded: expanded ?? new Map() };
}

/** Whoever needs a constant first asks whether a parameter sets it, so this sees all that a protocol depends on. */
class WatchedParams extends Map<string, number> {
  readonly asked = new Set<string>();

  override get(name: string): number | undefined {
    this.asked.add(name);
    return super.get(name);
  }
}

/** The main module's global protocols keep their names, and so does a local one that shares its name with no other. */
function keptNames(protocols: readonly ast.Protocol[]): [ast.Protocol, string][] {
  const uses = new Map<string, number>();
  for (const { name } of protocols) uses.set(name.text, (uses.get(name.text) ?? 0) + 1);
  return protocols
    .filter(({ self, name }) => !self || uses.get(name.text) === 1)
    .map((protocol) => [protocol, protocol.name.text]);
}

/** Adds to `names` a free one for each further protocol. That of a local protocol is `P_Role`. */
function namer(names: Map<ast.Protocol, string>, main: Module): Program['nameOf'] {
  const taken = new Set(names.values());
  return (protocol) => {
    if (!names.has(protocol)) {
      const role = protocol.self
        ? `_${main.source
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
