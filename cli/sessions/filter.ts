import type { Argv } from 'yargs';
import type { SessionFilter, StoredStatus } from '../../runtime/cluster/index.js';
import { UserError } from '../command.js';
import { FILTER, pageIn, pageOptions, statusesIn, type PageOptions } from '../stored/pages.js';
import { named } from '../stored/store.js';

const STATUSES: readonly StoredStatus[] = ['running', 'parked', 'undoing', 'completed', 'failed', 'cancelled'];
const MINUTE = 60_000;
const MILLISECONDS_IN: Readonly<Record<string, number>> = {
  ...{ ms: 1, s: 1000, m: MINUTE, min: MINUTE },
  ...{ h: 60 * MINUTE, d: 24 * 60 * MINUTE, w: 7 * 24 * 60 * MINUTE },
};

interface FilterOptions extends PageOptions {
  readonly status?: readonly string[];
  readonly protocol?: string;
  readonly olderThan?: string;
  readonly newerThan?: string;
}

export function filterOptions<Args>(yargs: Argv<Args>): Argv<Args & FilterOptions> {
  const filters = yargs
    .option('status', {
      ...FILTER,
      array: true,
      describe: `all, or any of ${STATUSES.join(', ')} (default: running,parked)`,
    })
    .option('protocol', { ...FILTER, describe: 'Only sessions of the protocol with this name' })
    .option('older-than', { ...FILTER, describe: 'Only those started at least so long ago, as in 2d' })
    .option('newer-than', { ...FILTER, describe: 'Only those started at most so long ago, as in 90m' });
  return pageOptions(filters);
}

export function filterIn({ status, protocol, limit, after, ...ages }: FilterOptions): SessionFilter {
  const [olderThan, newerThan] = [ageIn('older-than', ages.olderThan), ageIn('newer-than', ages.newerThan)];
  if ((olderThan ?? 0) > (newerThan ?? Infinity)) {
    const help = `for those in between, write --older-than ${ages.newerThan} --newer-than ${ages.olderThan}`;
    throw new UserError(`no session is older than ${ages.olderThan} and newer than ${ages.newerThan}`, help);
  }
  return {
    ...pageIn({ limit, after }),
    ...{ status: status && statusesIn(status, STATUSES), protocol: protocol?.normalize(), olderThan, newerThan },
  };
}

function ageIn(option: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const part = /(\d+(?:\.\d+)?) ?(ms|min|[smhdw]) ?/g;
  const parts = [...text.matchAll(part)];
  if (parts.length > 0 && text.replace(part, '') === '')
    return parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * MILLISECONDS_IN[unit!]!, 0);
  throw new UserError(
    `--${option} takes a time, as in 90m or 1d12h, and got ${named(text)}`,
    'give each number a unit: ms, s, m, h, d or w',
  );
}
