import type { Role } from '../monitor/format/machine.js';
import { analyse, type Analysed, type AnalyseOptions, type Analysis } from '../compiler/analyse.js';
import { isGuessed } from '../compiler/decode.js';
import type { Diagnostic } from '../compiler/diagnostics.js';
import { readBytes, readText, UnreadableFile } from '../compiler/read.js';
import { renderDiagnostics } from '../compiler/render.js';
import { suggest } from '../compiler/suggest.js';
import { Status, UserError } from './command.js';
import { isReadableFile } from './files.js';
import type { ProtocolOptions } from './options.js';
import { counted, type Terminal } from './terminal.js';

export type { Analysis };
export type Loaded = Analysed;

export type LoadOptions = ProtocolOptions & Pick<AnalyseOptions, 'unfair' | 'waitFree' | 'against' | 'requireSigs'>;

export const isError = ({ severity }: Diagnostic): boolean => severity === 'error';

/** Reads and compiles a file, and prints nothing. */
export function analyseFile(file: string, options: LoadOptions, source: string = readSource(file)): Analysis {
  const { importPath: importPaths = [], param: params, unfair, waitFree, against, requireSigs } = options;
  return analyse(source, { file, importPaths, params, unfair, waitFree, against, requireSigs });
}

export function readSource(file: string): string {
  try {
    return readText(file);
  } catch (error) {
    throw error instanceof UnreadableFile ? new UserError(error.message) : error;
  }
}

export function showDiagnostics(analysis: Analysis, terminal: Terminal): void {
  const { diagnostics, sources } = analysis;
  for (const file of guessedFiles(analysis))
    terminal.note(`${file} is not UTF-8, and was read as Windows-1252; if that is wrong, save it as UTF-8`);
  if (diagnostics.length === 0) return;
  terminal.tell(`${renderDiagnostics(diagnostics, sources, { color: terminal.hasColour('stderr') })}\n\n`);
}

const NON_ASCII = /\P{ASCII}/u;

/** The files whose encoding was guessed, unless all that a wrong guess could have spoilt is comments. */
function guessedFiles({ sources, schemaFiles, diagnostics, protocols }: Analysis): string[] {
  const unusual = [...sources].flatMap(([file, text]) => (NON_ASCII.test(text) ? file : []));
  // A pipe cannot be read again.
  const guessed = [...unusual, ...schemaFiles].filter((file) => isReadableFile(file) && isGuessed(readBytes(file)));
  if (guessed.length === 0 || diagnostics.some(isError)) return guessed;
  return protocols.some(({ compiled }) => NON_ASCII.test(JSON.stringify(compiled))) ? guessed : [];
}

/** Shows a valid file's warnings and gives its protocols, or the one that `--protocol` names. Any other file throws. */
export function loadFile(file: string, options: LoadOptions, terminal: Terminal, source?: string): Analysis {
  const analysis = analyseFile(file, options, source);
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
  const analysis = loadFile(file, options, terminal);
  noteUnusedParams(paramsIn(analysis, options), options, terminal);
  return onlyProtocol(file, analysis.protocols);
}

export function onlyProtocol(file: string, protocols: readonly Loaded[]): Loaded {
  if (protocols.length === 1) return protocols[0]!;
  if (protocols.length === 0) throw new UserError(`${file} has no protocol that is not \`aux\``);
  throw new UserError(`${file} has several protocols`, `pick one with --protocol: ${listed(namesOf(protocols))}`);
}

/** Each protocol with those of its roles that have a machine, or with only the one that `--role` names. */
export function loadRoles(
  file: string,
  options: LoadOptions & { readonly role?: string },
  terminal: Terminal,
): (Loaded & { readonly roles: readonly Role[] })[] {
  const analysis = loadFile(file, options, terminal);
  noteUnusedParams(paramsIn(analysis, options), options, terminal);
  const all = analysis.protocols.map((loaded) => ({
    ...loaded,
    roles: loaded.compiled.roles.filter(({ regions }) => regions.length > 0),
  }));
  const wanted = options.role?.normalize();
  if (wanted === undefined) return all;
  const picked = all
    .map((loaded) => ({
      ...loaded,
      roles: loaded.roles.filter(({ name, family }) => [name, family?.name].includes(wanted)),
    }))
    .filter(({ roles }) => roles.length > 0);
  if (picked.length > 0) return picked;
  const known = all.flatMap(({ roles }) => roles.map(({ name }) => name));
  throw unknown(options.protocol ?? file, 'role', wanted, known);
}

/** The names given to `--param` that these files have. */
export function paramsIn({ parameters }: Analysis, { param = {} }: ProtocolOptions): string[] {
  return Object.keys(param).filter((name) => parameters.includes(name));
}

export function noteUnusedParams(used: readonly string[], { param = {} }: ProtocolOptions, terminal: Terminal): void {
  for (const name of Object.keys(param)) {
    if (!used.includes(name)) terminal.note(`--param ${name} has no effect, because no protocol uses ${name}`);
  }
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
