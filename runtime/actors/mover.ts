import { ActorError } from '../core/errors.js';
import { isUnnamedKey, type Address } from '../core/reference.js';
import { LOCAL } from './collection/memory-edges.js';
import { actorCollected } from './refusals.js';
import { Lost, type Site } from './site.js';

/** A process has a new ending to its name each time that it joins. */
export const plainName = (process: string): string => process.replace(/-[0-9a-f]{12}$/, '') || LOCAL;

/** `system.locate` and `system.move`. */
export class Mover {
  constructor(readonly site: Site) {}

  async locate(target: Address): Promise<string> {
    return plainName(await this.#hostOf(target));
  }

  async #hostOf(target: Address): Promise<string> {
    const { site } = this;
    // To look for it would bring it back, if only to refuse calls.
    if (isUnnamedKey(target.key)) {
      site.host.ledger.write();
      await site.context.backend.stored();
      if (!(await site.host.ledger.index.read([target.id]))[0]) throw actorCollected(target);
    }
    return (await site.locate(target, () => true))!;
  }

  async move(target: Address, name: string): Promise<void> {
    const { site } = this;
    for (let isThere = false; !isThere;) {
      const host = await this.#hostOf(target);
      const hosts = (await site.mesh?.hostsOf(target.type, name)) ?? [site.self];
      const named = hosts.filter((process) => process === name || plainName(process) === name);
      if (named.length === 0) throw noSuchHost(target, name, hosts);
      if (!site.mesh) return;
      isThere = await site
        .ask(host, 'move', target.id, named.includes(host) ? host : named[0]!)
        .catch((error: unknown) => {
          if (error instanceof Lost && !site.isStopped) return false;
          throw error;
        });
    }
  }
}

function noSuchHost({ id, type }: Address, name: string, hosts: readonly string[]): ActorError {
  const known = [...new Set(hosts.map(plainName))].sort().join(', ') || 'none';
  const message = `${id} cannot move to ${JSON.stringify(name)}, as no process of that name hosts the latest version of ${type}. Those that do: ${known}.`;
  return new ActorError('unknown-process', id, message);
}
