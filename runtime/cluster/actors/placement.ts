import { createHash } from 'node:crypto';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { replicasOf } from '../../actors/definition.js';
import type { Directory } from '../../actors/directory.js';
import { plainName } from '../../actors/mover.js';
import type { Probe } from '../../actors/request.js';
import { addressWithId } from '../../core/reference.js';
import type { Offered } from '../peers/directory.js';
import type { Peers } from '../peers/peers.js';
import type { ActorStore } from './store.js';
import { FULL, KIND, unitOf } from './unit.js';

/** Milliseconds between two looks for a process that hosts a new type. */
const LOOK_EVERY = 20;
const MOST_HOMELESS = 10_000;

/** A number that differs widely for names that differ little. */
export function spreadOf(name: string): number {
  return createHash('sha256').update(name).digest().readUInt32BE();
}

/** Finds the process that hosts an actor, or that is to. */
export class Placement {
  isClosing = false;
  /** For each type that was asked about: that it is known, the search for it, or until when it counts as unknown. */
  readonly #types = new Map<string, true | Promise<void> | number>();
  readonly #homeless = new Set<string>();
  readonly #probes: Probe[] = [];

  constructor(
    readonly peers: Peers,
    readonly store: ActorStore,
    readonly directory: Directory,
  ) {}

  /** The types that this process takes new actors of. */
  get types(): string[] {
    return this.isClosing ? [] : [...this.directory.hosted.keys()];
  }

  offered(): Pick<Offered, 'actors'> {
    const actors = this.types.map((type) => [type, this.directory.hosted.get(type)!.version] as const);
    return actors.length > 0 ? { actors } : {};
  }

  /** Some actor has mail, and no process to take it. */
  get hasHomeless(): boolean {
    return this.#homeless.size > 0;
  }

  mayHost(actor: string): boolean {
    return !this.isClosing && this.directory.hosted.has(addressWithId(actor).type);
  }

  /** The processes that take actors of the type, which are those with its highest version. */
  hostsOf(type: string): string[] {
    const { peers, directory } = this;
    const all = peers.directory.hosts(type);
    if (!this.isClosing && directory.hosted.has(type)) all.push([peers.self, directory.hosted.get(type)!.version]);
    const highest = Math.max(0, ...all.map(([, version]) => version));
    return all.flatMap(([process, version]) => (version === highest ? process : [])).sort();
  }

  /** The same, once a process with this name has had the time to make itself known, if it has just joined. */
  async awaitHost(type: string, name: string): Promise<string[]> {
    const { peers, store } = this;
    const isMeant = (process: string): boolean => process === name || plainName(process) === name;
    const leases = this.hostsOf(type).some(isMeant) ? [] : await store.read((connection) => connection.leases());
    const isUnheard = (): boolean =>
      leases.some(({ process }) => isMeant(process) && process !== peers.self && !peers.directory.knows(process));
    for (const deadline = performance.now() + peers.tuning.lease; isUnheard() && performance.now() < deadline;)
      await sleep(LOOK_EVERY);
    return this.hostsOf(type);
  }

  /** The hosts of its type in an order of the actor's own, which the coming and going of others does not change. */
  ranked(actor: string): string[] {
    const scored = this.hostsOf(addressWithId(actor).type).map(
      (process) => [spreadOf(`${process} ${actor}`), process] as const,
    );
    return scored.sort(([a], [b]) => a - b).map(([, process]) => process);
  }

  /** This process if it can be, as that saves messages. An actor with replicas goes where its first one would be. */
  choose(actor: string): string | undefined {
    const address = this.directory.resolve(addressWithId(actor));
    if (replicasOf(address)) return this.ranked(actor)[0];
    const hosts = this.hostsOf(address.type);
    return hosts.includes(this.peers.self) ? this.peers.self : hosts[spreadOf(actor) % hosts.length];
  }

  /** By actor, the process that has it in memory. */
  async ownersOf(actors: readonly string[]): Promise<Map<string, string>> {
    const glimpses = await this.store.peek(actors.map((actor) => ({ unit: unitOf(actor), prefix: FULL, messages: 0 })));
    return new Map(
      glimpses.flatMap((glimpse, at) =>
        glimpse?.owner?.hasLease ? [[actors[at]!, glimpse.owner.process] as const] : [],
      ),
    );
  }

  /** Tells a process that the actor needs it. If there is none, the actor's timer finds one later. */
  knock(actor: string, process: string | undefined): void {
    if (process !== undefined) this.peers.send(process, { type: 'knock', actor });
    else if (this.#homeless.size < MOST_HOMELESS) this.#homeless.add(actor);
  }

  /** Those that had no process to knock at, and now have. */
  takeHomeless(): string[] {
    return [...this.#homeless].filter((actor) => this.choose(actor) !== undefined && this.#homeless.delete(actor));
  }

  /** Sends a probe to the host of its actor. The probes of one turn share a look at the store. */
  forward(probe: Probe): void {
    if (this.#probes.push(probe) === 1) void this.#forwardAll();
  }

  async #forwardAll(): Promise<void> {
    await nextTurn();
    const probes = this.#probes.splice(0);
    const owners = await this.ownersOf(probes.map(({ at }) => at.actor));
    for (const probe of probes)
      if (owners.has(probe.at.actor)) this.peers.send(owners.get(probe.at.actor)!, { type: 'probe', probe });
  }

  /** A type that the store has is known although all its processes are down, so a deploy of any length loses no call. */
  knows(type: string): boolean | Promise<void> {
    const known = this.directory.hosted.has(type) || this.#types.get(type);
    if (known === true || known instanceof Promise) return known;
    if (this.peers.directory.hosts(type).length > 0) return (this.#types.set(type, true), true);
    if (known !== undefined && performance.now() < known) return false;
    const search = this.#search(type).then((found) => {
      this.#types.set(type, found || performance.now() + this.peers.heartbeat);
    });
    this.#types.set(type, search);
    return search;
  }

  async #search(type: string): Promise<boolean> {
    const { peers } = this;
    const deadline = performance.now() + peers.tuning.inviteTimeout;
    if ((await this.store.read((store) => store.search(KIND, { type, limit: 1 }))).length > 0) return true;
    while (peers.directory.hosts(type).length === 0) {
      if (performance.now() >= deadline || peers.isStopped) return false;
      await sleep(LOOK_EVERY);
    }
    return true;
  }
}
