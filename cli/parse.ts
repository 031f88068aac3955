import yargs, { type Argv } from 'yargs';
import { Status, UserError, type Command } from './command.js';
import { COMMANDS } from './commands.js';
import { manifest } from './manifest.js';
import type { Terminal } from './terminal.js';

/** Parses a command line with yargs, and runs what it asks for. `name` is that of the command in it. */
export async function parseAndRun(
  argv: readonly string[],
  name: string | undefined,
  terminal: Terminal,
): Promise<Status> {
  const parser = frame(name, terminal);
  let chosen: (() => Status | Promise<Status>) | undefined;
  const declare = (outer: Argv, usage: string, summary: string, command: Command | undefined): unknown =>
    outer.command(
      usage,
      summary,
      (inner) => {
        command?.options(inner);
        for (const subcommand of command?.subcommands ?? []) declare(inner, ...subcommand);
      },
      (args) => void (chosen = () => command!.run(args, terminal)),
    );
  for (const [usage, summary, load] of COMMANDS) {
    // Shell completion cannot wait for a command's options, so the command is loaded before parsing.
    declare(parser, usage, summary, usage.split(' ')[0] === name ? (await load()).command : undefined);
  }
  parser.completion('completion', 'Print a completion script for bash or zsh');

  let text = '';
  await parser.parseAsync(argv, {}, (_error, _args, output) => void (text = output));
  if (chosen) return chosen();
  if (text) terminal.print(text);
  return Status.fine;
}

function frame(name: string | undefined, terminal: Terminal): Argv {
  return yargs()
    .scriptName('scribble-ts')
    .locale('en')
    .usage('$0 <command> [options]\n$0 <file> [-ip DIR] [-fair] [-project P R] [-fsm P R], as with scribble-java')
    .parserConfiguration({ 'greedy-arrays': false, 'dot-notation': false, 'parse-positional-numbers': false })
    .version(manifest.version)
    .alias('help', 'h')
    .wrap(Math.min(terminal.columns, 120))
    .strict()
    .demandCommand(1, 'name a command')
    .check(onlyOnce)
    .fail((message, error: Error | undefined) => {
      if (error && error.name !== 'YError') throw error;
      const help = `see \`scribble-ts ${name ? `${name} ` : ''}--help\``;
      // yargs names an unknown `--an-option` a second time, as `anOption`.
      const once = message.replace(/(?<=-\w+), [a-z]+[A-Z]\w*/g, '').replace(/arguments(?=: [^,]+$)/, 'argument');
      throw new UserError(once.charAt(0).toLowerCase() + once.slice(1), help);
    });
}

/** Left alone, yargs turns a repeated option into a list, whatever its declared type. */
function onlyOnce(args: Record<string, unknown>, declared: object): true {
  const { key, array } = declared as { key: Record<string, boolean>; array: string[] };
  const repeated = Object.keys(key).find((option) => Array.isArray(args[option]) && !array.includes(option));
  if (repeated) throw new UserError(`--${repeated} is given more than once`, 'give it once');
  return true;
}
