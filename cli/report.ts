import { basename } from 'node:path';
import type { Recording } from '../compiler/emit/report/data.js';
import { reportPage, type Reported } from '../compiler/emit/report/index.js';
import { Recorder } from '../compiler/emit/report/recorder.js';
import { defineCommand, Status, UserError, type Command } from './command.js';
import { refuseToReplace, writeAtomically } from './files.js';
import { loadFile, noteUnusedParams, onlyProtocol, paramsIn, type Loaded } from './load.js';
import { checkLogFile, type LogFileOptions } from './log-file.js';
import { logOptions, traceOptionsOf } from './log-options.js';
import { fileOptions } from './options.js';
import { printable } from './printable.js';
import { counted, type Terminal } from './terminal.js';

export const command: Command = defineCommand({
  options: (yargs) =>
    logOptions(
      fileOptions(yargs)
        .option('out', { alias: 'o', type: 'string', demandOption: true, nargs: 1, describe: 'The HTML page to write' })
        .option('trace', { type: 'string', nargs: 1, describe: 'A log to show, or - for standard input' })
        .option('session', { type: 'string', requiresArg: true, describe: 'Show only this session of the log' }),
    ).implies({
      session: 'trace',
      complete: 'trace',
      tolerance: 'trace',
      predicates: 'trace',
      validators: 'trace',
      encoding: 'trace',
    }),

  async run(args, terminal) {
    const { file, out, trace: log, session } = args;
    const analysis = loadFile(file, args, terminal);
    noteUnusedParams(paramsIn(analysis, args), args, terminal);
    refuseToReplace(out, [...analysis.sources.keys(), ...analysis.schemaFiles, log ?? file]);

    // A log belongs to one protocol. Without one, the page holds all of the file's.
    const isMany = log === undefined && analysis.protocols.length > 1;
    const loaded = isMany ? analysis.protocols : [onlyProtocol(file, analysis.protocols)];
    const recording =
      log === undefined
        ? undefined
        : await record(log, session, loaded[0]!, await traceOptionsOf(args, loaded[0]!.compiled), terminal);
    const page = await reportPage(withChildren(loaded, recording), analysis.sources);
    if (out === '-') terminal.print(page);
    else writeAtomically(out, page);

    const violations = recording?.violations ?? 0;
    if (out !== '-')
      terminal.tell(`wrote ${out}${violations > 0 ? `; the log has ${counted(violations, 'violation')}` : ''}`);
    return violations > 0 ? Status.invalid : Status.fine;
  },
});

async function record(
  log: string,
  session: string | undefined,
  { global, compiled }: Loaded,
  options: LogFileOptions,
  terminal: Terminal,
): Promise<Recording> {
  const recorder = new Recorder(global, session);
  const summary = await checkLogFile(
    log,
    compiled,
    { ...options, onEntry: (entry) => recorder.add(entry), onViolation: (violation) => recorder.mark(violation) },
    terminal,
  );
  const recording = recorder.finish(log === '-' ? 'standard input' : basename(log), summary);
  if (session !== undefined && recording.runs.length === 0) {
    throw new UserError(`${log} has no session \`${printable(session)}\` of ${compiled.name}`);
  }
  return recording;
}

/** The protocols, and after them those that they spawn. */
function withChildren(loaded: readonly Loaded[], recording: Recording | undefined): Reported[] {
  const reported: Reported[] = loaded.map(({ global, compiled: { subprotocols, ...protocol } }) => ({
    global,
    protocol,
    recording,
  }));
  for (const { children, compiled } of loaded) {
    for (const [index, protocol] of compiled.subprotocols.entries()) {
      if (reported.every((other) => other.protocol.name !== protocol.name))
        reported.push({ global: children[index]!.global, protocol });
    }
  }
  return reported;
}
