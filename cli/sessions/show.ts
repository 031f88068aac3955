import { sessionHistory, type HistoryEvent, type SessionHistory } from '../../runtime/cluster/index.js';
import { defineCommand, Status, UserError, type Command } from '../command.js';
import { importOptions } from '../options.js';
import { printable, printableJson } from '../printable.js';
import { table } from '../stored/layout.js';
import { withStore } from '../stored/store.js';
import { idIn, noSuchSession, sessionOptions } from './id.js';
import { sessionText } from './summary.js';
import { eventText, remarksOn } from './words.js';

export const show: Command = defineCommand({
  options: (yargs) =>
    importOptions(
      sessionOptions(yargs)
        .option('json', { type: 'boolean', conflicts: 'chart', describe: 'Print JSON, with every value in full' })
        .option('chart', { type: 'string', nargs: 1, describe: 'Write the history as a chart to this HTML page' })
        .option('file', { type: 'string', requiresArg: true, describe: "The session's protocol file, for --chart" }),
    ),

  async run(args, terminal) {
    const { json, chart, file } = args;
    const id = idIn(args);
    const wantsChart = [chart, file, args.importPath, args.param].some((option) => option !== undefined);
    if (wantsChart && !(chart && file))
      throw new UserError('a chart needs both a page and a protocol file', 'write --chart PAGE.html --file FILE.scr');
    const history = await withStore(args, terminal, (store) => sessionHistory(store, id, { json }));
    if (!history) throw noSuchSession(id);
    // Only a chart needs the compiler.
    if (chart && file) await (await import('./page.js')).writePage(history, { ...args, chart, file }, terminal);
    else terminal.print(json ? printableJson(history) : historyText(history));
    return Status.fine;
  },
});

function historyText(history: SessionHistory): string {
  const { events } = history;
  const width = String(events.length).length;
  const rows = events.map((event) => [
    String(event.number).padStart(width),
    event.at ?? '',
    'role' in event ? event.role : '',
    markOf(event) + eventText(event),
  ]);
  const remarks = remarksOn(history).map((remark) => `  ${printable(remark)}`);
  return [sessionText(history), ...remarks, '', ...table(rows)].join('\n');
}

const markOf = (event: HistoryEvent): string => (event.undone ? '[undone] ' : 'unread' in event ? '[unread] ' : '');
