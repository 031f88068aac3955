import { readFileSync, statSync } from 'node:fs';
import { analyse } from '../analyse.js';
import { decode } from '../decode.js';
import type { Diagnostic } from '../diagnostics.js';
import { render } from '../render.js';
import { suggest } from '../suggest.js';
import { Status, UserError } from './command.js';
import { isFolder, withFile } from './files.js';
import type { ProtocolOptions } from './options.js';
import { counted, type Terminal } from './terminal.js';

export type Analysis = ReturnType<typeof analyse>;
export type Loaded = Analysis['protocols'][number];

export interface LoadOptions extends ProtocolOptions {
  readonly unfair?: boolean;
  readonly waitFree?: boolean;
}

export const isError = ({ severity }: Diagnostic): boolean => severity === 'error';

/** Reads and compiles a file, and prints nothing. */
export function analyseFile(file: string, options: LoadOptions): Analysis {
  const { importPath: importPaths = [], param: params, unfair, waitFree } = options;
  const missing = importPaths.find((path) => !isFolder(path));
  if (missing !== undefined) throw new UserError(`the import path ${missing} is not a folder`);
  const source = decode(withFile('read', file, () => readFileSync(file)));
  return analyse(source, { file, importPaths, params, unfair, waitFree });
}

export function showDiagnostics({ diagnostics, sources }: Analysis, terminal: Terminal): void {
  const colour = terminal.hasColour('stderr');
  for (const diagnostic of diagnostics) terminal.tell(`${render(diagnostic, sources, { colour }).trimEnd()}\n\n`);
}

/** Shows a valid file's warnings and gives its protocols, or the one that `--protocol` names. Any other file throws. */
export function loadFile(file: string, options: LoadOptions, terminal: Terminal): Analysis {
  const analysis = analyseFile(file, options);
  showDiagnostics(analysis, terminal);
  const errors = analysis.diagnostics.filter(isError).length;
  if (errors > 0) throw new UserError(`${file} has ${counted(errors, 'error')}`, undefined, Status.invalid);
  if (options.protocol === undefined) return analysis;
  const protocols = analysis.protocols.filter(({ compiled }) => compiled.name === options.protocol);
  if (protocols.length === 0) throw unknown(file, 'protocol', options.protocol, namesOf(analysis.protocols));
  return { ...analysis, protocols };
}

/** For a command that works on a single protocol. */
export function loadProtocol(file: string, options: LoadOptions, terminal: Terminal): Loaded {
  return onlyProtocol(file, loadFile(file, options, terminal).protocols);
}

export function onlyProtocol(file: string, protocols: readonly Loaded[]): Loaded {
  if (protocols.length === 1) return protocols[0]!;
  if (protocols.length === 0) throw new UserError(`${file} has no protocol that is not \`aux\``);
  throw new UserError(`${file} has several protocols`, `pick one with --protocol: ${listed(namesOf(protocols))}`);
}

/** The error for a name on the command line that `owner`, a file or a protocol, does not have. */
export function unknown(owner: string, kind: string, name: string, known: readonly string[]): UserError {
  const help = suggest(name, known, known.length > 0 ? `pick from ${listed(known)}` : '');
  return new UserError(`${owner} has no ${kind} \`${name}\``, help);
}

const namesOf = (protocols: readonly Loaded[]): string[] => protocols.map(({ compiled }) => compiled.name);

const MOST_NAMES_LISTED = 12;

function listed(names: readonly string[]): string {
  const unique = [...new Set(names)];
  const rest = unique.length - MOST_NAMES_LISTED;
  return unique.slice(0, MOST_NAMES_LISTED).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}
