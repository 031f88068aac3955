import type { Role } from '../monitor/format/machine.js';
import type { Protocol } from '../monitor/format/protocol.js';
import { explain } from '../monitor/recovery/explain.js';
import { failurePoints, rowOf, type Row } from '../monitor/recovery/table.js';
import { dependencyDot } from '../compiler/recovery/dot.js';
import { storedTable, tablesJson, type StoredTable } from '../compiler/recovery/stored.js';
import { explanationText, tableText } from '../compiler/recovery/text.js';
import { defineCommand, Status, UserError, type Command } from './command.js';
import { loadRoles, unknown, type Loaded } from './load.js';
import { roleOptions } from './options.js';
import { checkAffected, checkStored, readTables, verify, type Subject, type Verdict } from './recovery-checks.js';
import { counted, type Terminal } from './terminal.js';

const wholeNumber = (name: string, least: number, describe: string) =>
  ({
    type: 'string',
    requiresArg: true,
    describe,
    coerce(text: string): number {
      if (/^#?\d{1,15}$/.test(text) && Number(text.replace('#', '')) >= least) return Number(text.replace('#', ''));
      throw new UserError(`--${name} takes a whole number of at least ${least}, and got \`${text}\``);
    },
  }) as const;

export const command: Command = defineCommand({
  options: (yargs) =>
    roleOptions(yargs)
      .option('at', wholeNumber('at', 1, 'Only failures at the interaction with this id, with explanations'))
      .option('format', {
        choices: ['table', 'json', 'dot'] as const,
        requiresArg: true,
        describe: 'What to print. The default is the table, unless a check is asked for',
      })
      .option('check', { type: 'string', requiresArg: true, describe: 'Fail if the tables differ from this JSON file' })
      .option('max-affected', wholeNumber('max-affected', 1, 'Fail if one crash can affect more roles than this'))
      .option('verify', { type: 'boolean', describe: 'Crash each role at each point, and check what follows' })
      .option('rounds', wholeNumber('rounds', 1, 'With --verify: rounds of each loop (default 2)'))
      .option('crashes', wholeNumber('crashes', 1, 'With --verify: crashes in one run (default 2)'))
      .option('max-states', wholeNumber('max-states', 1, 'With --verify: states after which the search gives up'))
      .implies({ rounds: 'verify', crashes: 'verify', 'max-states': 'verify' })
      .conflicts({ check: ['role', 'at'], verify: ['role', 'at'] }),

  run(args, terminal) {
    const { at, check, maxAffected } = args;
    const stored = check === undefined ? undefined : readTables(check);
    const subjects = subjectsOf(loadRoles(args.file, { ...args, role: undefined }, terminal), args, terminal);
    const judges = check !== undefined || maxAffected !== undefined || args.verify === true;
    const format = args.format ?? (judges ? undefined : 'table');
    if (format) terminal.print(FORMATS[format](subjects, at !== undefined));

    let status: Status = Status.fine;
    const announce = ({ ok, text }: Verdict): void => {
      // With a format, standard output holds that and nothing else.
      const mark = terminal.paint(format ? 'stderr' : 'stdout', ok ? 'green' : ['bold', 'red'], ok ? 'ok' : 'failed');
      terminal[format ? 'tell' : 'print'](`${mark}: ${text}`);
      if (!ok) status = Status.invalid;
    };
    if (stored) checkStored(subjects, stored, check!, args.protocol === undefined).forEach(announce);
    for (const subject of subjects) {
      if (maxAffected !== undefined) announce(checkAffected(subject, maxAffected));
      const bounds = { rounds: args.rounds, crashes: args.crashes, states: args.maxStates };
      if (args.verify) announce(verify(subject, bounds, stored, terminal));
    }
    return status;
  },
});

function subjectsOf(
  loaded: readonly Loaded[],
  { file, role, at }: { file: string; role?: string; at?: number },
  terminal: Terminal,
): Subject[] {
  const protocols = withSubsessions(loaded);
  if (protocols.length === 0) {
    throw new UserError(`${file} has no global protocol that is not \`aux\``, 'only those have recovery tables');
  }
  const isWanted = ({ name, family }: Role): boolean =>
    role === undefined || [name, family?.name].includes(role.normalize());
  const wanted = protocols.filter(({ protocol }) => protocol.roles.some(isWanted));
  if (wanted.length === 0) {
    const known = protocols.flatMap(({ protocol }) => protocol.roles.map(({ name }) => name));
    throw unknown(file, 'role', role!, known);
  }
  const subjects = wanted.map(({ global, protocol }) => {
    const names = new Set(protocol.roles.filter(isWanted).map(({ name }) => name));
    const failures = failurePoints(protocol).filter((point) => names.has(point.role) && (at ?? point.at) === point.at);
    let rows: Row[] | undefined;
    const derive = (): Row[] =>
      failures.map((failure, index) => {
        terminal.progress(() => `${protocol.name}: row ${index + 1} of ${failures.length}`);
        return rowOf(protocol, failure);
      });
    return { global, protocol, failures, rows: () => (rows ??= derive()) };
  });
  if (at === undefined) return subjects;
  const found = subjects.filter(({ failures }) => failures.length > 0);
  if (found.length > 0) return found;
  throw noSuchFailure(subjects[0]!.protocol, role, at);
}

/** A subsession recovers on its own, so its protocol has a table even when it is `aux`. */
function withSubsessions(loaded: readonly Loaded[]): Pick<Subject, 'global' | 'protocol'>[] {
  const all = [
    ...loaded.map(({ global, compiled }) => ({ global, protocol: compiled })),
    ...loaded.flatMap(({ children, compiled }) =>
      children.map(({ global }, index) => ({ global, protocol: compiled.subprotocols[index]! })),
    ),
  ];
  return [...new Map(all.map((each) => [each.protocol.name, each])).values()].filter(
    ({ protocol }) => protocol.recovery,
  );
}

function noSuchFailure({ name, interactions }: Protocol, role: string | undefined, at: number): UserError {
  const interaction = interactions[at - 1];
  if (!interaction) {
    return new UserError(`${name} has no interaction ${at}`, `it has ${counted(interactions.length, 'interaction')}`);
  }
  const help = `that is ${interaction.label}() from ${interaction.from} to ${interaction.to}; leave out --at to see the rows of ${role}`;
  return new UserError(`${role} takes no part in interaction ${at} of ${name}`, help);
}

type Format = (subjects: readonly Subject[], explained: boolean) => string;

const FORMATS: Record<'table' | 'json' | 'dot', Format> = {
  table: (subjects, explained) =>
    subjects
      .flatMap(({ protocol, rows }) =>
        explained ? rows().map((row) => explanationText(protocol, row)) : tableText(protocol, rows()),
      )
      .join('\n\n'),
  json: (subjects, explained) =>
    tablesJson(
      subjects.map(({ protocol, rows }): StoredTable => {
        const table = storedTable(protocol, rows());
        if (!explained) return table;
        return { ...table, rows: table.rows.map((row) => ({ ...row, explanations: explain(protocol, row) })) };
      }),
    ),
  dot: (subjects, explained) =>
    subjects.map(({ protocol, failures }) => dependencyDot(protocol, explained ? failures : [])).join('\n'),
};
