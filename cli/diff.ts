import { extname } from 'node:path';
import { FormatError, parseCompiled } from '../monitor/format/parse/index.js';
import type { CompiledProtocol, Protocol } from '../monitor/format/protocol.js';
import { diffProtocols, type RoleChange } from '../compiler/diff/index.js';
import { abridged } from '../compiler/verify/words.js';
import { defineCommand, Status, UserError, type Command } from './command.js';
import { expandPaths } from './files.js';
import { loadFile, noteUnusedParams, paramsIn, readSource, unknown } from './load.js';
import { protocolOptions, type ProtocolOptions } from './options.js';
import { counted, type Terminal } from './terminal.js';

const version = (describe: string) => ({ type: 'string', demandOption: true, describe }) as const;

export const command: Command = defineCommand({
  options: (yargs) =>
    protocolOptions(yargs)
      .positional('old', version('The earlier version: a protocol file, a folder of them, or a compiled protocol'))
      .positional('new', version('The later version, in any of those forms'))
      .option('role', { type: 'string', requiresArg: true, describe: 'Only this role, or this family' })
      .option('json', { type: 'boolean', describe: 'Print the result as JSON' }),

  run(args, terminal) {
    const [before, after] = [load(args.old, args, terminal), load(args.new, args, terminal)];
    noteUnusedParams([...before.params, ...after.params], args, terminal);
    // One compiled protocol stands for less than the file that it came from.
    const only = args.protocol ?? before.only ?? after.only;
    const [old, current] = [picked(before, only), picked(after, only)];
    if (old.length + current.length === 0) {
      const known = [...before.protocols, ...after.protocols].map(({ name }) => name);
      if (only === undefined) throw new UserError('neither version has a protocol that is not `aux`');
      throw unknown(args.new, 'protocol', only, known);
    }

    const all = diffProtocols(old, current);
    const wanted = args.role?.normalize();
    const changes = all.filter(({ role }) => wanted === undefined || [role, role.split('[')[0]].includes(wanted));
    if (wanted !== undefined && changes.length === 0) {
      const known = all.map(({ role }) => role);
      throw unknown(args.new, 'role', wanted, known);
    }

    const ok = changes.every(({ verdict }) => verdict !== 'breaks');
    if (args.json) terminal.printJson({ ok, roles: changes });
    else terminal.print(reportOf(changes, terminal));
    return ok ? Status.fine : Status.invalid;
  },
});

interface Version {
  readonly protocols: readonly CompiledProtocol[];
  /** The names given to `--param` that it has. */
  readonly params: readonly string[];
  readonly only?: string;
}

function load(path: string, options: ProtocolOptions, terminal: Terminal): Version {
  if (extname(path).toLowerCase() === '.json') {
    const compiled = readCompiled(path);
    return { protocols: [compiled], params: [], only: compiled.name };
  }
  const analyses = expandPaths([path]).map((file) => loadFile(file, { ...options, protocol: undefined }, terminal));
  const protocols = analyses.flatMap((analysis) => analysis.protocols.map(({ compiled }) => compiled));
  return { protocols, params: analyses.flatMap((analysis) => paramsIn(analysis, options)) };
}

function readCompiled(file: string): CompiledProtocol {
  try {
    return parseCompiled(readSource(file));
  } catch (error) {
    throw error instanceof FormatError ? new UserError(`cannot read ${file}`, error.message) : error;
  }
}

/** With the protocols of their subsessions. Versions are paired by name, so a name may have only one meaning. */
function picked({ protocols }: Version, only: string | undefined): Protocol[] {
  const found = new Map<string, Protocol>();
  const roots = protocols.filter(({ name }) => name === (only ?? name));
  for (const protocol of roots.flatMap((root) => [root, ...root.subprotocols])) {
    const other = found.get(protocol.name);
    if (other && diffProtocols([other], [protocol]).some(({ verdict }) => verdict !== 'unchanged')) {
      const message = `${other.file} and ${protocol.file} each have a protocol called ${protocol.name}`;
      throw new UserError(message, 'compare the files one at a time');
    }
    found.set(protocol.name, protocol);
  }
  return [...found.values()];
}

const VERDICTS = {
  unchanged: ['green', 'unchanged'],
  compatible: ['green', 'changed, and its old code can still play it'],
  added: ['cyan', 'new'],
  removed: ['cyan', 'gone, while others of its family remain'],
  breaks: ['red', 'breaks'],
} as const;

function reportOf(changes: readonly RoleChange[], terminal: Terminal): string {
  const lines = changes.flatMap((change) => {
    const [colour, text] = VERDICTS[change.verdict];
    const head = `${change.protocol}, ${change.role}: ${terminal.paint('stdout', colour, text)}`;
    if (change.verdict !== 'breaks') return head;
    const steps = abridged(change.run).map((step) => `    ${step}`);
    return [head, ...(steps.length > 0 ? ['  After this:', ...steps] : []), `  ${change.reason}`];
  });
  const broken = changes.filter(({ verdict }) => verdict === 'breaks').length;
  return [...lines, '', broken > 0 ? `The change breaks ${counted(broken, 'role')}.` : 'No role breaks.'].join('\n');
}
