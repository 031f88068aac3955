import { clip, type Entry } from '../../../../monitor/trace/entry.js';
import type { LogViolation } from '../../../../monitor/trace/findings.js';
import type { GlobalProtocol } from '../../../resolve/global.js';
import { oneLine } from '../../pictures/labels.js';
import { arrowsOf, type Arrow, type Item, type Note } from './items.js';
import { sequenceOf } from './sequence.js';

/** An entry of a log, cut down to what is drawn. */
export interface LogLine extends Pick<Entry, 'line' | 'action' | 'from' | 'to' | 'label' | 'crashed'> {
  readonly values: string;
  readonly time: string | undefined;
}

export function logLine({ line, action, from, to, label, crashed, payload = [], timestamp }: Entry): LogLine {
  const time =
    typeof timestamp === 'number' ? `${timestamp}s` : typeof timestamp === 'string' ? clip(timestamp) : undefined;
  return { line, action, from, to, label: clip(label), crashed, values: clip(payload.map(valueText).join(', ')), time };
}

function valueText(value: unknown): string {
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (typeof value === 'number' || typeof value === 'bigint' || value === undefined) return String(value);
  try {
    return JSON.stringify(value);
  } catch {
    // It is nested too deeply, or holds a bigint.
    return '…';
  }
}

/** A row for each message, at its send. A receive gets a row only when it is at fault or has no send. */
export function chartOfLog(
  global: GlobalProtocol,
  lines: readonly LogLine[],
  violations: readonly LogViolation[],
): Item[] {
  const roles = new Set(global.roles.map(({ name }) => name));
  const known = (role: string): string | undefined => (roles.has(role) ? role : undefined);
  const arrows = arrowsOf(sequenceOf(global));
  const faulty = new Set(violations.filter(({ code }) => code !== 'unfinished').map(({ line }) => line));
  const underWay = new Map<string, number>();
  const countOf = (key: string, change: number): number =>
    underWay.set(key, (underWay.get(key) ?? 0) + change).get(key)!;

  const rowsOf = (entry: LogLine): (Arrow | Note)[] => {
    const { line, action, from, to, label, values, time } = entry;
    if (action !== 'send' && action !== 'receive') return [eventNote(entry, known)];
    const alike = arrows.filter((arrow) => arrow.from === from && global.messages[arrow.number - 1]!.label === label);
    const look = alike.every((arrow) => arrow.look === alike[0]!.look) ? (alike[0]?.look ?? 'message') : 'message';
    // An interrupt may leave its receivers out.
    const receivers = to === '' && look === 'interrupt' ? alike[0]!.targets.map(({ role }) => role) : [to];
    const counts = receivers.map((role) => countOf(JSON.stringify([from, role, label]), action === 'send' ? 1 : -1));
    if (action === 'receive' && counts[0]! >= 0 && !faulty.has(line)) return [];
    if (counts[0]! < 0) countOf(JSON.stringify([from, to, label]), 1);

    const text = oneLine(`${label}(${values})`);
    if (![from, ...receivers].every(known) || from === to) {
      return [{ kind: 'note', look: 'step', text: clip(`${text} from ${from}${to && ` to ${to}`}`), number: line }];
    }
    const aside = [action === 'receive' && 'received', time && `at ${time}`].filter(Boolean).join(' ');
    const targets = receivers.map((role) => ({ role }));
    const fate = faulty.has(line) ? 'violation' : undefined;
    return [{ kind: 'arrow', look, from, targets, text, number: line, aside, notes: [], fate }];
  };

  const findings = violations.map(({ line, role, message }): Note => ({
    kind: 'note',
    look: 'violation',
    role: known(role),
    text: message,
    number: line,
  }));
  return [...lines.flatMap(rowsOf), ...findings].sort((a, b) => a.number! - b.number!);
}

function eventNote(
  { line, action, from, to, label, crashed }: LogLine,
  known: (role: string) => string | undefined,
): Note {
  if (action === 'crash')
    return { kind: 'note', look: 'crash', role: known(from), text: `${clip(from)} crashes for good`, number: line };
  const text =
    action === 'skip'
      ? `go on without ${label}() from ${clip(from)}`
      : action === 'switch'
        ? `handle (${clip(crashed.join(', '))})`
        : action === 'timeout'
          ? 'time out'
          : 'leave the try';
  return { kind: 'note', look: 'step', role: known(to), text, number: line };
}
