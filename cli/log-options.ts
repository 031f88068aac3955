import type { Argv } from 'yargs';
import type { CompiledProtocol } from '../monitor/format/protocol.js';
import { UserError } from './command.js';
import { parseEncoding } from './log-decoder.js';
import type { LogFileOptions } from './log-file.js';
import { loadPredicates, loadValidators, VALIDATORS_OPTION } from './user-modules.js';

/** The options of every command that judges a log. */
export interface LogOptions {
  readonly complete?: boolean;
  readonly tolerance?: number;
  readonly predicates?: string;
  readonly encoding?: string;
  readonly validators?: string;
}

export function logOptions<Args>(yargs: Argv<Args>): Argv<Args & LogOptions> {
  return yargs
    .option('complete', { type: 'boolean', describe: 'Require that every session reaches its end' })
    .option('tolerance', {
      type: 'string',
      requiresArg: true,
      describe: 'By how much an action may miss its window, as in 0.05 or 50ms',
      coerce: parseSeconds,
    })
    .option('predicates', {
      type: 'string',
      requiresArg: true,
      describe: 'A JavaScript module that exports the functions which assertions call',
    })
    .option('validators', VALIDATORS_OPTION)
    .option('encoding', {
      type: 'string',
      requiresArg: true,
      describe: 'The encoding of the log, as in shift_jis, if it is not UTF-8 or UTF-16',
      coerce: parseEncoding,
    });
}

export async function traceOptionsOf(options: LogOptions, protocol: CompiledProtocol): Promise<LogFileOptions> {
  const { complete, tolerance, encoding, predicates, validators } = options;
  return {
    complete,
    tolerance,
    encoding,
    predicates: predicates === undefined ? undefined : await loadPredicates(predicates),
    validators: validators === undefined ? undefined : await loadValidators(validators, protocol),
  };
}

const SECONDS_IN: Readonly<Record<string, number>> = { ms: 0.001, s: 1, min: 60, h: 3600, d: 86_400 };

function parseSeconds(text: string): number {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?|\.\d+)\s*(ms|s|min|h|d)?$/.exec(text) ?? [];
  if (amount === undefined) throw new UserError(`--tolerance takes a time, as in 0.05 or 50ms, and got \`${text}\``);
  return Number(amount) * SECONDS_IN[unit]!;
}
