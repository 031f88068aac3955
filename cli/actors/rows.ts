import { listRows, type ListedRow } from '../../runtime/cluster/index.js';
import { defineCommand, Status, UserError, type Command } from '../command.js';
import { printableJson } from '../printable.js';
import { table } from '../stored/layout.js';
import { FILTER, pageIn, pageOf, pageOptions } from '../stored/pages.js';
import { named, withStore } from '../stored/store.js';
import { valuesText } from '../stored/values.js';
import { actorIn, actorOptions } from './id.js';

export const rows: Command = defineCommand({
  options: (yargs) =>
    pageOptions(actorOptions(yargs).option('table', { ...FILTER, describe: 'The name of the table' })),

  async run(args, terminal) {
    const { table: name, json } = args;
    const { id, type, key } = actorIn(args);
    const advice = '`scribble-ts actors show` lists the tables of an actor';
    if (name === undefined) throw new UserError('name a table with --table', advice);
    const { limit } = pageIn({ limit: args.limit, after: undefined, json });
    const { items, next } = await pageOf({ limit, json }, async (limit) => {
      const found = await withStore(args, terminal, (store) =>
        listRows(store, type, key, name, { limit, after: args.after, json }),
      );
      if (!found) throw new UserError(`the store has no table ${named(name)} of ${named(id)}`, advice);
      return found.map((row) => ({ ...row, cursor: row.key }));
    });
    if (json) terminal.print(printableJson({ rows: items.map(({ cursor, ...row }) => row), next }));
    else if (items.length > 0) terminal.print(table(items.map(cellsOf)).join('\n'));
    else terminal.tell('There are no rows.');
    if (next !== undefined && !json) terminal.tell('More rows follow. Give --after the key of the last one.');
    return Status.fine;
  },
});

const cellsOf = ({ key, row, leader }: ListedRow): string[] => [
  key,
  valuesText([row]) + (leader ? `  follows ${leader.actor} ${leader.table}[${JSON.stringify(leader.key)}]` : ''),
];
