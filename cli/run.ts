import { suggest } from '../compiler/suggest.js';
import { Status, UserError } from './command.js';
import { COMMANDS } from './commands.js';
import { PROTOCOL_FILE } from './files.js';
import { Terminal, type Streams } from './terminal.js';

/** Runs one command line, and gives its exit status. */
export async function run(argv: readonly string[], streams: Streams): Promise<Status> {
  const terminal = new Terminal(streams);
  try {
    return await dispatch(argv, terminal);
  } catch (error) {
    if (error instanceof UserError) {
      terminal.error(error.message, error.help);
      return error.status;
    }
    terminal.error('scribble-ts has a bug', 'please report it, with the command line, its input and the lines below');
    terminal.tell(error instanceof Error ? (error.stack ?? error.message) : String(error));
    return Status.bug;
  } finally {
    terminal.endProgress();
  }
}

async function dispatch(argv: readonly string[], terminal: Terminal): Promise<Status> {
  const names = COMMANDS.map(([usage]) => usage.split(' ')[0]!);
  const [first, ...rest] = argv;
  if (first === 'help') return dispatch([...rest, '--help'], terminal);
  if (first !== undefined && (PROTOCOL_FILE.test(first) || /^-[a-z]{2}/.test(first))) {
    return (await import('./scribble-java.js')).runLikeScribbleJava(argv, terminal);
  }
  if (first !== undefined && !first.startsWith('-') && ![...names, 'completion'].includes(first)) {
    throw new UserError(`there is no command \`${first}\``, suggest(first, names, 'see `scribble-ts --help`'));
  }

  // Loading and setting up yargs takes about as long as compiling a small file.
  if (first === 'check' && rest.length > 0 && rest.every(isPath))
    return (await import('./check.js')).command.run({ paths: rest }, terminal);
  const name = argv.find((word) => names.includes(word));
  return (await import('./parse.js')).parseAndRun(argv, name, terminal);
}

/** To yargs, anything else may be an option or a call for help. */
const isPath = (word: string): boolean => /^[^-'"]/.test(word) && word !== 'help';
