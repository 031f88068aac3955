import type { Diagnostic } from '../compiler/diagnostics.js';
import type { Tally } from '../compiler/prove/index.js';
import { trySizes, type Trial } from '../compiler/sizes/trials.js';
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
import { DEFAULT_SECONDS, loadProver, tallyText, type Prover } from './prove.js';
import { trialLines } from './trials.js';
import { counted, type Terminal } from './terminal.js';

interface Verdict {
  readonly path: string;
  readonly status: Status;
  readonly diagnostics: readonly Diagnostic[];
  readonly protocols: readonly string[];
  readonly params: readonly string[];
  readonly proof?: Tally;
  /** Only if some size was tried. */
  readonly sizes?: readonly Trial[];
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
      .option('prove', { type: 'boolean', describe: 'Prove that every assertion can always be met (needs z3-solver)' })
      .option('prove-timeout', {
        type: 'number',
        requiresArg: true,
        implies: 'prove',
        describe: `Seconds that the solver has for each message or choice (default: ${DEFAULT_SECONDS})`,
      })
      .option('json', { type: 'boolean', describe: 'Print the verdicts as JSON' })
      .option('github', { type: 'boolean', conflicts: 'json', describe: 'Also print annotations for GitHub Actions' }),

  async run({ paths, json, github, prove, proveTimeout, against: globalFile, ...options }, terminal) {
    const globals = globalFile === undefined ? undefined : loadFile(globalFile, options, terminal);
    const against = globals?.protocols.filter(({ global }) => !('self' in global)).map(({ compiled }) => compiled);
    const files = expandPaths(paths);
    const prover = prove ? await loadProver(options.protocol, proveTimeout) : undefined;
    const verdicts: Verdict[] = [];
    try {
      for (const [index, path] of files.entries()) {
        terminal.progress(() => `checking ${path} (${index + 1} of ${files.length})`);
        const verdict = await judge(path, { ...options, against }, prover, json ? undefined : terminal);
        for (const diagnostic of github ? verdict.diagnostics : [])
          terminal.print(annotation(diagnostic, terminal.streams.env));
        if (!json) terminal.print([verdictLine(verdict, terminal), ...trialLines(verdict.sizes ?? [])].join('\n'));
        verdicts.push(verdict);
      }
    } finally {
      await prover?.close();
    }

    const status = verdicts.reduce<Status>((worst, { status }) => (status > worst ? status : worst), Status.fine);
    const names = verdicts.flatMap(({ protocols }) => protocols);
    if (status === Status.fine && !globals && options.protocol !== undefined && !names.includes(options.protocol)) {
      throw unknown(paths.join(', '), 'protocol', options.protocol, names);
    }
    const params = [...verdicts.flatMap(({ params }) => params), ...(globals ? paramsIn(globals, options) : [])];
    if (status !== Status.usage) noteUnusedParams(params, options, terminal);
    if (json) {
      terminal.printJson({
        files: verdicts.map(({ path, status, diagnostics, protocols, proof, sizes }) => ({
          path,
          ok: status === Status.fine,
          diagnostics,
          protocols,
          proof,
          sizes,
        })),
      });
    }
    return status;
  },
});

/** A file that cannot be read gets a verdict too, so that it does not hide those of the others. */
async function judge(
  path: string,
  options: LoadOptions,
  prover: Prover | undefined,
  terminal: Terminal | undefined,
): Promise<Verdict> {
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
  const proof = await prover?.prove(analysis);
  const { param: params, protocol, unfair, waitFree } = options;
  const tried = analysis.diagnostics.some(isError)
    ? undefined
    : trySizes(analysis, { params, protocol, unfair, waitFree });
  const diagnostics = [...(proof ?? analysis).diagnostics, ...(tried?.warnings ?? []), ...unmatched(analysis, options)];
  if (terminal) showDiagnostics({ ...analysis, diagnostics }, terminal);
  return {
    path,
    status: diagnostics.some(isError) || proof?.tally.unknown ? Status.invalid : Status.fine,
    diagnostics,
    protocols: analysis.protocols.map(({ compiled }) => compiled.name),
    params: paramsIn(analysis, options),
    proof: proof?.tally,
    sizes: tried?.trials.length ? tried.trials : undefined,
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

function verdictLine({ path, status, diagnostics, proof }: Verdict, terminal: Terminal): string {
  const errors = diagnostics.filter(isError).length;
  const warnings = diagnostics.length - errors;
  const verdict =
    status === Status.fine
      ? terminal.paint('stdout', 'green', 'ok')
      : terminal.paint('stdout', 'red', errors > 0 ? counted(errors, 'error') : 'not proved');
  const tally = proof ? ` (${tallyText(proof)})` : '';
  return `${path}: ${verdict}${warnings > 0 ? `, ${counted(warnings, 'warning')}` : ''}${tally}`;
}
