import { findActor, type ActorDetails } from '../../runtime/cluster/index.js';
import { defineCommand, Status, type Command } from '../command.js';
import { printable, printableJson } from '../printable.js';
import { indented } from '../stored/layout.js';
import { withStore } from '../stored/store.js';
import { valueLines } from '../stored/values.js';
import { counted } from '../terminal.js';
import { actorIn, actorOptions, noSuchActor } from './id.js';
import { callLines, damageText, mailText, pendingText, reminderText, tableText } from './words.js';

const MOST_ITEMS_SHOWN = 50;

export const show: Command = defineCommand({
  options: (yargs) =>
    actorOptions(yargs).option('json', { type: 'boolean', describe: 'Print JSON, with every value in full' }),

  async run(args, terminal) {
    const { json } = args;
    const { id, type, key } = actorIn(args);
    const actor = await withStore(args, terminal, (store) => findActor(store, type, key, { json }));
    if (!actor) throw noSuchActor(id);
    terminal.print(json ? printableJson(actor) : actorText(actor));
    return Status.fine;
  },
});

function actorText(actor: ActorDetails): string {
  const { id, status, process, created, calls, mail, backlog, reminders, tables, transactions, damaged } = actor;
  // However long the queue is, the calls that need attention are not cut off.
  const byUrgency = calls.toSorted((a, b) => Number(a.status === 'queued') - Number(b.status === 'queued'));
  const unreadable = damaged.filter(({ key }) => key.startsWith('inbox/')).length;
  const parts = [
    [`${id}  ${status}, in ${process ?? 'no process'}, created ${created}`],
    stateLines(actor),
    keeperLines(actor),
    section('Tables', tables, tableText, 'table'),
    section('Calls', byUrgency, callLines, 'call'),
    section('Mail that it has not taken in', mail, mailText, 'message', backlog - unreadable),
    section('Reminders', reminders, reminderText, 'reminder'),
    section('Pending transactions', transactions, pendingText, 'transaction'),
    section('Damaged', damaged, damageText, 'row'),
  ];
  return parts.flatMap((lines) => (lines.length > 0 ? lines.map(printable).join('\n') : [])).join('\n\n');
}

function stateLines({ version, state, damaged }: ActorDetails): string[] {
  if (version !== undefined) return [`State, in version ${version}`, ...indented(valueLines(state))];
  return [damaged.some(({ key }) => key === 'state') ? 'Its state cannot be read.' : 'It has stored no state yet.'];
}

function keeperLines({ keptBy }: ActorDetails): string[] {
  if (keptBy?.length === 0) return ['Nothing reaches it, and it is about to be collected.'];
  return section(
    'Kept alive by',
    keptBy ?? [],
    ({ kind, name }) => `${kind.padEnd('unnamed'.length)}  ${name}`,
    'step',
  );
}

function section<Item>(
  heading: string,
  items: readonly Item[],
  linesOf: (item: Item) => string | string[],
  noun: string,
  count: number = items.length,
): string[] {
  if (count === 0) return [];
  const shown = items.slice(0, MOST_ITEMS_SHOWN);
  const rest = count > shown.length ? [`… and ${counted(count - shown.length, `other ${noun}`)}`] : [];
  return [heading, ...indented([...shown.flatMap((item) => linesOf(item)), ...rest])];
}
