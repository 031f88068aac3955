import { listSessions, type SessionFilter } from '../../runtime/cluster/index.js';
import { defineCommand, Status, type Command } from '../command.js';
import { printableJson } from '../printable.js';
import { storeOptions } from '../services.js';
import { moreText, pageOf } from '../stored/pages.js';
import { withStore } from '../stored/store.js';
import { filterIn, filterOptions } from './filter.js';
import { sessionText } from './summary.js';

export const list: Command = defineCommand({
  options: (yargs) => filterOptions(storeOptions(yargs)).recommendCommands(),

  async run(args, terminal) {
    const filter = filterIn(args);
    const { items: sessions, next } = await pageOf({ limit: filter.limit, json: args.json }, (limit) =>
      withStore(args, terminal, (store) => listSessions(store, { ...filter, limit })),
    );
    if (args.json) terminal.print(printableJson({ sessions, next }));
    else if (sessions.length > 0) terminal.print(sessions.map(sessionText).join('\n\n'));
    else terminal.tell(nothingFor(filter));
    if (!args.json && !filter.status) {
      const [undoing] = await withStore(args, terminal, (store) =>
        listSessions(store, { status: 'undoing', limit: 1 }),
      );
      if (undoing) terminal.tell('\nSome sessions have effects left to take back. List them with --status undoing');
    }
    if (next && !args.json) terminal.tell(moreText(next));
    return Status.fine;
  },
});

function nothingFor({ status, protocol, olderThan, newerThan, after }: SessionFilter): string {
  if (status) return 'No session matches.';
  if ([protocol, olderThan, newerThan, after].every((part) => part === undefined)) return 'No session is running.';
  return 'No running or parked session matches. Add --status all for those that have ended.';
}
