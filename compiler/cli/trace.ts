import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Predicate } from '../../monitor/assertions.js';
import type { LogViolation } from '../../monitor/trace/findings.js';
import { defineCommand, Status, UserError, type Command } from './command.js';
import { loadProtocol } from './load.js';
import { checkLogFile, printable } from './log-file.js';
import { fileOptions } from './options.js';
import { counted, type Terminal } from './terminal.js';

export const command: Command = defineCommand({
  options: (yargs) =>
    fileOptions(yargs)
      .positional('log', { type: 'string', demandOption: true, describe: 'JSON Lines, or - for standard input' })
      // Without this, yargs takes `-` for the start of an option.
      .nargs('log', 1)
      .option('complete', { type: 'boolean', describe: 'Require that every session reaches its end' })
      .option('tolerance', {
        type: 'string',
        requiresArg: true,
        describe: 'By how much an action may miss its window, as in 0.05 or 50ms',
        coerce: parseSeconds,
      })
      .option('predicates', {
        type: 'string',
        requiresArg: true,
        describe: 'A JavaScript module that exports the functions which assertions call',
      })
      .option('json', { type: 'boolean', describe: 'Print the result as JSON' }),

  async run(args, terminal) {
    const { log, complete, tolerance, json } = args;
    const { compiled } = loadProtocol(args.file, args, terminal);
    const predicates = args.predicates === undefined ? undefined : await loadPredicates(args.predicates);
    const list = new JsonList(terminal);
    const onViolation = (violation: LogViolation): void =>
      json ? list.add(violation) : terminal.print(violationLine(log, violation, terminal));
    const summary = await checkLogFile(log, compiled, { complete, tolerance, predicates, onViolation }, terminal);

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

const SECONDS_IN: Readonly<Record<string, number>> = { ms: 0.001, s: 1, min: 60, h: 3600, d: 86_400 };

function parseSeconds(text: string): number {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?|\.\d+)\s*(ms|s|min|h|d)?$/.exec(text) ?? [];
  if (amount === undefined) throw new UserError(`--tolerance takes a time, as in 0.05 or 50ms, and got \`${text}\``);
  return Number(amount) * SECONDS_IN[unit]!;
}

/** Takes the module's named exports, and the members of its default export. */
async function loadPredicates(path: string): Promise<Map<string, Predicate>> {
  let module: { readonly default?: object };
  try {
    module = (await import(pathToFileURL(resolve(path)).href)) as typeof module;
  } catch (error) {
    const reason = error instanceof Error ? error.message.replace(/ imported from .*/s, '') : String(error);
    throw new UserError(`cannot load ${path}: ${reason}`, 'give a JavaScript module that Node can import');
  }
  const members = Object.entries<unknown>({ ...module.default, ...module });
  return new Map(members.filter((member): member is [string, Predicate] => typeof member[1] === 'function'));
}
