import { ClusterError, listSessions, type Cluster, type Store } from '../../../runtime/cluster/index.js';
import type { Report } from './report.js';

/** Looks at the store as a person on call would. */
export class Operator {
  readonly #misfits = new Set<string>();

  constructor(
    readonly store: Store,
    readonly desk: Cluster,
    readonly report: Report,
  ) {}

  /** Gives nothing while the store is down. */
  async #list(filter?: Parameters<typeof listSessions>[1]) {
    try {
      return await listSessions(this.store, filter);
    } catch (error) {
      if (error instanceof ClusterError && error.code === 'store-unreachable') return undefined;
      throw error;
    }
  }

  /** The kills may hit one role five times in a row. Nothing else is a reason to park a session. */
  async resumeParked() {
    for (const { id, reason, error } of (await this.#list({ status: 'parked' })) ?? []) {
      if (reason === 'kills-process') {
        if (await this.desk.resume(id)) this.report.count('parkedForDeaths');
      } else if (!this.#misfits.has(id)) {
        this.#misfits.add(id);
        this.report.complain(`${id} is parked for ${reason}: ${error}`, id);
      }
    }
  }

  /** The versions of the code that the sessions which have not ended need. A role that an actor plays has no number. */
  async versionsInUse() {
    const versions = (await this.#list())?.flatMap(({ roles }) => roles.flatMap(({ version }) => version ?? []));
    return (
      versions &&
      [...new Set(versions)]
        .map(Number)
        .filter(Number.isInteger)
        .sort((a, b) => a - b)
    );
  }

  /** When the soak gives up waiting, it is most likely for these. */
  async showOldest() {
    for (const session of (await this.#list({ limit: 3 })) ?? []) {
      this.report.log(JSON.stringify(session));
      this.report.show(session.id);
    }
  }

  async isStoreEmpty() {
    return (await this.#list({ status: 'all', limit: 1 }))?.length === 0;
  }
}
