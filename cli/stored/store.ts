// What `sessions` and `actors` share: the store, and the id of something in it.
import type { Store } from '../../runtime/cluster/index.js';
import { UserError } from '../command.js';
import { printable } from '../printable.js';
import { storeFrom, usingServices, type StoreOptions } from '../services.js';
import type { Terminal } from '../terminal.js';

export function withStore<Value>(
  options: StoreOptions,
  terminal: Terminal,
  task: (store: Store) => Promise<Value>,
): Promise<Value> {
  return usingServices(async () => {
    const store = await storeFrom(options, terminal);
    if (!store) throw new UserError('no store is given', 'set SCRIBBLE_POSTGRES_URL, or use --postgres or --sqlite');
    return task(store);
  });
}

export interface IdWords {
  readonly id: string | undefined;
  readonly _: readonly (string | number)[];
}

/** yargs fills no positional from the words after `--`, so it cannot be left to demand the id. */
export function onlyIdIn({ id, _: [, , ...rest] }: IdWords): string | undefined {
  const ids = [...(id === undefined ? [] : [id]), ...rest];
  return ids.length === 1 ? String(ids[0]) : undefined;
}

export const named = (id: string): string => `\`${printable(id)}\``;
