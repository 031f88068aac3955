// From global protocols to compiled ones. Like resolve/protocols.ts, it also runs when a session starts.
import { FORMAT_VERSION, type CompiledProtocol, type Protocol } from '../monitor/format/protocol.js';
import type { Role } from '../monitor/format/machine.js';
import { reachable } from './collections.js';
import { contains, type Diagnostics } from './diagnostics.js';
import { contentHash } from './hash.js';
import { withinLimits } from './limits.js';
import { project, projectLocal } from './project/index.js';
import { recoveryGraph } from './recovery/index.js';
import type { Expanded } from './resolve/expand.js';
import type { GlobalProtocol, LocalProtocol } from './resolve/global.js';
import type { Resolved } from './resolve/protocols.js';
import type * as ast from './syntax/ast.js';
import { checkLocal } from './verify/conforms.js';
import { verify, type VerifyOptions } from './verify/index.js';
import { verifyTime, type TimeOptions } from './verify/time/index.js';

export interface BuildOptions extends VerifyOptions, TimeOptions {
  /** Global protocols to check the file's local protocols against, matched by name. */
  readonly against?: readonly Protocol[];
}

export interface Built {
  readonly global: GlobalProtocol | LocalProtocol;
  readonly compiled: CompiledProtocol;
  /** The source of each of `compiled.subprotocols`, in the same order. */
  readonly children: readonly Pick<Built, 'global' | 'typeFiles'>[];
  /** The file that declares each type, to which the path of a TypeScript module is relative. */
  readonly typeFiles: ReadonlyMap<string, string>;
  /** Its own first, and then those of its children. */
  readonly declarations: readonly [ast.Protocol, ...ast.Protocol[]];
}

/** Projects and verifies every protocol, and gives the entries that are valid. */
export function buildProtocols(resolution: Resolved, options: BuildOptions, diagnostics: Diagnostics): Built[] {
  const { expanded, originals } = resolution;
  const valid = new Map<ast.Protocol | undefined, Protocol>();
  for (const [declaration, { global, runnable }] of expanded) {
    const errors = diagnostics.errorCount;
    const protocol = withinLimits(diagnostics, () => build(global, options, diagnostics));
    if (protocol && runnable && diagnostics.errorCount === errors) valid.set(declaration, protocol);
  }

  const protocols: Built[] = [];
  // Some errors, such as a missing semicolon, let the later stages run.
  const reported = diagnostics.list().filter(({ severity }) => severity === 'error');
  const isClean = (entry: ast.Protocol): boolean => {
    const span = resolution.modules[0]!.source.span(entry);
    return !reported.some((error) => contains(span, error));
  };
  for (const entry of resolution.entries.filter((declaration) => valid.has(declaration) && isClean(declaration))) {
    const { global, typeFiles } = expanded.get(entry)!;
    const protocol = valid.get(entry)!;
    if ('self' in global) {
      const original = options.against?.find(({ name }) => name === global.projects) ?? valid.get(originals.get(entry));
      if (original && !follows(global, protocol, original, diagnostics)) continue;
      if (!original && entry.projects && !originals.has(entry)) {
        const message = `${global.name} is not checked against ${entry.projects.text}, which is not visible here`;
        diagnostics.warning('unchecked-projection', global.span, message, { help: 'import its module' });
      }
    }
    const children = descendants(entry, expanded);
    if (!children.every((child) => valid.has(child))) continue;
    const subprotocols = children.map((child) => valid.get(child)!);
    const compiled: CompiledProtocol = {
      format: FORMAT_VERSION,
      hash: contentHash([protocol, ...subprotocols]),
      ...protocol,
      subprotocols,
    };
    protocols.push({
      global,
      compiled,
      typeFiles,
      declarations: [entry, ...children],
      children: children.map((child) => expanded.get(child)!),
    });
  }
  return protocols;
}

function build(
  global: GlobalProtocol | LocalProtocol,
  options: BuildOptions,
  diagnostics: Diagnostics,
): Protocol | undefined {
  if ('self' in global) {
    const roles = projectLocal(global, diagnostics);
    return roles && assemble(global, roles);
  }
  const errors = diagnostics.errorCount;
  const roles = project(global, diagnostics);
  if (!roles) return undefined;
  verify(global, roles, options, diagnostics);
  if (diagnostics.errorCount === errors) verifyTime(global, options, diagnostics);
  return diagnostics.errorCount === errors
    ? { ...assemble(global, roles), recovery: recoveryGraph(global) }
    : undefined;
}

function assemble({ name, span, types, messages }: GlobalProtocol, roles: readonly Role[]): Protocol {
  const interactions = messages.map(({ id, from, to, label, span: { file, line, column } }) =>
    file === span.file
      ? { id, from, to, label, line, column }
      : { id, from, to, label, line, column, file: basename(file) },
  );
  return { name, file: basename(span.file), roles, types, interactions };
}

const basename = (file: string): string => file.slice(file.search(LAST_PART));

const LAST_PART = globalThis.process?.platform === 'win32' ? /[^/\\]*$/ : /[^/]*$/;

function follows(local: LocalProtocol, protocol: Protocol, original: Protocol, diagnostics: Diagnostics): boolean {
  const errors = diagnostics.errorCount;
  const [role, expected] = [protocol, original].map(({ roles }) => roles.find(({ name }) => name === local.self));
  if (expected) checkLocal(local, role!, expected, diagnostics);
  else {
    const help = `its roles are ${original.roles
      .slice(0, 20)
      .map(({ name }) => name)
      .join(', ')}`;
    diagnostics.error('local-mismatch', local.span, `${local.self} is not a role of ${original.name}`, { help });
  }
  return diagnostics.errorCount === errors;
}

/** Every other protocol that `new` can start from `root`, at any depth. */
function descendants(root: ast.Protocol, expanded: ReadonlyMap<ast.Protocol, Expanded>): ast.Protocol[] {
  return [...reachable([root], (protocol) => expanded.get(protocol)?.children ?? [])].slice(1);
}
