import { listActors, type ActorFilter, type ActorStatus, type ListedActor } from '../../runtime/cluster/index.js';
import { defineCommand, Status, type Command } from '../command.js';
import { printableJson } from '../printable.js';
import { storeOptions } from '../services.js';
import { indented, table } from '../stored/layout.js';
import { FILTER, moreText, pageIn, pageOf, pageOptions, statusesIn } from '../stored/pages.js';
import { withStore } from '../stored/store.js';
import { counted } from '../terminal.js';
import { parkedLines } from './words.js';

const STATUSES: readonly ActorStatus[] = ['ready', 'parked'];
/** One fault of a deploy can park a whole queue. */
const MOST_PARKED_SHOWN = 3;

export const list: Command = defineCommand({
  options: (yargs) =>
    pageOptions(
      storeOptions(yargs)
        .option('status', { ...FILTER, array: true, describe: 'all, ready or parked (default: all)' })
        .option('type', { ...FILTER, describe: 'Only actors of the type with this name' }),
    ).recommendCommands(),

  async run(args, terminal) {
    const { type, status, json } = args;
    const filter = { type, status: status && statusesIn(status, STATUSES), ...pageIn(args) };
    const { items: actors, next } = await pageOf({ limit: filter.limit, json }, (limit) =>
      withStore(args, terminal, (store) => listActors(store, { ...filter, limit })),
    );
    if (json) terminal.print(printableJson({ actors, next }));
    else if (actors.length > 0) terminal.print(listText(actors));
    else terminal.tell(nothingFor(filter));
    if (next && !json) terminal.tell(moreText(next));
    return Status.fine;
  },
});

function listText(actors: readonly ListedActor[]): string {
  const rows = actors.map(({ id, status, process, created, pending, backlog }) => {
    const work = [
      pending > 0 && counted(pending, 'call'),
      backlog > 0 && `${counted(backlog, 'message')} in its inbox`,
    ];
    return [id, status, process ?? 'no process', `created ${created}`, work.filter(Boolean).join(', ')];
  });
  return table(rows)
    .flatMap((line, index) => [line, ...indented(troubleOf(actors[index]!))])
    .join('\n');
}

function troubleOf({ parked }: ListedActor): string[] {
  const lines = parked.slice(0, MOST_PARKED_SHOWN).flatMap((call) => parkedLines(`${call.method} is parked`, call));
  const more = parked.length - MOST_PARKED_SHOWN;
  return more > 0 ? [...lines, `… and ${counted(more, 'other parked call')}`] : lines;
}

function nothingFor({ type, status, after }: ActorFilter): string {
  return [type, status, after].every((part) => part === undefined) ? 'The store has no actors.' : 'No actor matches.';
}
