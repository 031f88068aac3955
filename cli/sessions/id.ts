// The session that a command is about.
import type { Argv } from 'yargs';
import { UserError } from '../command.js';
import { storeOptions, type StoreOptions } from '../services.js';
import { named, onlyIdIn, type IdWords } from '../stored/store.js';

export function sessionOptions(yargs: Argv): Argv<StoreOptions & { id: string | undefined }> {
  const describe = 'The id of the session. Put one that starts with - last, after --';
  return storeOptions(yargs).positional('id', { type: 'string', describe });
}

export function idIn(words: IdWords): string {
  const id = onlyIdIn(words);
  if (id !== undefined) return id;
  throw new UserError(`give the id of one session`, `write \`scribble-ts sessions ${words._[1]} ID\``);
}

export function noSuchSession(id: string): UserError {
  return new UserError(
    `the store has no session ${named(id)}`,
    'see `scribble-ts sessions --status all`; a session that has ended is kept only for a time',
  );
}
