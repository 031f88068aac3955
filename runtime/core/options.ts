import type { Predicate } from '../../monitor/assertions.js';
import type { Checks, Policy, Validator } from '../../monitor/checks.js';
import type { Envelope } from '../../monitor/envelope.js';
import type { PayloadType } from '../../monitor/format/protocol.js';
import { schemaValidator } from '../../monitor/schemas.js';
import { monotonicClock, type Clock } from './clock.js';
import { UsageError } from './errors.js';
import { judgeEndpoint } from '../roles/delegation.js';

export type Strategy = 'protocol' | 'retry' | 'all' | 'none';

export interface RecoveryOptions {
  /** Default `protocol`. */
  readonly strategy?: Strategy;
  /** How often a role is brought back without getting further than before. Default 3. */
  readonly maxRestarts?: number;
  /** Milliseconds before the second restart; it doubles for each one after. The first is immediate. Default 10. */
  readonly backoff?: number;
  /** Default 30,000. */
  readonly maxBackoff?: number;
  /** How many events are kept for a role that has not saved. Default 10,000. */
  readonly historyLimit?: number;
}

/** Carries messages between the roles of one process. Without one, they arrive at once. */
export interface Transport {
  /** Must call `arrive` once, and in order for each sender and receiver. Only an unreliable message can be `lost`. */
  carry(message: Pick<Envelope, 'from' | 'to' | 'label'>, arrive: (lost?: boolean) => void): void;
}

/** Given to a system for all of its sessions, or to one session. */
export interface Options {
  /** `enforce` stops a violation, `warn` reports it and carries on, `off` checks nothing. Default `enforce`. */
  readonly monitor?: 'enforce' | 'warn' | 'off';
  /** `enforce` delays an early action, `detect` raises `too-early`. Default `enforce`. */
  readonly timing?: 'enforce' | 'detect';
  /** Milliseconds by which an action may miss its window. The default is the clock's own. */
  readonly tolerance?: number;
  readonly clock?: Clock;
  readonly transport?: Transport;
  readonly recovery?: Strategy | RecoveryOptions;
  /** How many messages of one sender may wait for one receiver before the sender has to. Default 1,024. */
  readonly mailboxSize?: number;
  /** Milliseconds to wait for an unreliable message. Default 1,000. */
  readonly patience?: number;
  /** Further checks for payloads, by the name of their type. */
  readonly validators?: Readonly<Record<string, Validator>>;
  /** The functions that assertions call. */
  readonly predicates?: Readonly<Record<string, Predicate>>;
  readonly policy?: Policy;
}

/** Options with their defaults filled in. Sessions without options of their own share one. */
export interface Settings extends Required<
  Pick<Options, 'monitor' | 'timing' | 'tolerance' | 'clock' | 'mailboxSize' | 'patience'>
> {
  readonly transport: Transport | undefined;
  readonly recovery: Required<RecoveryOptions>;
  readonly checks: Checks;
}

// prettier-ignore
export const OPTIONS: readonly (keyof Options)[] = [
  'monitor', 'timing', 'tolerance', 'clock', 'transport', 'recovery', 'mailboxSize', 'patience', 'validators', 'predicates',
  'policy',
];
const RECOVERY_OPTIONS: (keyof RecoveryOptions)[] = [
  'strategy',
  'maxRestarts',
  'backoff',
  'maxBackoff',
  'historyLimit',
];

/** A misspelt option would be ignored, and leave its user believing that it holds. */
export function checkNames(owner: string, options: object, known: readonly string[]): void {
  for (const name in options) {
    if (!known.includes(name)) throw new UsageError(`${owner} has no option ${name}. It takes ${known.join(', ')}.`);
  }
}

/** Later layers win. `recovery`, `validators` and `predicates` are merged key by key. */
export function settingsOf(...layers: Options[]): Settings {
  const last = <Key extends keyof Options>(key: Key): Options[Key] =>
    layers.findLast((layer) => layer[key] !== undefined)?.[key];
  const recoveries = layers.map(({ recovery }) => (typeof recovery === 'object' ? recovery : { strategy: recovery }));
  for (const layer of recoveries) checkNames('recovery', layer, RECOVERY_OPTIONS);
  const recovery = <Key extends keyof RecoveryOptions>(key: Key): RecoveryOptions[Key] =>
    recoveries.findLast((layer) => layer?.[key] !== undefined)?.[key];
  const merged = <Value>(
    pick: (layer: Options) => Readonly<Record<string, Value>> | undefined,
  ): Map<string, Value> | undefined => {
    const entries = layers.flatMap((layer) => Object.entries(pick(layer) ?? {}));
    return entries.length > 0 ? new Map(entries) : undefined;
  };
  const clock = last('clock') ?? monotonicClock;
  return {
    monitor: oneOf('monitor', last('monitor'), ['enforce', 'warn', 'off']),
    timing: oneOf('timing', last('timing'), ['enforce', 'detect']),
    tolerance: atLeast(0, 'tolerance', last('tolerance') ?? clock.tolerance),
    clock,
    transport: last('transport'),
    mailboxSize: atLeast(1, 'mailboxSize', last('mailboxSize') ?? 1024),
    patience: atLeast(0, 'patience', last('patience') ?? 1000),
    recovery: {
      strategy: oneOf('recovery', recovery('strategy'), ['protocol', 'retry', 'all', 'none']),
      maxRestarts: atLeast(0, 'maxRestarts', recovery('maxRestarts') ?? 3),
      backoff: atLeast(0, 'backoff', recovery('backoff') ?? 10),
      maxBackoff: atLeast(0, 'maxBackoff', recovery('maxBackoff') ?? 30_000),
      historyLimit: atLeast(1, 'historyLimit', recovery('historyLimit') ?? 10_000),
    },
    checks: {
      validators: merged((layer) => layer.validators),
      predicates: merged((layer) => layer.predicates),
      policy: last('policy'),
      judge,
    },
  };
}

function judge(type: PayloadType, value: unknown): boolean | string {
  if (type.kind === 'endpoint') return judgeEndpoint(type, value);
  return type.kind !== 'json-schema' || schemaValidator(type)(value);
}

/** The first choice is the default. */
function oneOf<const Value>(name: string, value: Value | undefined, choices: readonly [Value, ...Value[]]): Value {
  if (value === undefined || choices.includes(value)) return value ?? choices[0];
  throw new UsageError(`The option ${name} must be one of ${choices.join(', ')}, and is ${String(value)}.`);
}

export function atLeast(least: number, name: string, value: number): number {
  if (typeof value === 'number' && value >= least) return value;
  throw new UsageError(`The option ${name} must be a number of at least ${least}, and is ${String(value)}.`);
}
