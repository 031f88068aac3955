import { machinesOf } from '../../../monitor/link.js';
import { UsageError } from '../../core/errors.js';
import type { Settings } from '../../core/options.js';
import type { Size } from '../../sessions/instances.js';
import type { LiveSession } from '../../sessions/live-session.js';
import { hashOf, isVersion, type Choice, type Invitation, type Registry } from '../../sessions/registry.js';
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
    return (this.isClosed ? [] : this.registry.all()).map((candidate) => ({
      protocol: candidate.compiled.name,
      hash: hashOf(candidate),
      role: candidate.role,
      ...(candidate.version && { version: candidate.version }),
      ...(candidate.instances && { anySize: true }),
    }));
  }

  plays(hash: string, role: string, version: string | undefined): boolean {
    return this.list().some((offer) => covers(offer, hash, role, version));
  }

  /** Throws if the session has a size that this process cannot verify. */
  specFor({ protocol, hash, size }: { protocol: string; hash: string; size?: Size }): SessionSpec | undefined {
    const isOffered = this.list().some((offer) => offer.protocol === protocol && offer.hash === hash);
    const compiled = isOffered && this.registry.protocolFor(hash, size);
    if (!compiled) return undefined;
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
    return this.registry.invite(compiled, definition, machine.role, invitation, version);
  }
}
