import { messageOf } from '../../core/errors.js';
import { loggable } from '../../core/event-json.js';
import type { Observers } from '../../core/observers.js';
import type { StoreClient } from '../../durability/store-client.js';
import type { Offers } from '../peers/offers.js';
import type { Peers } from '../peers/peers.js';
import { announceAgain } from '../session/announce.js';
import { closeSession } from '../stored/closing.js';
import { DurableReplica } from '../stored/durable.js';
import { standingIn } from '../stored/standing.js';
import { StoredLog } from '../stored/stored-log.js';
import { EVERYTHING, REVIEW } from '../stored/unit.js';
import { reviveError } from '../../core/error-data.js';
import type { Replicas } from './replicas.js';

/** Looks at stored sessions that are not in memory here, and enters those that need this process. No call rejects. */
export class Visits {
  /** The keys of the sessions that could not be read, so that each is reported once. */
  readonly #reported = new Set<string>();

  constructor(
    readonly peers: Peers,
    readonly client: StoreClient,
    readonly offers: Offers,
    readonly replicas: Replicas,
  ) {}

  /** For a session of which a process is gone. */
  abandoned(key: string): Promise<void> {
    return this.#guard(key, () => this.#visit(key, [], false));
  }

  /** For a session with a role that has been woken, or with these roles whose time has come. */
  woken(key: string, roles: readonly string[] = []): Promise<void> {
    return this.#guard(key, () => this.#visit(key, roles, true));
  }

  async #visit(key: string, roles: readonly string[], isWoken: boolean): Promise<void> {
    const { peers, offers, replicas } = this;
    const session = new StoredLog(this.client, key);
    // With all of it at hand, a role can be claimed without another read.
    const stored = replicas.get(key) ? undefined : await session.read(isWoken ? EVERYTHING : {});
    const known = replicas.get(key);
    if (known instanceof DurableReplica) return (known.want(roles), known.refresh());
    if (!stored) return;

    const { log } = session;
    const { id, child } = log.opening!;
    const isGone = (process: string): boolean => peers.isGone(process);
    // Each is asked about, as that has it watched.
    const isDeserted = [...log.processes].filter(isGone).length === log.processes.size;
    if (log.isFinal) return this.#close(session);
    if (child && isDeserted && !log.ending) return void (await this.client.commit([{ unit: key, remove: true }]));

    const isNeeded = roles.length + log.vacancies(isGone).length + log.strays(isGone).length > 0;
    const spec = isNeeded && offers.specFor(log.opening!);
    if (!spec) return;
    const replica = replicas.addGuest(key, id, spec, log.starter) as DurableReplica;
    replica.enterLate(isWoken ? stored : undefined);
    replica.want(roles);
  }

  async #close({ key, log }: StoredLog): Promise<void> {
    // Whoever ended the session may not have told anybody.
    if (log.closed === undefined) announceAgain(this.peers, key, log, log.length - 1, true);
    await closeSession(this.peers, key, log);
  }

  /** For a session that was ended or resumed by somebody who may not have told its processes. */
  review(key: string): Promise<void> {
    return this.#guard(key, async () => {
      const session = new StoredLog(this.client, key);
      const { log } = session;
      if (!(await session.read())) return;
      if (log.isFinal && log.closed === undefined) return this.#close(session);
      announceAgain(this.peers, key, log, log.length - 1, true);
      await session.append([], { ifCurrent: [], timers: { drop: [REVIEW] } });
    });
  }

  expire(key: string): Promise<void> {
    return this.#guard(key, async () => void (await this.client.commit([{ unit: key, remove: true }])));
  }

  /** Tells the observers of the end of a session that was started here, and has since left memory. */
  reportEnd(key: string, observers: Observers): Promise<void> {
    return this.#guard(key, async () => {
      const session = new StoredLog(this.client, key);
      const { log } = session;
      if (!(await session.read()) || log.starter !== this.peers.self || !log.ending) return;
      const { id, protocol, started } = log.opening!;
      const { ending } = log;
      const standing = ending.status === 'completed' ? [] : await standingIn(this.client, key);
      const failure = 'error' in ending && {
        error: reviveError(ending.error),
        ...(standing.length > 0 && { standing }),
      };
      const time = Math.max(0, Date.now() - started) / 1000;
      observers.tell(loggable({ session: id, protocol, time, type: 'end', status: ending.status, ...failure }));
    });
  }

  async #guard(key: string, visit: () => Promise<void>): Promise<void> {
    try {
      await visit();
      this.#reported.delete(key);
    } catch (error) {
      if (!this.#reported.has(key))
        this.peers.report(
          'store-refused',
          `The stored session with the key ${key} cannot be used: ${messageOf(error)}`,
        );
      this.#reported.add(key);
    }
  }
}
