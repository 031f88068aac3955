import type { Diagnostic } from '../compiler/diagnostics.js';
import { defineCommand, Status, UserError, type Command } from './command.js';
import { expandPaths } from './files.js';
import { annotation } from './github.js';
import {
  analyseFile,
  isError,
  loadFile,
  noteUnusedParams,
  paramsIn,
  showDiagnostics,
  unknown,
  type Analysis,
  type LoadOptions,
} from './load.js';
import { protocolOptions } from './options.js';
import { counted, type Terminal } from './terminal.js';

interface Verdict {
  readonly path: string;
  readonly status: Status;
  readonly diagnostics: readonly Diagnostic[];
  readonly protocols: readonly string[];
  readonly params: readonly string[];
}

export const command: Command = defineCommand({
  options: (yargs) =>
    protocolOptions(yargs)
      .positional('paths', { type: 'string', array: true, demandOption: true, describe: 'Protocol files or folders' })
      .option('unfair', { type: 'boolean', describe: 'Also refuse a protocol in which unfair choices starve a role' })
      .option('wait-free', { type: 'boolean', describe: 'Require that no timed receive has to wait for its message' })
      .option('against', {
        type: 'string',
        requiresArg: true,
        describe: 'A file with the global protocols that local protocols must follow',
      })
      .option('json', { type: 'boolean', describe: 'Print the verdicts as JSON' })
      .option('github', { type: 'boolean', conflicts: 'json', describe: 'Also print annotations for GitHub Actions' }),

  run({ paths, json, github, against: globalFile, ...options }, terminal) {
    const globals = globalFile === undefined ? undefined : loadFile(globalFile, options, terminal);
    const against = globals?.protocols.filter(({ global }) => !('self' in global)).map(({ compiled }) => compiled);
    const files = expandPaths(paths);
    const verdicts = files.map((path, index) => {
      terminal.progress(() => `checking ${path} (${index + 1} of ${files.length})`);
      const verdict = judge(path, { ...options, against }, json ? undefined : terminal);
      for (const diagnostic of github ? verdict.diagnostics : [])
        terminal.print(annotation(diagnostic, terminal.streams.env));
      if (!json) terminal.print(verdictLine(verdict, terminal));
      return verdict;
    });

    const status = verdicts.reduce<Status>((worst, { status }) => (status > worst ? status : worst), Status.fine);
    const names = verdicts.flatMap(({ protocols }) => protocols);
    if (status === Status.fine && !globals && options.protocol !== undefined && !names.includes(options.protocol)) {
      throw unknown(paths.join(', '), 'protocol', options.protocol, names);
    }
    const params = [...verdicts.flatMap(({ params }) => params), ...(globals ? paramsIn(globals, options) : [])];
    if (status !== Status.usage) noteUnusedParams(params, options, terminal);
    if (json) {
      terminal.printJson({
        files: verdicts.map(({ path, status, diagnostics, protocols }) => ({
          path,
          ok: status === Status.fine,
          diagnostics,
          protocols,
        })),
      });
    }
    return status;
  },
});

/** A file that cannot be read gets a verdict too, so that it does not hide those of the others. */
function judge(path: string, options: LoadOptions, terminal: Terminal | undefined): Verdict {
  let analysis: Analysis;
  try {
    analysis = analyseFile(path, options);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    terminal?.error(error.message, error.help);
    const span = { file: path, line: 1, column: 1, endLine: 1, endColumn: 1 };
    const diagnostics: Diagnostic[] = [
      { severity: 'error', code: 'unreadable-file', message: error.message, ...span, help: 'check the path' },
    ];
    return { path, status: Status.usage, diagnostics, protocols: [], params: [] };
  }
  const diagnostics = [...analysis.diagnostics, ...unmatched(analysis, options)];
  if (terminal) showDiagnostics({ ...analysis, diagnostics }, terminal);
  return {
    path,
    status: diagnostics.some(isError) ? Status.invalid : Status.fine,
    diagnostics,
    protocols: analysis.protocols.map(({ compiled }) => compiled.name),
    params: paramsIn(analysis, options),
  };
}

/** With `--against`, a local protocol that was compared with nothing must not pass. */
function unmatched({ protocols }: Analysis, { against }: LoadOptions): Diagnostic[] {
  const names = against?.map(({ name }) => name);
  return protocols.flatMap(({ global }) => {
    if (!names || !('self' in global) || names.includes(global.projects)) return [];
    const message = `the file given to --against has no global protocol ${global.projects}`;
    const help = `name the one to follow in the header, as in \`projects ${names[0] ?? 'Name'}\``;
    return [{ severity: 'error', code: 'local-mismatch', message, ...global.span, help }];
  });
}

function verdictLine({ path, status, diagnostics }: Verdict, terminal: Terminal): string {
  const errors = diagnostics.filter(isError).length;
  const warnings = diagnostics.length - errors;
  const verdict =
    status === Status.fine
      ? terminal.paint('stdout', 'green', 'ok')
      : terminal.paint('stdout', 'red', counted(errors, 'error'));
  return `${path}: ${verdict}${warnings > 0 ? `, ${counted(warnings, 'warning')}` : ''}`;
}
