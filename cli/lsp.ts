import { defineCommand, Status, type Command } from './command.js';
import { protocolOptions } from './options.js';

export const command: Command = defineCommand({
  options: (yargs) =>
    protocolOptions(yargs)
      .hide('protocol')
      .option('stdio', { type: 'boolean', describe: 'Talk over standard input and output (the only transport)' })
      .option('unfair', { type: 'boolean', describe: 'Check as `check --unfair` does' })
      .option('wait-free', { type: 'boolean', describe: 'Check as `check --wait-free` does' })
      // VS Code's client adds this, and the protocol library reads it.
      .option('clientProcessId', { type: 'number', hidden: true }),

  async run({ importPath: importPaths, param: params, unfair, waitFree }) {
    const { serve } = await import('../compiler/lsp/server.js');
    serve(process.stdin, process.stdout, { importPaths, params, unfair, waitFree });
    return Status.fine;
  },
});
