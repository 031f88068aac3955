// The actor that a command is about.
import type { Argv } from 'yargs';
import { UserError } from '../command.js';
import { storeOptions, type StoreOptions } from '../services.js';
import { named, onlyIdIn, type IdWords } from '../stored/store.js';

export function actorOptions(yargs: Argv): Argv<StoreOptions & { id: string | undefined }> {
  return storeOptions(yargs).positional('id', { type: 'string', describe: 'The actor, as Type/key' });
}

/** A key may have slashes, and a type has none. */
export function actorIn(words: IdWords): { id: string; type: string; key: string } {
  const id = onlyIdIn(words);
  const [, type, key] = /^([^/]+)\/(.+)$/s.exec(id ?? '') ?? [];
  if (id !== undefined && type !== undefined && key !== undefined) return { id, type, key };
  const message = id === undefined ? 'name one actor' : `${named(id)} is not a type and a key`;
  throw new UserError(message, `write \`scribble-ts actors ${words._[1]} Type/key\``);
}

export function noSuchActor(id: string): UserError {
  return new UserError(
    `the store has no actor ${named(id)}`,
    id.includes('/~')
      ? 'an unnamed actor is deleted once nothing can reach it'
      : 'see `scribble-ts actors`; an actor is stored from its first call',
  );
}
