import { Coordinator, failureModelOf, isNeeded, type Notice } from '../../monitor/levels.js';
import { messageOf, SessionError } from '../core/errors.js';
import type { RoleRunner } from '../roles/runner.js';
import type { LocalSession } from './local-session.js';

export function roleLost(role: string, cause: unknown): SessionError {
  const because = cause === undefined ? '' : ` (${messageOf(cause)})`;
  return new SessionError('role-lost', `${role} is gone for good${because}, and the others cannot finish without it`, {
    role,
    cause,
  });
}

/** The roles of a session that are gone for good or suspected to be, and the embedded coordinator. */
export class Losses {
  readonly suspected: Set<string> = new Set();
  readonly #coordinator: Coordinator;

  constructor(readonly session: LocalSession) {
    this.#coordinator = new Coordinator(session.definition);
  }

  suspect(role: string, suspected: boolean): void {
    if (suspected) this.suspected.add(role);
    else this.suspected.delete(role);
    for (const runner of this.session.runners.values()) runner.wakeAll();
  }

  lose(runner: RoleRunner, error: unknown): void {
    const { session } = this;
    const { name: role, status } = runner;
    if (status === 'closed') return;
    const needed = isNeeded(runner.standingMonitor());
    runner.close(
      () => new SessionError('abandoned', `${role} was taken out of the session for good`, { role, cause: error }),
      true,
    );
    session.emit({ type: 'lost', role, error });
    if (needed) return session.fail(roleLost(role, error));
    if (status === 'finished') return;

    const announce = (): void => this.#announce(this.#coordinator.crash(role));
    // The default of a weak choice is right only for those who were not told otherwise.
    if (failureModelOf(session.definition) === 'masked') session.postOffice.afterMessagesOf(role, announce);
    else announce();
    session.finished(runner);
  }

  levelFinished(role: string, lane: number): void {
    this.#announce(this.#coordinator.finish(role, lane));
  }

  #announce(notices: readonly Notice[]): void {
    for (const runner of notices.length > 0 ? this.session.runners.values() : []) runner.notify(notices);
  }
}
