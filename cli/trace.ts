import type { LogViolation } from '../monitor/trace/findings.js';
import { defineCommand, Status, UserError, type Command } from './command.js';
import { PROTOCOL_FILE } from './files.js';
import { loadProtocol } from './load.js';
import { checkLogFile } from './log-file.js';
import { logOptions, traceOptionsOf } from './log-options.js';
import { fileOptions } from './options.js';
import { printable } from './printable.js';
import { counted, type Terminal } from './terminal.js';

export const command: Command = defineCommand({
  options: (yargs) =>
    logOptions(fileOptions(yargs))
      .positional('log', {
        type: 'string',
        demandOption: true,
        describe: 'JSON Lines or a JSON array, or - for standard input',
      })
      // Without this, yargs takes `-` for the start of an option.
      .nargs('log', 1)
      .option('json', { type: 'boolean', describe: 'Print the result as JSON' }),

  async run(args, terminal) {
    const { log, json } = args;
    refuseSwapped(args.file, log);
    const { compiled } = loadProtocol(args.file, args, terminal);
    const options = await traceOptionsOf(args, compiled);
    const list = new JsonList(terminal);
    const onViolation = (violation: LogViolation): void =>
      json ? list.add(violation) : terminal.print(violationLine(log, violation, terminal));
    const summary = await checkLogFile(log, compiled, { ...options, onViolation }, terminal);

    const { ok, sessions, lines, violationCount, notes } = summary;
    if (json) {
      list.close({ ok, sessions, lines, notes });
    } else {
      const verdict = ok ? terminal.paint('stdout', 'green', 'ok') : counted(violationCount, 'violation');
      terminal.print(`${verdict}: ${counted(sessions, 'session')} of ${compiled.name} in ${counted(lines, 'line')}`);
    }
    return ok ? Status.fine : Status.invalid;
  },
});

function refuseSwapped(file: string, log: string): void {
  if (PROTOCOL_FILE.test(file) || !PROTOCOL_FILE.test(log)) return;
  throw new UserError('the protocol comes before the log', `write \`scribble-ts trace ${log} ${file || '-'}\``);
}

function violationLine(log: string, { line, code, message }: LogViolation, terminal: Terminal): string {
  const place = `${log === '-' ? '<stdin>' : log}:${line}`;
  return `${place}: ${terminal.paint('stdout', ['bold', 'red'], code)}: ${printable(message)}`;
}

/** Prints the violations as they are found, so that they take no memory, and the other fields after them. */
class JsonList {
  #latest: string | undefined;

  constructor(private readonly terminal: Terminal) {}

  add(violation: LogViolation): void {
    this.terminal.print(this.#latest === undefined ? '{\n  "violations": [' : `    ${this.#latest},`);
    this.#latest = JSON.stringify(violation);
  }

  close(rest: object): void {
    if (this.#latest === undefined) this.terminal.printJson({ violations: [], ...rest });
    else this.terminal.print(`    ${this.#latest}\n  ],${JSON.stringify(rest, undefined, 2).slice(1)}`);
  }
}
