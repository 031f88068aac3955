import type { CompiledProtocol } from '../../../monitor/format/protocol.js';
import { transitionsOf } from '../../../monitor/link.js';
import type { Endpoint } from '../../roles/behaviour.js';
import { messageOf, UsageError } from '../../core/errors.js';
import { atLeast } from '../../core/options.js';
import { checkProtocol } from '../../system/preflight.js';
import type { RoleEndpoint } from '../../roles/endpoint.js';
import { untyped } from '../../typed/adapt.js';
import type { Instance } from '../../sessions/instances.js';
import { compiledOf, type AnyProtocol } from '../../typed/protocol.js';
import type { Broker, BrokerConnection } from '../broker/broker.js';
import { joinCluster, type Cluster } from '../cluster.js';
import { reporterOf, type Report } from '../../core/incidents.js';
import { Recent } from '../../durability/detector.js';
import { tuningOf, type ClusterOptions } from '../options.js';
import { persist } from '../../core/retry.js';
import { WIRE_VERSION } from '../wire/frames.js';
import { parseVersioned } from '../wire/reader.js';
import { encode, unpack } from '../../core/values.js';
import { readRequest, type Notification } from './frames.js';
import { Run } from './run.js';

/** The options of `openGateway`: those of a cluster, and how to reach the program behind the gateway. */
export interface GatewayOptions extends ClusterOptions {
  /** Carries the frames of the endpoint. */
  readonly broker: Broker;
  /** Names the endpoint's exchange and queue. Each gateway needs its own. By default it is the role. */
  readonly endpoint?: string;
  /** Milliseconds for which the endpoint may be silent in a run, before that counts as a crash. Default 60,000. */
  readonly endpointTimeout?: number;
}

/** An open gateway. Closing it leaves the cluster, and removes the endpoint's queue. */
export type Gateway = Pick<Cluster, 'observe' | 'close'>;

const QUEUE_EXPIRY = 3600_000;

/** Joins a cluster to play a role for a program that speaks the wire format, and monitors all that it does. */
export async function openGateway(protocol: AnyProtocol, role: string, options: GatewayOptions): Promise<Gateway> {
  const compiled = compiledOf(protocol);
  const { endpoint = role.replaceAll(/[^\w-]/g, '_'), endpointTimeout = 60_000, ...rest } = options;
  checkProtocol(compiled);
  if (!rest.broker) throw new UsageError('A gateway needs a `broker`, such as rabbitmq(url), to reach its endpoint.');
  refuseSpawning(compiled, role);
  const bridge = new EndpointBridge(endpoint, atLeast(1, 'endpointTimeout', endpointTimeout), rest);
  // The endpoint would hold on to a run that has left memory here.
  const cluster = await joinCluster({ ...rest, idleAfter: Infinity });
  const close = (): Promise<void> => cluster.close().then(() => bridge.close());
  try {
    await bridge.open();
    cluster.register(
      protocol as CompiledProtocol,
      role,
      untyped((me) => bridge.play(me)),
    );
  } catch (error) {
    await close();
    throw error;
  }
  return { observe: (observer) => cluster.observe(observer), close };
}

function refuseSpawning({ roles }: CompiledProtocol, wanted: string): void {
  const played = roles.filter(({ name, family }) => name === wanted || family?.name === wanted);
  const states = played.flatMap(({ regions }) => regions.flatMap(({ states }) => states));
  if (states.flatMap(transitionsOf).some(({ action }) => action === 'spawn'))
    throw new UsageError(`${wanted} starts a subsession, which an endpoint behind a gateway cannot do.`);
}

/** The side of a gateway that faces its endpoint. It trusts nothing that comes in. */
class EndpointBridge {
  readonly #runs = new Map<string, Run>();
  readonly #ended = new Recent();
  readonly #closed = new AbortController();
  readonly #report: Report;
  readonly #limit: number;
  #connection: BrokerConnection | undefined;
  #keeping: NodeJS.Timeout | undefined;

  constructor(
    readonly name: string,
    readonly timeout: number,
    readonly options: GatewayOptions,
  ) {
    if (!/^[\w-]{1,100}$/.test(name)) throw new UsageError('The name of an endpoint must be letters, digits, - or _.');
    this.#limit = tuningOf(options).maxFrameSize;
    this.#report = reporterOf(options.onIncident, options.telemetry);
  }

  async open(): Promise<void> {
    const reopen = (): Promise<void> =>
      persist(
        () => this.open(),
        this.#closed.signal,
        () => {},
      );
    const connection = await this.options.broker.open({
      network: `endpoint-${this.name}`,
      address: 'gateway',
      expiry: QUEUE_EXPIRY,
      receive: (body) => this.#receive(body),
      disconnected: (reason) => this.#report('broker-unreachable', reason),
      lost: () => void reopen().catch(() => {}),
    });
    this.#connection = connection;
    await connection.create('endpoint');
    // The endpoint may not declare its queue, so the gateway keeps that from expiring while the endpoint is away.
    this.#keeping ??= setInterval(() => void this.#connection!.create('endpoint'), QUEUE_EXPIRY / 60).unref();
  }

  play(me: Endpoint): Promise<unknown> {
    const run = new Run(me as RoleEndpoint, this.timeout, (frame) => this.#tell(frame));
    const { name: protocol, hash, origin } = (me as RoleEndpoint).runner.machine.protocol as Instance;
    const size = origin && { params: origin.params };
    this.#runs.set(run.id, run);
    this.#tell({ type: 'start', run: run.id, session: me.session, protocol, hash, ...size, role: me.role });
    return run.outcome.finally(() => {
      this.#runs.delete(run.id);
      this.#ended.add(run.id);
    });
  }

  #tell(frame: Notification): void {
    this.#connection?.send('endpoint', encode({ v: WIRE_VERSION, ...frame }));
  }

  #receive(body: Buffer): void {
    try {
      const request = readRequest(unpack(parseVersioned(body, WIRE_VERSION, this.#limit)));
      const run = this.#runs.get(request.run);
      if (run) return run.hear(request);
      if (this.#ended.has(request.run)) return;
      // It may be from before the gateway was restarted.
      this.#tell({ type: 'stop', run: request.run.slice(0, 100), message: 'The gateway has no such run.' });
      throw new Error('the gateway has started no such run');
    } catch (error) {
      const message = `A frame from the endpoint ${this.name} was set aside: ${messageOf(error)}.`;
      this.#connection?.setAside(body, message);
      this.#tell({ type: 'rejected', message });
      this.#report('bad-frame', message);
    }
  }

  async close(): Promise<void> {
    this.#closed.abort();
    clearInterval(this.#keeping);
    await Promise.all([this.#connection?.remove('endpoint'), this.#connection?.close()]);
  }
}
