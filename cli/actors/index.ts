import type { Command } from '../command.js';
import { list } from './list.js';
import { resume } from './resume.js';
import { rows } from './rows.js';
import { show } from './show.js';

export const command: Command = {
  ...list,
  subcommands: [
    ['show [id]', 'Show one actor with its state, calls and reminders', show],
    ['rows [id]', "List the rows of one of an actor's tables", rows],
    ['resume [id]', "Run an actor's parked calls again, or drop them", resume],
  ],
};
