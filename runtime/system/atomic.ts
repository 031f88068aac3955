// An atomic session runs in the process that starts it, also in a cluster, and only its commit is stored. Its locks would
// not outlast that process, so there would be nothing for another to take over.
import type { Environment } from '../actors/backend.js';
import type { Gateway } from '../actors/system.js';
import { SETTLED } from '../actors/transactions/claims.js';
import { termsOf, type Terms } from '../actors/transactions/options.js';
import { Plan } from '../actors/transactions/plan.js';
import { OUTSIDE_CALLS } from '../actors/transactions/refusals.js';
import type { AtomicSession, SessionJob } from '../actors/transactions/session-job.js';
import { Transaction } from '../actors/transactions/transaction.js';
import type { ActorPort } from '../core/actor-port.js';
import { UsageError } from '../core/errors.js';
import { addressWithId } from '../core/reference.js';
import type { Player } from '../roles/behaviour.js';
import type { Decision } from '../sessions/link.js';
import { LocalLink } from '../sessions/local-link.js';
import type { Results } from '../sessions/session-state.js';
import type { SessionOptions } from '../sessions/session.js';
import { pendingWork } from './exit-watch.js';

/** Nothing, for a session that is not atomic. */
export function atomicTermsOf(
  { atomic = false, ifExists, onFailure }: SessionOptions,
  actors: ActorPort,
): Terms | undefined {
  if (atomic === false) return undefined;
  if (atomic !== true && (typeof atomic !== 'object' || atomic === null || Array.isArray(atomic)))
    throw new UsageError('The option atomic must be true, or an object such as { actors, timeout }.');
  if (ifExists || onFailure === 'park')
    throw new UsageError(
      `An atomic session is not stored, so it cannot have the option ${ifExists ? 'ifExists' : 'onFailure'}.`,
    );
  return termsOf('An atomic session', atomic === true ? {} : atomic, actors);
}

/** Begins the session once its actors are locked, and ends it once their changes are committed. */
export class AtomicLink extends LocalLink implements AtomicSession {
  #players: readonly Player[] = [];
  #transaction: Transaction | undefined;
  #onPlayed: ((results: Results) => void) | undefined;
  #isEnding = false;

  open(
    { declared = [], timeout }: Terms,
    players: Promise<readonly Player[]>,
    environment: Environment,
    gateway: Gateway,
  ): void {
    const { session } = this;
    const job = session.settings.actors as SessionJob;
    const cast = [...(session.castActors?.values() ?? [])].map((actor) => job.resolve(addressWithId(actor)));
    const plan = new Plan([...cast, ...declared], 'Give it a role, or add it with `atomic: { actors }`.', SETTLED);
    job.session = this;
    session.attach(this);
    const committed = players.then((players) => {
      if (session.hasEnded) return undefined;
      this.#players = players;
      return (this.#transaction = new Transaction(environment, gateway, plan, job)).run(timeout);
    });
    gateway.track(committed);
    committed.then(
      (results) => session.end('completed', results),
      (error: unknown) => session.end('failed', error),
    );
  }

  play(): Promise<Results> {
    return new Promise((resolve) => {
      this.#onPlayed = resolve;
      this.begin(this.#players);
    });
  }

  describeWait(): string {
    return `its roles. ${OUTSIDE_CALLS}. ${pendingWork(this.session)}`;
  }

  protected override complete(results: Results): void {
    this.#isEnding = true;
    this.#onPlayed!(results);
  }

  /** Once its roles are through or have failed, only the transaction decides how it ends. */
  override propose(decisions: readonly Decision[]): void {
    if (this.#isEnding) return;
    const last = decisions.at(-1);
    const job = this.session.settings.actors as SessionJob;
    const hasFailed = (this.#isEnding = last?.type === 'end' && last.status === 'failed' && job.fail(last.error));
    if (!hasFailed || decisions.length > 1) super.propose(hasFailed ? decisions.slice(0, -1) : decisions);
  }

  override close(failed: boolean): Promise<unknown> | undefined {
    if (failed) this.#transaction?.abandon(new Error('The session has ended.'));
    return super.close(failed);
  }
}
