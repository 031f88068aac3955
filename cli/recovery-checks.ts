import { readFileSync } from 'node:fs';
import type { Protocol } from '../monitor/format/protocol.js';
import { explore, type Bounds, type Exploration } from '../monitor/recovery/explorer/index.js';
import type { Table } from '../monitor/recovery/explorer/rollback.js';
import type { FailurePoint, Row } from '../monitor/recovery/table.js';
import { decode } from '../compiler/decode.js';
import { advise, type Hint } from '../compiler/recovery/advice.js';
import { compareTables, failureText, sameInteractions } from '../compiler/recovery/compare.js';
import { parseTables, storedTable, type StoredTable } from '../compiler/recovery/stored.js';
import type { GlobalProtocol } from '../compiler/resolve/global.js';
import { abridged, labelText, listed } from '../compiler/verify/words.js';
import { UserError } from './command.js';
import { withFile } from './files.js';
import { counted, type Terminal } from './terminal.js';

/** A protocol, and those of its failures that the command is about. */
export interface Subject {
  readonly global: GlobalProtocol;
  readonly protocol: Protocol;
  readonly failures: readonly FailurePoint[];
  readonly rows: () => readonly Row[];
}

export interface Verdict {
  readonly ok: boolean;
  readonly text: string;
}

const MOST_LINES_SHOWN = 20;

function section(head: string, lines: readonly string[], most = MOST_LINES_SHOWN): string[] {
  const rest = lines.length > most ? [`… and ${lines.length - most} more`] : [];
  return lines.length > 0 ? [`  ${head}:`, ...[...lines.slice(0, most), ...rest].map((line) => `    ${line}`)] : [];
}

export function readTables(file: string): readonly StoredTable[] {
  const tables = parseTables(decode(withFile('read', file, () => readFileSync(file))));
  if (typeof tables !== 'string') return tables;
  throw new UserError(`cannot read ${file} as recovery tables: ${tables}`, 'write it with `--format json`');
}

/** With `whole`, a stored table for a protocol that is no longer there is a difference too. */
export function checkStored(
  subjects: readonly Subject[],
  stored: readonly StoredTable[],
  file: string,
  whole: boolean,
): Verdict[] {
  const help = `  = help: if that is intended, run this with \`--format json > ${file}\` in place of \`--check\``;
  const failed = (...lines: string[]): Verdict => ({ ok: false, text: [...lines, help].join('\n') });
  const verdicts = subjects.map(({ protocol, rows }) => {
    const before = stored.find((table) => table.protocol === protocol.name);
    if (!before) return failed(`${file} has no table for ${protocol.name}`);
    const { wider, other } = compareTables(before, storedTable(protocol, rows()));
    if (wider.length + other.length === 0) return { ok: true, text: `the table of ${protocol.name} matches ${file}` };
    return failed(
      `the table of ${protocol.name} differs from ${file}`,
      ...(wider.length > 0
        ? section('These affect more roles', wider, Infinity)
        : ['  No failure affects more roles.']),
      ...section('Other changes', other),
    );
  });
  const gone = stored.filter((table) => whole && subjects.every(({ protocol }) => protocol.name !== table.protocol));
  return [...verdicts, ...gone.map(({ protocol }) => failed(`${file} has a table for ${protocol}, which is gone`))];
}

export function checkAffected({ global, protocol, rows }: Subject, most: number): Verdict {
  const widestFirst = rows().toSorted((a, b) => b.resets.size - a.resets.size);
  const worst = counted(widestFirst[0]?.resets.size ?? 0, 'role');
  const over = widestFirst.filter(({ resets }) => resets.size > most);
  if (over.length === 0) return { ok: true, text: `one crash in ${protocol.name} affects at most ${worst}` };

  const failures = over.map(
    ({ role, at, resets }) => `${failureText(role, protocol.interactions[at - 1]!)} affects ${listed(resets.keys())}`,
  );
  const { hints, affected } = advise(global, protocol, over, most);
  const gain =
    affected <= most
      ? `With these changes, none affects more than ${most}`
      : `These changes help, but some still affect ${affected}`;
  const lines = [
    `one crash in ${protocol.name} can affect ${worst}, and the limit is ${most}`,
    ...section('Over the limit', failures),
    ...(hints.length > 0
      ? section(gain, hints.map(hintText), Infinity)
      : ['  No checkpoint would help, and no `retained`.']),
  ];
  return { ok: false, text: lines.join('\n') };
}

