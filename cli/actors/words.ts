// The calls, mail and reminders of an actor as short phrases.
import type { ActorCall, ActorMail, ActorMethod, ActorReminder, ActorRequest } from '../../runtime/cluster/index.js';
import type { ActorTable, DamagedRow, ParkedCall, PendingTransaction } from '../../runtime/cluster/index.js';
import { errorLines, indented } from '../stored/layout.js';
import { because, clipped, valuesText } from '../stored/values.js';

const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000 });

const methodText = ({ actor, method }: ActorMethod): string => `${actor}.${method}`;

function requestText({ method, args, chain, isTell, reminder }: ActorRequest): string {
  const call = `${method}(${valuesText(args)})`;
  if (reminder !== undefined) return `${call}, from the reminder ${reminder}`;
  if (chain.length > 0) return `${call}, called by ${chain.map(methodText).join(' -> ')}`;
  return isTell ? `${call}, a tell` : call;
}

export const parkedLines = (heading: string, { reason, message }: ParkedCall): string[] =>
  errorLines(`${heading} (${reason})`, message);

export function callLines(call: ActorCall): string[] {
  const { status, waitsFor, parked } = call;
  const waits = waitsFor.length > 0 ? [`Waits for ${clipped(waitsFor.map(methodText).join(', '))}`] : [];
  return [
    `${status.padEnd('running'.length)}  ${requestText(call)}`,
    ...indented([...waits, ...(parked ? parkedLines('Parked', parked) : [])]),
  ];
}

export function mailText(mail: ActorMail): string {
  if (mail.kind === 'request') return `the call ${requestText(mail)}`;
  if (mail.kind === 'resume') return `a resume${mail.drop ? ' with --drop' : mail.force ? ' with --force' : ''}`;
  if (mail.kind === 'decision') return `the ${mail.isCommitted ? 'commit' : 'abort'} of a transaction`;
  const from = mail.from ? ` from ${methodText(mail.from)}` : '';
  if (mail.error !== undefined) return `an error${from}${because(mail.error)}`;
  return 'value' in mail ? `the answer ${valuesText([mail.value])}${from}` : `an answer${from}`;
}

export const tableText = ({ name, indexes }: ActorTable): string =>
  indexes.length > 0 ? `${name}, indexed by ${indexes.join(', ')}` : name;

export const pendingText = ({ committer, isCommitted }: PendingTransaction): string =>
  isCommitted ? 'committed, and waits for code that can migrate the state' : `waits for the decision of ${committer}`;

export function reminderText({ name, method, args, due, every }: ActorReminder): string {
  const when = [due ? `due ${due}` : 'never due', ...(every ? [`every ${periodText(every)}`] : [])];
  return `${name}: ${method}(${valuesText(args)}), ${when.join(', ')}`;
}

function periodText(milliseconds: number): string {
  const [unit, size] = UNITS.find(([, size]) => milliseconds % size === 0) ?? ['ms', 1];
  return `${milliseconds / size} ${unit}`;
}

export const damageText = ({ key, problem, text }: DamagedRow): string[] => [
  `${key}${because(problem)}`,
  `  | ${clipped(text)}`,
];
