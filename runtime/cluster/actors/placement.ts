import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Directory } from '../../actors/directory.js';
import type { Probe } from '../../actors/request.js';
import { fingerprintOf } from '../../core/fingerprint.js';
import { addressWithId } from '../../core/reference.js';
import type { Peers } from '../peers/peers.js';
import type { Presence } from '../wire/frames.js';
import type { ActorStore } from './store.js';
import { FULL, KIND, unitOf } from './unit.js';

/** Milliseconds between two looks for a process that hosts a new type. */
const LOOK_EVERY = 20;
const MOST_HOMELESS = 10_000;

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

  offered(): Pick<Presence, 'actors'> {
    const actors = this.types.map((type) => [type, this.directory.hosted.get(type)!.version] as const);
    return actors.length > 0 ? { actors } : {};
  }

  mayHost(actor: string): boolean {
    return !this.isClosing && this.directory.hosted.has(addressWithId(actor).type);
  }

  /** It is one with the highest version of the type: this process if it can be, as that saves messages. */
  choose(actor: string): string | undefined {
    const { type } = addressWithId(actor);
    const others = this.peers.directory.hosts(type);
    const highest = Math.max(0, ...others.map(([, version]) => version));
    if (this.mayHost(actor) && this.directory.hosted.get(type)!.version >= highest) return this.peers.self;
    const hosts = others.flatMap(([process, version]) => (version === highest ? process : [])).sort();
    return hosts[Number.parseInt(fingerprintOf(actor).slice(0, 6), 16) % hosts.length];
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
    const glimpses = await this.store.peek(
      probes.map(({ at }) => ({ unit: unitOf(at.actor), prefix: FULL, messages: 0 })),
    );
    for (const [index, probe] of probes.entries()) {
      const owner = glimpses[index]?.owner;
      if (owner?.hasLease) this.peers.send(owner.process, { type: 'probe', probe });
    }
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
