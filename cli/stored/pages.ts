// How a list is filtered by status, and given in pages.
import type { Argv } from 'yargs';
import { suggest } from '../../compiler/suggest.js';
import { UserError } from '../command.js';
import { printable } from '../printable.js';
import { named } from './store.js';

const PAGE_SIZE = 20;

/** An option of a list that takes text. Its subcommands do not have it. */
export const FILTER = { type: 'string', requiresArg: true, global: false } as const;

export interface PageOptions {
  readonly limit?: string;
  readonly after?: string;
  readonly json?: boolean;
}

export function pageOptions<Args>(yargs: Argv<Args>): Argv<Args & PageOptions> {
  return yargs
    .option('limit', { ...FILTER, describe: `The size of a page (default: ${PAGE_SIZE}, and no limit with --json)` })
    .option('after', { ...FILTER, describe: 'The cursor that the previous page gave' })
    .option('json', { type: 'boolean', global: false, describe: 'Print JSON' });
}

export function pageIn({ limit, after }: PageOptions): { limit: number | undefined; after: string | undefined } {
  if (limit !== undefined && !/^0*[1-9]\d{0,14}$/.test(limit))
    throw new UserError(`--limit takes a whole number from 1, as in 100, and got ${named(limit)}`);
  if (after !== undefined && !/^\d{1,15}\../.test(after)) {
    const help = 'copy it from the end of the previous page, or from `next` in its JSON';
    throw new UserError(`--after takes a cursor, and got ${named(after)}`, help);
  }
  return { limit: limit === undefined ? undefined : Number(limit), after };
}

/** `next` is the cursor for the page that follows, if one does. */
export async function pageOf<Item extends { readonly cursor: string }>(
  { limit, json }: { readonly limit: number | undefined; readonly json: boolean | undefined },
  list: (limit: number) => Promise<Item[]>,
): Promise<{ items: Item[]; next: string | undefined }> {
  const size = limit ?? (json ? Infinity : PAGE_SIZE);
  // One more than fits tells whether there is a next page.
  const found = await list(size + 1);
  const items = found.slice(0, size);
  return { items, next: found.length > size ? items.at(-1)!.cursor : undefined };
}

export const moreText = (next: string): string => `\nThere are more. For the next page, use --after ${printable(next)}`;

export function statusesIn<Status extends string>(lists: readonly string[], all: readonly Status[]): Status[] | 'all' {
  const names = lists.flatMap((list) => list.split(',')).map((name) => name.trim().toLowerCase());
  const known = ['all', ...all];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return names.includes('all') ? 'all' : (names as Status[]);
  throw new UserError(`there is no status ${named(unknown)}`, suggest(unknown, known, `pick from ${known.join(', ')}`));
}
