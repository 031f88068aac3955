import { dirname, resolve } from 'node:path';
import { ensure } from '../compiler/collections.js';
import { stemOf, stubFiles, type Parameterised } from '../compiler/emit/stubs/index.js';
import { defineCommand, Status, UserError, type Command } from './command.js';
import { expandPaths } from './files.js';
import { analyseFile, isError, noteUnusedParams, paramsIn, showDiagnostics, unknown } from './load.js';
import type { Analysis, Loaded } from './load.js';
import { protocolOptions, runtimeParamOption, type ProtocolOptions, type RuntimeParamOptions } from './options.js';
import { applyChanges, changesIn } from './out-folder.js';
import { compiling, described, noteIrregularSizes, parameteriseAll } from './runtime-params.js';
import { counted, type Terminal } from './terminal.js';
import { whenChanged } from './watch.js';

interface CompileOptions extends ProtocolOptions, RuntimeParamOptions {
  readonly paths: readonly string[];
  readonly out: string;
  readonly check?: boolean;
}

export const command: Command = defineCommand({
  options: (yargs) =>
    runtimeParamOption(protocolOptions(yargs))
      .positional('paths', { type: 'string', array: true, demandOption: true, describe: 'Protocol files or folders' })
      .option('out', { alias: 'o', type: 'string', demandOption: true, requiresArg: true, describe: 'Where to write' })
      .option('check', { type: 'boolean', describe: 'Write nothing, and fail if the folder is out of date' })
      .option('watch', { type: 'boolean', describe: 'Compile again whenever a file changes' })
      .conflicts('check', 'watch'),
  run: (args, terminal) => (args.watch ? watch(args, terminal) : compile(args, terminal, new Set())),
});

/** Adds the files that it reads to `inputs`, even if it then fails. */
function compile(options: CompileOptions, terminal: Terminal, inputs: Set<string>): Status {
  const { out } = options;
  if (out === '') throw new UserError('--out needs the name of a folder');
  const { analyses, protocols } = load(options, terminal, inputs);
  const parameters = parameteriseAll(analyses, protocols, options);
  noteIrregularSizes(parameters, terminal);
  const changes = changesIn(out, filesOf(protocols, parameters, out));
  if (options.check) {
    for (const { path, kind } of changes) terminal.print(`${kind}: ${path}`);
    if (changes.length > 0)
      throw new UserError(`${out} is out of date`, 'run the same command without --check', Status.invalid);
  } else applyChanges(out, changes);

  const count = counted(protocols.length, 'protocol');
  terminal.tell(changes.length > 0 ? `Compiled ${count} to ${out}` : `${out} is up to date, with ${count}`);
  return Status.fine;
}

function load(
  options: CompileOptions,
  terminal: Terminal,
  inputs: Set<string>,
): { analyses: Analysis[]; protocols: Loaded[] } {
  const files = new Map(expandPaths(options.paths).map((file) => [resolve(file), file]));
  const analyses = [...files.values()].map((file) => {
    const analysis = analyseFile(file, options);
    for (const input of [...analysis.sources.keys(), ...analysis.schemaFiles]) inputs.add(input);
    showDiagnostics(analysis, terminal);
    return analysis;
  });
  const errors = analyses.flatMap(({ diagnostics }) => diagnostics.filter(isError)).length;
  if (errors > 0)
    throw new UserError(`${counted(errors, 'error')}, so nothing was compiled`, undefined, Status.invalid);
  const params = analyses.flatMap((analysis) => paramsIn(analysis, options));
  noteUnusedParams(params, options, terminal);

  const all = analyses.flatMap(({ protocols }) => protocols);
  const picked = all.filter(({ compiled }) => compiled.name === (options.protocol ?? compiled.name));
  if (picked.length > 0 || options.protocol === undefined) return { analyses, protocols: picked };
  const known = all.map(({ compiled }) => compiled.name);
  throw unknown(options.paths.join(' '), 'protocol', options.protocol, known);
}

function filesOf(
  protocols: readonly Loaded[],
  parameters: Map<Loaded, Parameterised>,
  folder: string,
): Map<string, string> {
  refuseClashes(protocols);
  const siblings = new Set(protocols.map(({ compiled }) => compiled.name));
  const files = new Map<string, string>();
  for (const protocol of protocols) {
    const options = { folder, siblings, parameterised: parameters.get(protocol) };
    for (const [name, text] of compiling(protocol, () => stubFiles(protocol, options))) files.set(name, text);
  }
  return files;
}

/** Many file systems ignore case, and the output must be the same on all of them. */
function refuseClashes(protocols: readonly Loaded[]): void {
  const byStem = new Map<string, Loaded>();
  for (const protocol of protocols) {
    const stem = stemOf(protocol.compiled.name);
    const first = ensure(byStem, stem.toUpperCase(), () => protocol);
    if (first === protocol) continue;
    const where = stem === stemOf(first.compiled.name) ? '' : ' where file names ignore case';
    throw new UserError(
      `${described(first)} and ${described(protocol)} would both be written to ${stem}.ts${where}`,
      'rename one, mark it `aux`, or compile them to different folders',
      Status.invalid,
    );
  }
}

export async function watch(options: CompileOptions, terminal: Terminal, signal?: AbortSignal): Promise<Status> {
  const { paths, importPath = [] } = options;
  while (!signal?.aborted) {
    const started = Date.now();
    const inputs = new Set<string>();
    try {
      compile(options, terminal, inputs);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      terminal.error(error.message, error.help);
      // What is missing may turn up beside a file that wants it.
      for (const input of [...inputs]) inputs.add(dirname(input));
    }
    terminal.tell('Watching for changes');
    await whenChanged([...paths, ...importPath], [...inputs], started, signal);
  }
  return Status.fine;
}
