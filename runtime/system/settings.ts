import type { PayloadType } from '../../monitor/format/protocol.js';
import { schemaValidator } from '../../monitor/schemas.js';
import { monotonicClock } from '../core/clock.js';
import { Declarations } from '../core/declarations.js';
import { checkEffects } from '../core/effect-options.js';
import { UsageError } from '../core/errors.js';
import { atLeast, checkNames, type Options, type RecoveryOptions, type Settings } from '../core/options.js';
import { SCHEDULER, type Scheduler } from '../core/scheduler.js';
import type { Telemetry } from '../core/telemetry.js';
import { judgeEndpoint } from '../roles/delegation.js';

const RECOVERY_OPTIONS: (keyof RecoveryOptions)[] = [
  'strategy',
  'maxRestarts',
  'backoff',
  'maxBackoff',
  'historyLimit',
];

/** Later layers win. `recovery`, `validators`, `predicates` and `effects` are merged key by key. */
export function settingsOf(
  { scheduler, actors }: Pick<Settings, 'scheduler' | 'actors'>,
  ...layers: Options[]
): Settings {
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
  for (const { effects } of layers) checkEffects(effects);
  const clock = last('clock') ?? monotonicClock;
  return {
    monitor: oneOf('monitor', last('monitor'), ['enforce', 'warn', 'off']),
    timing: oneOf('timing', last('timing'), ['enforce', 'detect']),
    tolerance: atLeast(0, 'tolerance', last('tolerance') ?? clock.tolerance),
    clock,
    scheduler: SCHEDULER in clock ? (clock[SCHEDULER] as Scheduler) : scheduler,
    actors,
    transport: last('transport'),
    telemetry: telemetryOf(layers),
    mailboxSize: atLeast(1, 'mailboxSize', last('mailboxSize') ?? 1024),
    patience: atLeast(0, 'patience', last('patience') ?? 1000),
    recovery: {
      strategy: oneOf('recovery', recovery('strategy'), ['protocol', 'retry', 'all', 'none']),
      maxRestarts: atLeast(0, 'maxRestarts', recovery('maxRestarts') ?? 3),
      backoff: atLeast(0, 'backoff', recovery('backoff') ?? 10),
      maxBackoff: atLeast(0, 'maxBackoff', recovery('maxBackoff') ?? 30_000),
      historyLimit: atLeast(1, 'historyLimit', recovery('historyLimit') ?? 10_000),
    },
    effects: last('effects') && new Declarations(...layers.map(({ effects }) => effects)),
    checks: {
      validators: merged((layer) => layer.validators),
      predicates: merged((layer) => layer.predicates),
      policy: last('policy'),
      judge,
    },
  };
}

/** Other processes could not know of a session's own. */
function telemetryOf([system, ...others]: readonly Options[]): Telemetry | undefined {
  const misplaced = (['telemetry', 'actors'] as const).find((name) =>
    others.some((layer) => layer[name] !== undefined),
  );
  if (misplaced)
    throw new UsageError(`The option ${misplaced} is for createSystem and joinCluster, and not for one session.`);
  const telemetry = system?.telemetry;
  if (telemetry === undefined || typeof telemetry?.start === 'function') return telemetry;
  throw new UsageError('The option telemetry must be one such as openTelemetry() from scribble-ts/opentelemetry.');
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
