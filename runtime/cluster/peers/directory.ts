import { HEARTBEATS_IN_A_LEASE } from '../options.js';
import type { Offer, Presence } from '../wire/frames.js';
import { Recent, type Detector, type Verdict } from '../../durability/detector.js';

export type Offered = Pick<Presence, 'offers' | 'actors' | 'load' | 'utilization'>;

interface Peer extends Offered {
  speculates?: true | undefined;
  /** How many heartbeats it may miss. */
  patience: number;
  silence: number;
}

/**
 * Who else is there, and what they offer to play. Silence is counted in this process's own heartbeats as they come back
 * from the broker, so nobody is blamed while the broker is down, or while this process is behind with its inbox.
 */
export class Directory implements Detector {
  readonly #peers = new Map<string, Peer>();
  readonly #gone = new Recent();

  constructor(
    readonly heartbeat: number,
    readonly onVerdict: Verdict,
  ) {}

  knows(process: string): boolean {
    return this.#peers.has(process);
  }

  speculates(process: string): boolean {
    return this.#peers.get(process)?.speculates === true;
  }

  isSuspected(process: string): boolean {
    const peer = this.#peers.get(process);
    return peer ? peer.silence > peer.patience / 2 : this.#gone.has(process);
  }

  isGone(process: string): boolean {
    if (this.#gone.has(process)) return true;
    if (!this.knows(process)) this.#peers.set(process, { offers: [], patience: HEARTBEATS_IN_A_LEASE, silence: 0 });
    return false;
  }

  /** Who is not suspected, with what each offers. */
  offers(): [process: string, offers: readonly Offer[]][] {
    return [...this.#peers]
      .filter(([process]) => !this.isSuspected(process))
      .map(([process, { offers }]) => [process, offers]);
  }

  /** Who is not suspected and hosts this type of actor, with the version that each has. */
  hosts(type: string): [process: string, version: number][] {
    return [...this.#peers].flatMap(([process, { actors }]): [string, number][] => {
      const version = actors?.find(([name]) => name === type)?.[1];
      return version === undefined || this.isSuspected(process) ? [] : [[process, version]];
    });
  }

  /** Who is not suspected, and answers verbs. */
  members(): [process: string, offered: Offered][] {
    return [...this.#peers].filter(([process, { load }]) => load && !this.isSuspected(process));
  }

  /** Whether it answers verbs, or has yet to say. */
  mayServe(process: string): boolean {
    return !this.knows(process) || this.#peers.get(process)!.load !== undefined;
  }

  hear(process: string, { offers, actors, load, utilization, speculates, lease, leaving }: Presence): void {
    if (leaving) return this.remove(process);
    const wasSuspected = this.isSuspected(process);
    this.#gone.delete(process);
    this.#peers.set(process, {
      offers,
      actors,
      load,
      utilization,
      speculates,
      patience: Math.max(HEARTBEATS_IN_A_LEASE, lease / this.heartbeat),
      silence: 0,
    });
    if (wasSuspected) this.onVerdict(process, 'cleared');
  }

  /** One of this process's own heartbeats has come back. */
  echo(): void {
    for (const [process, peer] of this.#peers) {
      const wasSuspected = this.isSuspected(process);
      if (++peer.silence > peer.patience) this.remove(process);
      else if (!wasSuspected && this.isSuspected(process)) this.onVerdict(process, 'suspected');
    }
  }

  remove(process: string): void {
    this.#gone.add(process);
    if (this.#peers.delete(process)) this.onVerdict(process, 'gone');
  }
}
