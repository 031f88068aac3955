import type { Command } from '../command.js';
import { figures } from './figures.js';
import { list } from './list.js';
import { resume } from './resume.js';
import { rows } from './rows.js';
import { show } from './show.js';

export const command: Command = {
  ...list,
  subcommands: [
    ['show [id]', 'Show one actor with its state, calls and reminders', show],
    ['rows [id]', "List the rows of one of an actor's tables", rows],
    ['figures', 'Count the actors by type and process, and those that are being collected', figures],
    ['resume [id]', "Run an actor's parked calls again, or drop them", resume],
  ],
};
