import type { CompiledProtocol } from '../../../monitor/format/protocol.js';
import { checkLog, type TraceOptions } from '../../../monitor/trace/index.js';

/**
 * Writes a log in short: `A>B ask ["tea"]` is a send, `B<A ask` its receive, `B!A ask` a skip, `@1.5` a time and `#s1` a
 * session. There are also `start [P]`, `crash A`, `switch A B,C` and `leave A`. Lines are separated by `;`.
 */
export function logOf(script: string) {
  return script
    .split(';')
    .map((line) => `${JSON.stringify(entryOf(line.trim().split(/\s+/)))}\n`)
    .join('');
}

function entryOf(words: string[]) {
  const marked = (mark: string) => words.find((word) => word.startsWith(mark));
  const [time, payload] = [marked('@')?.slice(1), marked('[')];
  const common = { session: marked('#')?.slice(1), time: time && (Number.isNaN(Number(time)) ? time : Number(time)) };
  const [head, first, second] = words.filter((word) => !/^[@#[]/.test(word));
  if (head === 'start') return { ...common, action: head, protocol: first };
  if (head === 'crash') return { ...common, action: head, from: first };
  if (head === 'switch' || head === 'leave') return { ...common, action: head, to: first, crashed: second?.split(',') };
  const [role, sign, peer] = head!.split(/([<>!])/);
  const ends = sign === '>' ? { from: role, to: peer || undefined } : { from: peer, to: role };
  const action = { '>': 'send', '<': 'receive', '!': 'skip' }[sign!];
  return { ...common, action, ...ends, label: first, payload: payload && JSON.parse(payload) };
}

/** The violations of a log in short, each as `LINE ROLE CODE`. */
export function faults(protocol: CompiledProtocol, script: string, options?: TraceOptions) {
  return checkLog(protocol, logOf(script), options).violations.map(({ line, role, code }) => `${line} ${role} ${code}`);
}

export const complete = { complete: true };
