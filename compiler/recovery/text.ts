import type { Protocol } from '../../monitor/format/protocol.js';
import { explain } from '../../monitor/recovery/explain.js';
import type { Row } from '../../monitor/recovery/table.js';
import { labelText } from '../verify/words.js';
import { failureText } from './compare.js';

/** The interactions of a protocol, and then the rows. */
export function tableText(protocol: Protocol, rows: readonly Row[]): string {
  const { name, interactions, recovery } = protocol;
  const messages = interactions.map(({ id, from, to, label, line, file }) => [
    `#${id}`,
    `${labelText(label)} from ${from} to ${to}`,
    file ? `${file}:${line}` : `${line}`,
  ]);
  const failures = rows.map(({ role, at, resets }) => [
    role,
    `${interactions[at - 1]!.from === role ? 'before sending' : 'after taking'} #${at}`,
    `${resets.size}`,
    resetsText(resets),
  ]);
  const alone = `${name} carries on without a role that is gone. A failed role replays alone, and is then given up.`;
  return [
    `Recovery table of ${name}`,
    ...(recovery?.alone ? [alone] : []),
    columns([['Id', 'Interaction', 'Line'], ...messages]),
    columns([['Role', 'Fails', 'Affects', 'Who goes back to where'], ...failures]),
  ].join('\n\n');
}

/** Why each role of the row is affected. */
export function explanationText(protocol: Protocol, row: Row): string {
  const roles = explain(protocol, row).map(({ role, resetTo, reasons }) => {
    const { from, to, label } = protocol.interactions[resetTo - 1]!;
    const lines = [`  ${role} at #${resetTo}, ${labelText(label)} from ${from} to ${to}`, ...reasons];
    return lines.join('\n    ');
  });
  const failure = failureText(row.role, protocol.interactions[row.at - 1]!);
  const head = `In ${protocol.name}, ${failure} affects ${row.resets.size} of ${protocol.roles.length} roles.`;
  return [head, ...roles].join('\n\n');
}

interface Member {
  readonly role: string;
  readonly family: string;
  readonly index: number;
  readonly id: number;
}

/** Neighbours in a family whose entries are evenly spaced become one item, as in `W[1..50] #1..#50`. */
function resetsText(resets: Row['resets']): string {
  const runs: Member[][] = [];
  for (const [role, id] of resets) {
    const [, family = role, index] = /^(.*)\[(-?\d+)\]$/.exec(role) ?? [];
    const member = { role, family, index: Number(index), id };
    const run = runs.at(-1) ?? [];
    const [last, previous] = [run.at(-1), run.at(-2)];
    const follows = last?.family === family && last.index + 1 === member.index;
    if (follows && (!previous || id - last.id === last.id - previous.id)) run.push(member);
    else runs.push([member]);
  }
  const items = runs.flatMap((run) => {
    const [first, last] = [run[0]!, run.at(-1)!];
    if (run.length < 4) return run.map(({ role, id }) => `${role} #${id}`);
    return `${first.family}[${first.index}..${last.index}] #${first.id}${first.id === last.id ? '' : `..#${last.id}`}`;
  });
  return items.join(', ');
}

function columns(lines: readonly (readonly string[])[]): string {
  const widths = lines[0]!.map((_, column) => lines.reduce((most, line) => Math.max(most, line[column]!.length), 0));
  const padded = (cell: string, column: number): string =>
    column + 1 < widths.length ? cell.padEnd(widths[column]!) : cell;
  return lines.map((line) => `  ${line.map(padded).join('  ')}`).join('\n');
}
