import type { Predicate } from '../../monitor/assertions.js';
import type { Checks, Policy, Validator } from '../../monitor/checks.js';
import type { Envelope } from '../../monitor/envelope.js';
import type { StandardSchema } from '../../monitor/standard-schema.js';
import type { ActorPort } from './actor-port.js';
import type { ActorType } from './actor-types.js';
import type { Clock } from './clock.js';
import type { Declarations } from './declarations.js';
import type { Effects } from './effect-options.js';
import { UsageError } from './errors.js';
import type { Scheduler } from './scheduler.js';
import type { Telemetry } from './telemetry.js';

/**
 * What a crash undoes. `protocol` rolls back only the roles that it affects, `all` starts every role again,
 * and `none` fails the session. `retry` replays the crashed role alone, and undoes more only if it acts differently.
 */
export type Strategy = 'protocol' | 'retry' | 'all' | 'none';

/** How a session recovers from the crash of a role, and when it gives up. */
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
  /** The source of time for deadlines, sleeps and backoff. By default it is the monotonic clock. */
  readonly clock?: Clock;
  /** Delays or loses messages within one process, as the simulator does. By default they arrive at once. */
  readonly transport?: Transport;
  /** What happens when a role crashes. Default `protocol`. */
  readonly recovery?: Strategy | RecoveryOptions;
  /** How many messages of one sender may wait for one receiver before the sender has to. Default 1,024. */
  readonly mailboxSize?: number;
  /** Milliseconds to wait for an unreliable message. Default 1,000. */
  readonly patience?: number;
  /** Further checks for payloads, by the name of their type. Each is a function or a Standard Schema. */
  readonly validators?: Readonly<Record<string, Validator | StandardSchema>>;
  /** The functions that assertions call. */
  readonly predicates?: Readonly<Record<string, Predicate>>;
  /** Judges the annotations of a message that are not assertions. It must be synchronous. */
  readonly policy?: Policy;
  /** What effects mean for the world outside, by their name. */
  readonly effects?: Effects;
  /** Makes traces and metrics, such as `openTelemetry()` from `scribble-ts/opentelemetry`. Only a system takes it. */
  readonly telemetry?: Telemetry;
  /** The types of named actors that this process hosts, from `defineActor`. Only a system takes it. */
  readonly actors?: readonly ActorType[];
}

/** Options with their defaults filled in. Sessions without options of their own share one. */
export interface Settings extends Required<
  Pick<Options, 'monitor' | 'timing' | 'tolerance' | 'clock' | 'mailboxSize' | 'patience'>
> {
  readonly transport: Transport | undefined;
  readonly recovery: Required<RecoveryOptions>;
  readonly checks: Checks;
  readonly effects: Declarations | undefined;
  readonly scheduler: Scheduler;
  readonly actors: ActorPort;
  readonly telemetry: Telemetry | undefined;
}

// prettier-ignore
export const OPTIONS: readonly (keyof Options)[] = [
  'monitor', 'timing', 'tolerance', 'clock', 'transport', 'recovery', 'mailboxSize', 'patience', 'validators', 'predicates',
  'policy', 'effects', 'telemetry', 'actors',
];

/** A misspelt option would be ignored, and leave its user believing that it holds. */
export function checkNames(owner: string, options: object, known: readonly string[]): void {
  for (const name in options) {
    if (!known.includes(name)) throw new UsageError(`${owner} has no option ${name}. It takes ${known.join(', ')}.`);
  }
}

export function atLeast(least: number, name: string, value: number): number {
  if (typeof value === 'number' && value >= least) return value;
  throw new UsageError(`The option ${name} must be a number of at least ${least}, and is ${shown(value)}.`);
}

/** A wrong value, for an error. One from an environment variable would look right without its quotes. */
export const shown = (value: unknown): string =>
  typeof value === 'string' ? `the string ${JSON.stringify(value)}` : String(value);