function hintText({ kind, messages }: Hint): string {
  const { label, span } = messages[0]!;
  const change =
    kind === 'checkpoint' ? `put \`checkpoint;\` before ${labelText(label)}` : `mark ${labelText(label)} \`retained\``;
  return `${span.file}:${span.line}:${span.column}: ${change}`;
}

/** A stored table for the same interactions is verified in place of the protocol's own. */
export function verify(
  { protocol }: Subject,
  bounds: Partial<Bounds>,
  stored: readonly StoredTable[] | undefined,
  terminal: Terminal,
): Verdict {
  const given = stored?.find(
    (table) => table.protocol === protocol.name && sameInteractions(table, storedTable(protocol, [])),
  );
  const exploration = explore(protocol, {
    ...bounds,
    table: given && lookUpIn(given),
    onProgress: ({ states, samples }) =>
      terminal.progress(
        () => `${protocol.name}: ${counted(states, 'state')}${samples ? `, ${counted(samples, 'random run')}` : ''}`,
      ),
  });
  const { flaw } = exploration;
  if (!flaw) return { ok: true, text: coverageText(protocol, exploration, given ? 'the stored table' : 'the table') };
  const lines = [
    `${protocol.name}, ${flaw.kind}: ${flaw.message}`,
    ...section('The run', abridged(flaw.run), Infinity),
  ];
  return { ok: false, text: lines.join('\n') };
}

function lookUpIn({ rows }: StoredTable): Table {
  const byPoint = new Map(rows.map(({ role, at, resets }) => [`${at} ${role}`, new Map(Object.entries(resets))]));
  return ({ role, at }) => byPoint.get(`${at} ${role}`);
}

const crashes = (count: number): string => counted(count, 'crash').replace(/hs$/, 'hes');

function coverageText(
  { name, recovery }: Protocol,
  { bounds, covered, limitedBy, pinned }: Exploration,
  table: string,
): string {
  const [agreement, kinds] = recovery?.alone
    ? ['the survivors agree', 'of any role that the others can do without, each for good']
    : [`${table} bounds every rollback`, 'of any role, with and without its mailbox'];
  const limits = {
    rounds: `loops were followed for ${counted(bounds.rounds, 'round')} (--rounds)`,
    states: `it gave up after ${counted(bounds.states, 'state')} (--max-states), and went on with ${counted(covered.samples, 'random run')}`,
  };
  return [
    `${name}: found no deadlock, orphan or reception error, and ${agreement}`,
    `  Tried ${crashes(covered.crashes)} in ${counted(covered.states, 'state')}: up to ${bounds.crashes} in a run (--crashes), ${kinds}.`,
    limitedBy.length === 0
      ? `  The search covered every interleaving with up to ${crashes(bounds.crashes)}.`
      : `  The search was bounded, so it proves nothing beyond these bounds: ${limitedBy.map((limit) => limits[limit]).join('; ')}.`,
    ...(pinned ? [pinsText(pinned)] : []),
  ].join('\n');
}

function pinsText({ crashes: count, exhausted, samples }: NonNullable<Exploration['pinned']>): string {
  const runs = `${counted(samples, 'random run')} (--max-states)`;
  const reach = [
    `single pins and pairs only in part, with ${runs}`,
    `every single pin, but pairs only in part, with ${runs}`,
    'every single pin and every pair',
  ];
  return `  With pins, it tried another ${crashes(count)}: ${reach[exhausted]}.`;
}
