import type { Argv } from 'yargs';
import type { ParamRange } from '../monitor/format/template.js';
import { UserError } from './command.js';
import { isFolder } from './files.js';

/** The options of every command that reads protocols. */
export interface ProtocolOptions {
  readonly importPath?: readonly string[];
  readonly param?: Readonly<Record<string, number>>;
  readonly protocol?: string;
}

export interface RuntimeParamOptions {
  readonly runtimeParam?: Readonly<Record<string, ParamRange>>;
}

export function protocolOptions<Args>(yargs: Argv<Args>): Argv<Args & ProtocolOptions> {
  const describe = 'Use only the protocol with this name';
  return importOptions(yargs).option('protocol', { type: 'string', requiresArg: true, describe });
}

/** For a command that knows which protocol it needs. */
export function importOptions<Args>(yargs: Argv<Args>): Argv<Args & Omit<ProtocolOptions, 'protocol'>> {
  return yargs
    .option('import-path', {
      alias: 'I',
      type: 'string',
      array: true,
      requiresArg: true,
      describe: 'A folder in which to look for imported modules (repeatable)',
      coerce: importPaths,
    })
    .option('param', {
      type: 'string',
      array: true,
      requiresArg: true,
      describe: 'Set a constant, as in N=100 (repeatable)',
      coerce: (settings: string[]) => Object.fromEntries(settings.map(parseParam)),
    });
}

/** The options of a command that reads one protocol file. */
export function fileOptions<Args>(yargs: Argv<Args>): Argv<Args & ProtocolOptions & { file: string }> {
  return protocolOptions(yargs).positional('file', { type: 'string', demandOption: true, describe: 'A protocol file' });
}

/** The options of a command that prints something for each role of a file. */
export function roleOptions(yargs: Argv): Argv<ProtocolOptions & { file: string; role: string | undefined }> {
  return fileOptions(yargs).option('role', {
    type: 'string',
    requiresArg: true,
    describe: 'Only this role, or this family',
  });
}

/** The option of a command whose protocols may take parameters when a session starts. */
export function runtimeParamOption<Args>(yargs: Argv<Args>): Argv<Args & RuntimeParamOptions> {
  return yargs.option('runtime-param', {
    type: 'string',
    array: true,
    requiresArg: true,
    describe: 'Let each session set a constant, as in N, N=2..100 or Farm.N (repeatable)',
    coerce: (settings: string[]) => Object.fromEntries(settings.map(parseRange)),
  });
}

export function importPaths(paths: string[]): string[] {
  const missing = paths.find((path) => !isFolder(path));
  if (missing !== undefined) throw new UserError(`the import path ${missing} is not a folder`);
  return paths;
}

function parseParam(setting: string): [string, number] {
  const [, name, digits] = /^\s*([^=\s]+)\s*=\s*(-?\d+)\s*$/.exec(setting) ?? [];
  if (name !== undefined && Number.isSafeInteger(Number(digits))) return [name.normalize(), Number(digits)];
  throw new UserError(`--param takes a name and a whole number, as in N=100, and got \`${setting}\``);
}

function parseRange(setting: string): [string, ParamRange] {
  const [, name, first = '1', last] = /^\s*([^=\s]+)\s*(?:=\s*(-?\d{1,9})\.\.(-?\d{1,9})?\s*)?$/.exec(setting) ?? [];
  const range = { min: Number(first), ...(last !== undefined && { max: Number(last) }) };
  if (name !== undefined && range.min <= (range.max ?? Infinity)) return [name.normalize(), range];
  throw new UserError(
    `--runtime-param takes a name and perhaps a rising range, as in N, N=2.. or N=2..100, and got \`${setting}\``,
    'the value for a session without params comes from `const` or --param',
  );
}
