import type { Protocol } from '../../monitor/format/protocol.js';
import { Coordinator, isNeeded, type Notice } from '../../monitor/levels.js';
import { messageOf, SessionError } from '../core/errors.js';
import type { RoleRunner } from '../roles/runner.js';
import { failure, type Decision } from './link.js';

export function roleLost(role: string, cause: unknown): SessionError {
  const because = cause === undefined ? '' : ` (${messageOf(cause)})`;
  return new SessionError('role-lost', `${role} is gone for good${because}, and the others cannot finish without it`, {
    role,
    cause,
  });
}

export function processLost(role: string): SessionError {
  return new SessionError('killed', `the process of ${role} was lost`, { role });
}

/** What follows when a role is gone for good. */
export function lossOf(runner: RoleRunner, error: unknown): Decision[] {
  const lost = { type: 'lost', role: runner.name, error } as const;
  return isNeeded(runner.standingMonitor()) ? [lost, failure(roleLost(runner.name, error))] : [lost];
}

/** Who is gone for good or suspected to be, and what the coordinator of `try` blocks has to tell the survivors. */
export class Losses {
  readonly suspected: Set<string> = new Set();
  /** For a role that comes to this process later. */
  readonly announced: Notice[] = [];
  readonly #unannounced: Notice[] = [];
  readonly #coordinator: Coordinator;

  constructor(
    protocol: Protocol,
    readonly runners: ReadonlyMap<string, RoleRunner>,
  ) {
    this.#coordinator = new Coordinator(protocol);
  }

  crashed(role: string): void {
    this.#unannounced.push(...this.#coordinator.crash(role));
  }

  levelFinished(role: string, lane: number): void {
    this.#unannounced.push(...this.#coordinator.finish(role, lane));
  }

  /** The link says when: the default of a weak choice is right only for a role that has all that the lost one sent. */
  announce(): void {
    const notices = this.#unannounced.splice(0);
    this.announced.push(...notices);
    if (notices.length > 0) for (const runner of this.runners.values()) runner.notify(notices);
  }
}
