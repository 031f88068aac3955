import { decode, encodeLike } from '../compiler/decode.js';
import { readBytes, UnreadableFile } from '../compiler/read.js';
import { renderDiagnostics } from '../compiler/render.js';
import { defineCommand, Status, UserError, type Command } from './command.js';
import { expandPaths, writeAtomically } from './files.js';
import { counted, type Terminal } from './terminal.js';

export const command: Command = defineCommand({
  options: (yargs) =>
    yargs
      .positional('paths', { type: 'string', array: true, demandOption: true, describe: 'Protocol files or folders' })
      .option('check', { type: 'boolean', describe: 'Change nothing, and fail if a file is not formatted' }),

  async run({ paths, check = false }, terminal) {
    let worst: Status = Status.fine;
    let unformatted = 0;
    for (const file of expandPaths(paths)) {
      const outcome = await formatFile(file, check, terminal);
      if (outcome === 'changed') terminal.print(file);
      if (outcome === 'changed' && check) unformatted++;
      if (outcome === 'unusable') worst = Status.usage;
      else if (worst === Status.fine && (outcome === 'invalid' || unformatted > 0)) worst = Status.invalid;
    }
    if (unformatted > 0)
      terminal.error(`${counted(unformatted, 'file')} to format`, 'run the same command without --check');
    return worst;
  },
});

async function formatFile(
  file: string,
  check: boolean,
  terminal: Terminal,
): Promise<'same' | 'changed' | 'invalid' | 'unusable'> {
  const { format } = await import('../compiler/format/index.js');
  try {
    const bytes = readBytes(file);
    const before = decode(bytes);
    const { text, diagnostics } = format(before, file);
    if (text === undefined) {
      terminal.tell(
        `${renderDiagnostics(diagnostics, new Map([[file, before]]), { color: terminal.hasColour('stderr') })}\n\n`,
      );
      return 'invalid';
    }
    if (text === before) return 'same';
    if (!check) writeAtomically(file, encodeLike(bytes, text));
    return 'changed';
  } catch (error) {
    if (!(error instanceof UnreadableFile || error instanceof UserError)) throw error;
    terminal.error(error.message);
    return 'unusable';
  }
}
