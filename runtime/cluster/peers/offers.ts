import { machinesOf } from '../../../monitor/link.js';
import { UsageError } from '../../core/errors.js';
import type { Settings } from '../../core/options.js';
import type { LiveSession } from '../../sessions/live-session.js';
import { isVersion, type Choice, type Invitation, type Registry } from '../../sessions/registry.js';
import type { SessionSpec } from '../../sessions/session-state.js';
import type { Offer } from '../wire/frames.js';

/** Whether an offer is for this role, or for its family. Without `version`, any will do. */
export function covers(offer: Offer, hash: string, role: string, version?: string): boolean {
  const isForRole = offer.role === role || role.startsWith(`${offer.role}[`);
  return offer.hash === hash && isForRole && isVersion(version, offer.version ?? '');
}

/** What this process offers to play for others. Once it is closing, that is nothing. */
export class Offers {
  constructor(
    readonly registry: Registry,
    readonly settings: Settings,
    readonly closed: AbortSignal,
  ) {}

  get isClosed(): boolean {
    return this.closed.aborted;
  }

  list(): Offer[] {
    return (this.isClosed ? [] : this.registry.all()).map(({ compiled, role, version }) => ({
      protocol: compiled.name,
      hash: compiled.hash,
      role,
      ...(version && { version }),
    }));
  }

  plays(hash: string, role: string, version: string | undefined): boolean {
    return this.list().some((offer) => covers(offer, hash, role, version));
  }

  specFor(name: string, hash: string): SessionSpec | undefined {
    const compiled = this.registry.all().find(({ compiled }) => compiled.hash === hash)?.compiled;
    if (this.isClosed || compiled?.name !== name) return undefined;
    return { compiled, definition: compiled, settings: this.settings };
  }

  /** Rejects unless a registered behaviour accepts the role. */
  async choose(
    { id, compiled, definition }: LiveSession,
    request: Omit<Invitation, 'session' | 'protocol'>,
    version?: string,
  ): Promise<Choice> {
    const machine = machinesOf(definition).get(request.role);
    if (!machine || this.isClosed) throw new UsageError(`${request.role} cannot be played here.`);
    const invitation = { session: id, protocol: definition.name, ...request };
    return this.registry.invite(compiled.hash, definition, machine.role, invitation, version);
  }
}
