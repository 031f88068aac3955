import { LONGEST_LINE } from './lines.js';
import { revive } from './payloads.js';

/** One line of a log. A name that the line does not give is empty. */
export interface Entry {
  readonly line: number;
  readonly session: string;
  readonly action: 'start' | 'send' | 'receive' | 'skip' | 'timeout' | 'crash' | 'switch' | 'leave';
  readonly from: string;
  readonly to: string;
  readonly label: string;
  readonly payload: readonly unknown[] | undefined;
  readonly protocol: string;
  readonly crashed: readonly string[];
  /** As it is written. */
  readonly timestamp: unknown;
  /** Microseconds since the session began. The session works it out. */
  time: number | undefined;
}

export class Malformed {
  constructor(
    readonly reason: string,
    readonly session?: string,
  ) {}
}

type Fields = Readonly<Record<string, unknown>>;

const NOBODY: readonly string[] = [];
const LONGEST_SHOWN = 60;

/** Keeps a message short, whatever the log holds. */
export const clip = (text: string): string => (text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text);

/** Gives nothing for a blank line. The shape is checked by hand, since this runs for every line. */
export function parseEntry(text: string | undefined, line: number, unit = 'line'): Entry | Malformed | undefined {
  if (text === undefined)
    return new Malformed(`the ${unit} exceeds the limit of ${LONGEST_LINE / 1e6} million characters`);
  const value = parseJson(text, unit);
  if (value === undefined || value instanceof Malformed) return value;
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    return new Malformed(`the ${unit} is not a JSON object; a log has one object for each action`);
  }
  const fields = value as Fields;
  const id = fields['session'] ?? '';
  if (typeof id !== 'string' && !Number.isSafeInteger(id)) {
    return new Malformed('"session" must be a string, or a whole number of at most 15 digits');
  }
  const payload = fields['payload'] ?? undefined;
  const entry = {
    line,
    session: typeof id === 'string' ? id : (id as number).toString(),
    action: fields['action'],
    from: fields['from'] ?? '',
    to: fields['to'] ?? '',
    label: labelOf(fields['label']),
    payload: Array.isArray(payload) ? revive(payload) : payload,
    protocol: fields['protocol'] ?? '',
    crashed: fields['crashed'] ?? NOBODY,
    timestamp: fields['time'] ?? undefined,
    time: undefined,
  };
  const reason = flaw(entry);
  return reason === undefined ? (entry as Entry) : new Malformed(reason, entry.session);
}

/** A label such as `200` is easily written without quotes. */
const labelOf = (label: unknown): unknown => (typeof label === 'number' ? String(label) : (label ?? ''));

function parseJson(text: string, unit: string): unknown {
  if (text === '') return undefined;
  try {
    return JSON.parse(text);
  } catch {
    // JSON allows no no-break space between values, nor the byte-order mark that joining files leaves at a line's start.
    const plain = text.replace(/\\.|"|\s/g, spacesOutsideStrings());
    try {
      return plain.trim() === '' ? undefined : JSON.parse(plain);
    } catch (error) {
      return new Malformed(`the ${unit} is not JSON: ${(error as Error).message}`);
    }
  }
}

function spacesOutsideStrings(): (token: string) => string {
  let inString = false;
  return (token) => {
    if (token === '"') inString = !inString;
    return inString || token.trim() !== '' ? token : ' ';
  };
}

function flaw({
  action,
  from,
  to,
  label,
  payload,
  protocol,
  crashed,
}: Record<keyof Entry, unknown>): string | undefined {
  switch (action) {
    case 'send':
    case 'receive':
    case 'skip':
      if (typeof label !== 'string') return '"label" must be a string';
      if (payload !== undefined && !Array.isArray(payload)) return '"payload" must be an array, such as [42]';
      // An interrupt may leave its receivers out.
      return roleFlaw('from', from) ?? (action === 'send' && to === '' ? undefined : roleFlaw('to', to));
    case 'start':
      return typeof protocol === 'string' ? undefined : '"protocol" must be a string';
    case 'crash':
      return roleFlaw('from', from);
    case 'switch':
      if (Array.isArray(crashed) && crashed.length > 0 && crashed.every(isName)) return roleFlaw('to', to);
      return '"crashed" must be an array of roles';
    case 'timeout':
    case 'leave':
      return roleFlaw('to', to);
    default: {
      const given = typeof action === 'string' ? `, and is "${clip(action)}"` : '';
      return `"action" must be start, send, receive, skip, timeout, crash, switch or leave${given}`;
    }
  }
}

const isName = (name: unknown): boolean => typeof name === 'string' && name !== '';

function roleFlaw(field: string, name: unknown): string | undefined {
  return isName(name) ? undefined : `"${field}" must be the name of a role`;
}

/** Gives the names the Unicode form that the compiler gives those of a protocol. */
export function normalised(entry: Entry): Entry {
  const [from, to, label, protocol] = [entry.from, entry.to, entry.label, entry.protocol].map((name) =>
    name.normalize(),
  );
  return {
    ...entry,
    from: from!,
    to: to!,
    label: label!,
    protocol: protocol!,
    crashed: entry.crashed.map((role) => role.normalize()),
  };
}
