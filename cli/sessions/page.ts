// The history of a session as a view of the report.
import type { Item, Note } from '../../compiler/emit/report/chart/items.js';
import type { StoredRun } from '../../compiler/emit/report/data.js';
import { reportPage, type Reported } from '../../compiler/emit/report/index.js';
import type { HistoryEvent, SessionHistory } from '../../runtime/cluster/index.js';
import { UserError } from '../command.js';
import { refuseToReplace, writeAtomically } from '../files.js';
import { loadFile, noteUnusedParams, paramsIn, type Loaded } from '../load.js';
import type { ProtocolOptions } from '../options.js';
import { printable } from '../printable.js';
import { named } from '../stored/store.js';
import { counted, type Terminal } from '../terminal.js';
import { nextText, playerText, setbacksOf, troubleOf } from './summary.js';
import { eventText, messageText, remarksOn } from './words.js';

/** A browser is slow to lay out more. */
const MOST_ROWS = 2000;
const MOST_REMARKS = 20;

const LOOKS: Partial<Record<HistoryEvent['type'], Note['look']>> = { crash: 'crash', lost: 'crash', park: 'crash' };

export async function writePage(
  history: SessionHistory,
  options: ProtocolOptions & { readonly chart: string; readonly file: string; readonly sqlite?: string },
  terminal: Terminal,
): Promise<void> {
  const { chart, file, sqlite } = options;
  const analysis = loadFile(file, { ...options, param: { ...options.param, ...history.params } }, terminal);
  noteUnusedParams(paramsIn(analysis, options), options, terminal);
  refuseToReplace(chart, [...analysis.sources.keys(), ...analysis.schemaFiles, sqlite ?? file]);
  const subject = { ...protocolFor(history, file, analysis.protocols), history: runOf(history) };
  const page = await reportPage([subject], analysis.sources);
  if (chart === '-') return terminal.print(page);
  writeAtomically(chart, page);
  terminal.tell(`wrote ${chart}`);
}

/** A subsession has the hash of the protocol that it was compiled with. */
function protocolFor({ id, protocol: name, hash }: SessionHistory, file: string, loaded: readonly Loaded[]): Reported {
  const candidates = loaded
    .flatMap(({ global, children, compiled: { subprotocols, ...protocol } }) => [
      { global, protocol, hash: protocol.hash },
      ...subprotocols.map((child, at) => ({ global: children[at]!.global, protocol: child, hash: protocol.hash })),
    ])
    .filter(({ protocol }) => protocol.name === name);
  const match = candidates.find((candidate) => candidate.hash === hash);
  if (match) return match;
  const ours = `the session ${named(id)}`;
  if (!candidates[0]) throw new UserError(`${file} has no protocol ${named(name)}, which ${ours} runs`);
  throw new UserError(
    `${name} in ${file} has the hash ${candidates[0].hash.slice(0, 12)}, and ${ours} has ${printable(hash.slice(0, 12))}`,
    'give the version of the file that the session was started with, and the same --param',
  );
}

function runOf(history: SessionHistory): StoredRun {
  const { id, status, started, ended, roles, events } = history;
  const rows = events.flatMap((event) => rowsOf(event, events));
  const cut = rows.length - MOST_ROWS;
  const gap: Item = { kind: 'gap', text: `the first ${counted(cut, 'row')} left out`, arrows: [] };
  const remarks = remarksOn(history).map(printable);
  const facts = [
    [`Started ${started}`, ...(ended ? [`Ended ${ended}`] : []), ...setbacksOf(history)].join('\n'),
    troubleOf(history).join('\n'),
    ...remarks.slice(0, MOST_REMARKS),
    remarks.length > MOST_REMARKS ? `… and ${remarks.length - MOST_REMARKS} more` : '',
  ];
  return {
    session: printable(id),
    status,
    facts: facts.filter(Boolean),
    roles: roles.map((role) => {
      const parts = [role.status, role.process, playerText(role), nextText(role)];
      return [role.role, printable(parts.filter(Boolean).join(' · '))];
    }),
    items: cut > 0 ? [gap, ...rows.slice(cut)] : rows,
  };
}

/** A message is drawn at its send, or at its receive if the send has been freed. */
function rowsOf(event: HistoryEvent, events: readonly HistoryEvent[]): Item[] {
  const { number, undone } = event;
  if (event.type === 'receive' && event.sent && !event.dropped && undone === events[event.sent - 1]!.undone) return [];
  if (event.type === 'send' || (event.type === 'receive' && !event.sent)) {
    const [from, role] = event.type === 'send' ? [event.role, event.to] : [event.from, event.role];
    const fate = undone ? 'undone' : 'unread' in event ? 'waiting' : 'dropped' in event ? 'dropped' : undefined;
    const [text, aside] = [printable(messageText(event)), event.at?.slice(11)];
    return [{ kind: 'arrow', look: event.kind, from, targets: [{ role }], text, aside, number, notes: [], fate }];
  }
  const role = 'role' in event ? event.role : undefined;
  const look = LOOKS[event.type] ?? (event.type === 'end' && event.error !== undefined ? 'crash' : 'event');
  const subject = role ? `${role} ` : '';
  return [
    { kind: 'note', look, role, number, text: printable(`${undone ? '[undone] ' : ''}${subject}${eventText(event)}`) },
  ];
}
