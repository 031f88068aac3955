import { hostname } from 'node:os';
import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import { failureModelOf } from '../../monitor/levels.js';
import { machinesOf } from '../../monitor/link.js';
import { UsageError } from '../core/errors.js';
import { atLeast, checkNames, OPTIONS, shown, type Options } from '../core/options.js';
import type { Broker } from './broker/broker.js';
import type { Incident } from '../core/incidents.js';
import type { Store } from '../durability/store.js';
import { checkStoreOptions } from '../system/preflight.js';
import { threadOptionsOf, type ThreadOptions } from './threads/options.js';

/** The options of `joinCluster`. Those of a system apply too, except for `clock` and `transport`. */
export interface ClusterOptions extends Omit<Options, 'clock' | 'transport'> {
  /** Carries messages between the processes, such as `rabbitmq(url)`. Without one, the store does. */
  readonly broker?: Broker;
  /** Without one, a session fails when it loses a process. All processes of a cluster must have the same. */
  readonly store?: Store;
  /** Names this process in messages and in `scribble-ts sessions`. By default it is the host and the process id. */
  readonly name?: string;
  /** Milliseconds of silence after which the others give this process up. Default 5,000. */
  readonly lease?: number;
  /** Milliseconds to wait for somebody to accept a role of a new session, or to host a new type of actor. Default 10,000. */
  readonly inviteTimeout?: number;
  /** Milliseconds for which a role without a process waits for another. By default a registered role waits without limit. */
  readonly takeoverTimeout?: number;
  /** Milliseconds after which a session that only waits, or an actor with nothing to do, leaves memory. Default 60,000. */
  readonly idleAfter?: number;
  /** Milliseconds for which the outcome and the history of a session are kept after its end. Default seven days. */
  readonly keep?: number;
  /** `park` keeps a session whose role cannot be recovered, until it is resumed. Default `fail`. */
  readonly onFailure?: 'fail' | 'park';
  /** Lets messages and calls leave before their commit, while the outside still sees only what is stored. Default `false`. */
  readonly speculate?: boolean;
  /** With `manual`, this process's actors move only through `move`. Default `auto`. */
  readonly placement?: 'auto' | 'manual';
  /** By how many actors in memory two processes may differ before they even out, unless a tenth is more. Default 16. */
  readonly imbalance?: number;
  /** Starts worker threads that host the actors which a module exports, as many as the load calls for. */
  readonly threads?: URL | string | ThreadOptions;
  /** Bytes of JSON in one message or result. Default 4 MiB. */
  readonly maxFrameSize?: number;
  /** By default the serious ones are process warnings. */
  readonly onIncident?: (incident: Incident) => void;
}

export type Tuning = Pick<ClusterOptions, 'takeoverTimeout' | 'onFailure' | 'telemetry'> &
  Required<
    Pick<
      ClusterOptions,
      | 'name'
      | 'lease'
      | 'inviteTimeout'
      | 'maxFrameSize'
      | 'idleAfter'
      | 'keep'
      | 'speculate'
      | 'placement'
      | 'imbalance'
    >
  >;

/** Without `takeoverTimeout`: milliseconds to wait for a process that nobody has reason to expect. */
export const DEFAULT_PATIENCE = 30_000;
const DEFAULT_KEEP = 7 * 24 * 3600_000;

/** A process renews its lease, and tells the others that it is there, so often in each lease. */
export const HEARTBEATS_IN_A_LEASE = 5;

const CLUSTER_OPTIONS: (keyof ClusterOptions)[] = [
  'broker',
  'store',
  'name',
  'lease',
  'inviteTimeout',
  'takeoverTimeout',
  'idleAfter',
  'keep',
  'onFailure',
  'speculate',
  'placement',
  'imbalance',
  'threads',
  'maxFrameSize',
  'onIncident',
];
const LONGEST_LEASE = 24 * 3600_000;

export function tuningOf(options: ClusterOptions): Tuning {
  if (!options?.broker && !options?.store)
    throw new UsageError(
      'A cluster needs a `broker`, a `store` or both, such as sqlite(file) from scribble-ts/sqlite.',
    );
  if (options.broker !== undefined && typeof options.broker?.open !== 'function')
    throw new UsageError('The option broker must be a broker, such as rabbitmq(url) from scribble-ts/rabbitmq.');
  if (options.store !== undefined && typeof options.store?.connect !== 'function')
    throw new UsageError('The option store must be a store, such as postgres(url) from scribble-ts/postgres.');
  checkOptions(options);
  checkNames('A cluster', options, [
    ...CLUSTER_OPTIONS,
    ...OPTIONS.filter((name) => (name !== 'clock' && name !== 'transport') || name in options),
  ]);
  if (options.onIncident !== undefined && typeof options.onIncident !== 'function')
    throw new UsageError('The option onIncident must be a function.');
  const { takeoverTimeout, onFailure, store, speculate = false, placement = 'auto' } = options;
  checkStoreOptions({ onFailure }, store !== undefined);
  if (typeof speculate !== 'boolean')
    throw new UsageError(`The option speculate must be true or false, and is ${shown(speculate)}.`);
  if (placement !== 'auto' && placement !== 'manual')
    throw new UsageError(`The option placement must be auto or manual, and is ${shown(placement)}.`);
  if (speculate && !store)
    throw new UsageError('The option speculate needs a `store`. Without one, no message waits for a commit.');
  if (!store && (options.actors?.length || options.threads)) throw needsStore();
  if (options.threads !== undefined) threadOptionsOf(options.threads);
  return {
    name: (options.name ?? `${hostname()}-${process.pid}`).replaceAll(/[^\w-]/g, '-').slice(-80),
    lease: Math.min(atLeast(50, 'lease', options.lease ?? 5000), LONGEST_LEASE),
    inviteTimeout: atLeast(0, 'inviteTimeout', options.inviteTimeout ?? 10_000),
    takeoverTimeout: takeoverTimeout === undefined ? undefined : atLeast(0, 'takeoverTimeout', takeoverTimeout),
    idleAfter: atLeast(0, 'idleAfter', options.idleAfter ?? 60_000),
    keep: atLeast(0, 'keep', options.keep ?? DEFAULT_KEEP),
    onFailure,
    speculate,
    placement,
    imbalance: atLeast(1, 'imbalance', options.imbalance ?? 16),
    telemetry: options.telemetry,
    maxFrameSize: atLeast(1024, 'maxFrameSize', options.maxFrameSize ?? 4 * 2 ** 20),
  };
}

export const needsStore = (): UsageError =>
  new UsageError(
    'In a cluster, named actors need a store. Use joinCluster({ store }), or createSystem for one process.',
  );

export function checkOptions({ clock, transport }: Options): void {
  if (clock ?? transport)
    throw new UsageError('The options clock and transport work within one process only, so a cluster takes neither.');
}

/** Refuses what cannot work across processes, before anything has run. */
export function checkDistributable(compiled: CompiledProtocol, durable: boolean): void {
  for (const protocol of [compiled, ...compiled.subprotocols]) {
    const machines = [...machinesOf(protocol).values()];
    const refuse = (reason: string): never => {
      throw new UsageError(`${protocol.name} cannot run in this cluster: ${reason}.`);
    };
    if (machines.some(({ delegates }) => delegates))
      refuse('it delegates an endpoint, and an endpoint cannot leave its process. Run it with createSystem');
    if (machines.some(({ unchecked }) => unchecked))
      refuse('it is a local protocol, and processes have to agree on a global one');
    if (!durable && failureModelOf(protocol) !== 'none')
      refuse('its survivors have to agree on who has crashed. Give the cluster a `store`');
  }
}
