import { machinesOf } from '../../../monitor/link.js';
import { UsageError } from '../../core/errors.js';
import type { Settings } from '../../core/options.js';
import type { Player } from '../../roles/behaviour.js';
import type { LiveSession } from '../../sessions/live-session.js';
import type { Registry } from '../../sessions/registry.js';
import type { SessionSpec } from '../../sessions/session-state.js';
import type { Offer } from '../wire/frames.js';

/** What this process offers to play for others. Once it is closing, that is nothing. */
export class Offers {
  constructor(
    readonly registry: Registry,
    readonly settings: Settings,
    readonly closed: AbortSignal,
  ) {}

  list(): Offer[] {
    const registered = this.closed.aborted ? [] : this.registry.all();
    return registered.map(({ compiled, role }) => ({ protocol: compiled.name, hash: compiled.hash, role }));
  }

  specFor(name: string, hash: string): SessionSpec | undefined {
    const compiled = this.registry.all().find(({ compiled }) => compiled.hash === hash)?.compiled;
    if (this.closed.aborted || compiled?.name !== name) return undefined;
    return { compiled, definition: compiled, settings: this.settings };
  }

  /** Rejects unless a registered behaviour accepts the role. */
  async behaviourFor({ id, compiled, definition }: LiveSession, role: string, details: unknown): Promise<Player> {
    const machine = machinesOf(definition).get(role);
    if (!machine || this.closed.aborted) throw new UsageError(`${role} cannot be played here.`);
    const invitation = { session: id, protocol: definition.name, role, details };
    return this.registry.invite(compiled.hash, definition, machine.role, invitation);
  }
}
