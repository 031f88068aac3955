// Reads one of the two versions that `diff` compares.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { FormatError, parseCompiled } from '../monitor/format/parse/index.js';
import type { CompiledProtocol, Protocol } from '../monitor/format/protocol.js';
import { reachable } from '../compiler/collections.js';
import { diffProtocols } from '../compiler/diff/index.js';
import { UserError } from './command.js';
import { expandPaths, isFolder, withFile } from './files.js';
import { loadFile, paramsIn, readSource } from './load.js';
import type { ProtocolOptions } from './options.js';
import type { Terminal } from './terminal.js';

export interface Version {
  readonly protocols: readonly CompiledProtocol[];
  /** The names given to `--param` that it has. */
  readonly params: readonly string[];
  /** The name of the protocol, if the version is a single compiled one. */
  readonly only?: string;
}

export function loadVersion(path: string, options: ProtocolOptions, terminal: Terminal): Version {
  const parts = (isFolder(path) ? filesIn(path) : [path]).map((file) => loadPart(file, options, terminal));
  const protocols = parts.flatMap((part) => part.protocols);
  // A `git show` that fails leaves an empty file, against which nothing would break.
  if (protocols.length === 0) throw new UserError(`${path} has no protocol that is not \`aux\``);
  return {
    protocols,
    params: parts.flatMap(({ params }) => params),
    only: isFolder(path) ? undefined : parts[0]!.only,
  };
}

/** The sources, or else what `compile` has written there. */
function filesIn(folder: string): string[] {
  try {
    return expandPaths([folder]);
  } catch (error) {
    const compiled = withFile('read', folder, () => readdirSync(folder)).filter((name) =>
      name.endsWith('.protocol.json'),
    );
    if (compiled.length === 0) throw error;
    return compiled.sort().map((name) => join(folder, name));
  }
}

function loadPart(file: string, options: ProtocolOptions, terminal: Terminal): Version {
  if (file.endsWith('.ts'))
    throw new UserError(`${file} is not a protocol`, `for a stub, give ${file.replace(/ts$/, 'protocol.json')}`);
  // A pipe has no telling name, and can be read only once.
  const text = readSource(file);
  if (!file.endsWith('.json') && !/^\s*\{/.test(text)) {
    const analysis = loadFile(file, { ...options, protocol: undefined }, terminal, text);
    return { protocols: analysis.protocols.map(({ compiled }) => compiled), params: paramsIn(analysis, options) };
  }
  try {
    const compiled = parseCompiled(text);
    return { protocols: [compiled], params: [], only: compiled.name };
  } catch (error) {
    throw error instanceof FormatError ? new UserError(`cannot read ${file}`, error.message) : error;
  }
}

export const delegatedBy = ({ types }: Protocol): string[] =>
  types.flatMap((type) => (type.kind === 'endpoint' ? type.protocol : []));

/** With those that they start or delegate. Versions are paired by name, so a name may have only one meaning. */
export function protocolsOf({ protocols }: Version, only: string | undefined): Protocol[] {
  const withChildren = (root: CompiledProtocol): Protocol[] => [root, ...root.subprotocols];
  const named = (wanted: string | undefined): CompiledProtocol[] =>
    protocols.filter(({ name }) => name === (wanted ?? name));
  const roots = reachable(named(only), (root) => withChildren(root).flatMap(delegatedBy).flatMap(named));
  const found = new Map<string, Protocol>();
  for (const protocol of [...roots].flatMap(withChildren)) {
    const other = found.get(protocol.name);
    if (other && diffProtocols([other], [protocol]).some(({ verdict }) => verdict !== 'unchanged')) {
      const message = `${other.file} and ${protocol.file} each have a protocol called ${protocol.name}`;
      throw new UserError(message, 'compare the files one at a time');
    }
    found.set(protocol.name, protocol);
  }
  return [...found.values()];
}
