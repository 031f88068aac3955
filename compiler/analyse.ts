import { basename } from 'node:path';
import { FORMAT_VERSION, type CompiledProtocol, type Protocol } from '../monitor/format/protocol.js';
import type { Role } from '../monitor/format/machine.js';
import { reachable } from './collections.js';
import { contains, Diagnostics, type Diagnostic } from './diagnostics.js';
import { contentHash } from './hash.js';
import { withinLimits } from './limits.js';
import { project, projectLocal } from './project/index.js';
import { recoveryGraph } from './recovery/index.js';
import type { Expanded } from './resolve/expand.js';
import type { GlobalProtocol, LocalProtocol } from './resolve/global.js';
import { resolve, type Resolution, type ResolveOptions } from './resolve/index.js';
import type * as ast from './syntax/ast.js';
import { checkLocal } from './verify/conforms.js';
import { verify, type VerifyOptions } from './verify/index.js';
import { verifyTime, type TimeOptions } from './verify/time/index.js';

export interface AnalyseOptions extends ResolveOptions, VerifyOptions, TimeOptions {
  /** Global protocols to check the file's local protocols against, matched by name. */
  readonly against?: readonly Protocol[];
}

export interface Analysed extends Pick<Resolution, 'namesInOrderOfUse'> {
  readonly global: GlobalProtocol | LocalProtocol;
  readonly compiled: CompiledProtocol;
  /** The source of each of `compiled.subprotocols`, in the same order. */
  readonly children: readonly Pick<Analysed, 'global' | 'typeFiles'>[];
  /** The file that declares each type, to which the path of a TypeScript module is relative. */
  readonly typeFiles: ReadonlyMap<string, string>;
}

export interface Analysis {
  readonly diagnostics: readonly Diagnostic[];
  /** The text of every module that was loaded, by the name that diagnostics give its file. */
  readonly sources: ReadonlyMap<string, string>;
  /** The valid protocols of the main file, but for those that are `aux`. */
  readonly protocols: readonly Analysed[];
  /** The schema files that were read, or that could not be. */
  readonly schemaFiles: readonly string[];
  /** The constants and family sizes that a parameter can set. */
  readonly parameters: readonly string[];
  readonly resolution: Resolution;
}

/** Runs every stage on a file, and keeps what tools need beside the compiled protocols. */
export function analyse(source: string, options: AnalyseOptions = {}): Analysis {
  const diagnostics = new Diagnostics();
  const resolution = resolve(source, options, diagnostics);
  const { expanded, originals, namesInOrderOfUse } = resolution;

  const valid = new Map<ast.Protocol | undefined, Protocol>();
  for (const [declaration, { global, runnable }] of expanded) {
    const errors = diagnostics.errorCount;
    const protocol = withinLimits(diagnostics, () => build(global, options, diagnostics));
    if (protocol && runnable && diagnostics.errorCount === errors) valid.set(declaration, protocol);
  }

  const protocols: Analysed[] = [];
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
      namesInOrderOfUse,
      children: children.map((child) => expanded.get(child)!),
    });
  }

  const sources = new Map(resolution.modules.map(({ source }) => [source.file, source.text]));
  return {
    diagnostics: diagnostics.list(),
    sources,
    protocols,
    parameters: [...new Set(resolution.modules.flatMap((module) => [...module.constants.keys(), ...module.sizes]))],
    schemaFiles: [...resolution.schemaFiles],
    resolution,
  };
}

function build(
  global: GlobalProtocol | LocalProtocol,
  options: AnalyseOptions,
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
