import type { Protocol } from '../../monitor/format/protocol.js';
import type { Machine, Node } from '../../monitor/machine.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { Endpoint } from '../roles/behaviour.js';
import { UsageError } from '../core/errors.js';
import type { RoleEndpoint } from '../roles/endpoint.js';
import type { Fiber } from '../roles/fiber.js';

interface Runner {
  readonly machine: Machine;
  readonly monitor: Monitor;
  readonly delegation?: { readonly origin?: unknown } | undefined;
}

/** What states need of an endpoint. A client's has it too, and must not bring the runtime into a browser's bundle. */
export type SteppedEndpoint = Endpoint & Fiber<Runner> & Pick<RoleEndpoint, 'act' | 'listen'>;

/** What a savepoint stores, for one of the blocks that the role is in. */
export interface Mark {
  readonly region: number;
  readonly state: number;
  readonly name: string;
  readonly value: unknown;
}

/** The code of a role or of a block. What follows the state depends on the kind of block. */
export type BlockCode = (state: unknown, extra?: unknown) => unknown;

/** Converts between endpoints and states, for the code that states themselves call. */
export interface Converter {
  /** Runs code from the first state of a role or block, and gives its result. */
  run(code: BlockCode, me: Endpoint, parent?: StateContext, extra?: unknown): Promise<unknown>;
  /** A state that is sent away travels as its endpoint. */
  lend(payload: readonly unknown[]): unknown[];
  /** Puts states in the place of the endpoints in a payload. */
  borrow(payload: unknown[]): void;
}

/** What the states of one run of a role, or of one of its blocks, have in common. */
export class StateContext {
  readonly me: SteppedEndpoint;
  readonly families: ReadonlySet<string> | undefined;
  /** The marks that this run starts from and has yet to resume. All of its contexts share the list. */
  readonly unresumed: Mark[] | undefined;
  lastMark: Mark | undefined;

  constructor(
    endpoint: Endpoint,
    readonly parent: StateContext | undefined,
  ) {
    this.me = endpoint as SteppedEndpoint;
    this.families = familiesOf(this.me.runner.machine.protocol);
    this.unresumed = parent ? parent.unresumed : (endpoint.saved as Mark[] | undefined);
  }

  get node(): Node {
    this.me.assertOpen();
    return this.me.runner.monitor.at(this.me.region)!;
  }

  get markToResume(): Mark | undefined {
    return this.unresumed?.find(({ region }) => region === this.me.region.index);
  }

  /** A family's name stands for the member whose turn it is. */
  peer(name: string, label: string): string {
    if (!this.families?.has(name)) return name;
    const [edge, other] = this.node.edges.filter((edge) => edge.label === label && edge.peer.startsWith(`${name}[`));
    if (other) throw new UsageError(`${this.me.role} may pick any of several members of ${name} here. Name one.`);
    return edge?.peer ?? name;
  }
}

const families = new WeakMap<Protocol, ReadonlySet<string> | undefined>();

function familiesOf(protocol: Protocol): ReadonlySet<string> | undefined {
  if (!families.has(protocol)) {
    const names = new Set(protocol.roles.flatMap(({ family }) => family?.name ?? []));
    families.set(protocol, names.size > 0 ? names : undefined);
  }
  return families.get(protocol);
}
