import { defineCommand, Status } from './command.js';
import type { Command } from './command.js';
import { protocolOptions } from './options.js';

export const command: Command = defineCommand({
  options: (yargs) =>
    protocolOptions(yargs)
      .positional('paths', { type: 'string', array: true, demandOption: true, describe: 'Protocol files or folders' })
      .option('json', { type: 'boolean', describe: 'Print the verdicts as JSON' }),
  run: () => Status.fine,
});
