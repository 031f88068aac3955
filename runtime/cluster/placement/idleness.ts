import { comeToRest } from '../../actors/rest.js';
import type { Site } from '../../actors/site.js';
import type { ActorStore } from '../actors/store.js';
import { KIND as ACTORS, queueOf } from '../actors/unit.js';
import type { Peers } from '../peers/peers.js';
import { KIND as SESSIONS, queueFor } from '../stored/unit.js';

/** Milliseconds between two looks at a store that has work for somebody. */
const PAUSE = 20;

export interface Idling {
  readonly peers: Peers;
  readonly store: ActorStore;
  /** Besides its actors. */
  readonly isAtWork: boolean;
  /** How many frames it has sent that could give another process work. */
  readonly framesSent: number;
}

/**
 * `cluster.idle`. That each process was idle when it was asked is not enough, as a message may be on its way to one that has
 * answered. So all are asked twice, and none may have sent anything in between.
 */
export class Idleness {
  constructor(
    readonly process: Idling,
    readonly site: Site,
  ) {
    site.offer({ rest: () => this.#rest(), ping: () => Promise.resolve() });
  }

  async #rest(): Promise<number> {
    const { process, site } = this;
    await comeToRest(site, () => process.isAtWork);
    const { framesSent, peers } = process;
    // Frames keep their order between two processes.
    await Promise.allSettled(peers.directory.members().map(([other]) => site.ask(other, 'ping')));
    return framesSent;
  }

  async reached(): Promise<void> {
    for (let last; !this.site.isStopped;) {
      const wave = await this.#wave();
      if (wave !== undefined && wave === last) return;
      last = wave !== undefined && (await this.#isStoreQuiet()) ? wave : void (await this.site.pause(PAUSE));
    }
  }

  /** Gives nothing if a process is lost meanwhile. */
  async #wave(): Promise<string | undefined> {
    const { peers, store } = this.process;
    const leases = await store.read((connection) => connection.leases());
    const processes = leases
      .map(({ process }) => process)
      .filter((process) => peers.directory.mayServe(process))
      .sort();
    const counts = Promise.all(processes.map(async (process) => `${process} ${await this.site.ask(process, 'rest')}`));
    return counts.then(String, () => undefined);
  }

  /** What a process that is gone has left, and what no process has in its memory. */
  async #isStoreQuiet(): Promise<boolean> {
    const { peers, store } = this.process;
    const everybody = [peers.listener.offered(), ...peers.directory.members().map(([, peer]) => peer)];
    const queues = everybody.flatMap(({ actors = [], offers }) => [
      ...actors.map(([type]) => queueOf(type)),
      ...offers.map(({ hash, role, version }) => queueFor(hash, role, version)),
    ]);
    const found = await Promise.all([
      store.read((connection) => connection.dueTimers(queues, { limit: 1 })),
      ...[ACTORS, SESSIONS].map((kind) =>
        store.read((connection) => connection.list(kind, { abandoned: true, limit: 1 })),
      ),
    ]);
    return found.flat().length === 0;
  }
}
