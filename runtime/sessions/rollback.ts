import type { History } from '../../monitor/history.js';
import type { Edge, Node } from '../../monitor/machine.js';
import { Participant } from '../../monitor/participant.js';
import type { Cuts } from '../../monitor/undo.js';
import { nextEdges, Violation } from '../../monitor/violation.js';
import { SessionError, UsageError } from '../core/errors.js';
import type { Reset } from '../core/events.js';
import type { RecoveryOptions } from '../core/options.js';
import type { RoleRunner } from '../roles/runner.js';

/** Errors that another run would only repeat. */
export function isBug(error: unknown): boolean {
  if (error instanceof SessionError && error.code === 'subsession-failed') {
    // Only the parent of the session that failed tries again; otherwise attempts would multiply with each level.
    const { cause } = error;
    return cause instanceof SessionError && cause.code === 'subsession-failed'
      ? true
      : isBug(cause) && !isLateness(cause);
  }
  return error instanceof UsageError || (error instanceof Violation && !isLateness(error));
}

export const isLateness = (error: unknown): error is Violation =>
  error instanceof Violation && error.code === 'too-late';

export function backoffFor(attempt: number, { backoff, maxBackoff }: Required<RecoveryOptions>): number {
  return attempt <= 1 ? 0 : Math.min(backoff * 2 ** (attempt - 2), maxBackoff);
}

/** Counts a role's crashes since it last got further than it had ever been. */
export class Attempts {
  readonly #byRole = new Map<string, { furthest: number; count: number }>();

  next({ name, history }: RoleRunner): number {
    const { furthest, count } = this.#byRole.get(name) ?? { furthest: -1, count: 0 };
    const reached = afterLastStep(history!);
    this.#byRole.set(name, { furthest: Math.max(furthest, reached), count: reached > furthest ? 1 : count + 1 });
    return this.#byRole.get(name)!.count;
  }

  /** Whether a crash now would add to the role's count. */
  areCounting({ name, history }: RoleRunner): boolean {
    const furthest = this.#byRole.get(name)?.furthest;
    return furthest !== undefined && afterLastStep(history!) <= furthest;
  }

  forget({ name }: RoleRunner): void {
    this.#byRole.delete(name);
  }
}

function afterLastStep(history: History): number {
  let position = history.end;
  while (position > history.base && !('time' in history.at(position - 1)!)) position--;
  return position;
}

/** Why the runner cannot be brought back to this position, if it cannot. */
export function obstacle(
  { name, history, unrecoverable, status, host, effectState }: RoleRunner,
  position: number,
  fromScratch: boolean,
): string | undefined {
  if (status === 'closed') return `${name} would have to run again, and is gone for good`;
  if (unrecoverable) return `${name} would have to run again, and ${unrecoverable}`;
  // Nothing would show whether the effects that the history has let go of are reached as they were before.
  const isBound = !!effectState?.owed?.byKey.size || [...(effectState?.standing.values() ?? [])].includes(true);
  if (
    (fromScratch && (history!.base === 0 || !isBound)) ||
    (position >= history!.floor && history!.canReplayTo(position))
  )
    return undefined;
  const { historyLimit } = host.settings.recovery;
  return `${name} would have to go back further than its history reaches. Call \`save\` in its loop, or raise historyLimit (${historyLimit})`;
}

/** The edges that the runner took from this position on, and then one that it could take next. */
function edgesFrom(runner: RoleRunner, position: number): { undone: Edge[]; next: Edge | undefined } {
  const history = runner.history!;
  const scratch = new Participant(runner.machine);
  if (!history.canReplayTo(position))
    return { undone: [], next: position === 0 ? nextEdges(scratch.monitor)[0] : undefined };
  const snapshot = history.snapshots.findLast((candidate) => candidate.position <= position);
  scratch.monitor.restore(snapshot?.monitor);
  const undone = [];
  for (let at = snapshot?.position ?? 0; at < history.end; at++) {
    const edge = scratch.replay(history.at(at)!);
    if (edge && at >= position) undone.push(edge);
  }
  return { undone, next: nextEdges(scratch.monitor)[0] };
}

/** Undoing gives no time back, so another run helps with a missed deadline only if it resets that clock again. */
export function redoesReset(runner: RoleRunner, position: number, lateness: Violation): boolean {
  return !isOwn(runner, lateness) || edgesFrom(runner, position).undone.some((edge) => resets(edge, lateness));
}

/** The role never resets the clock, so there is no need to plan a rollback. */
export function isPastHelp(runner: RoleRunner, lateness: Violation): boolean {
  const mayReset = ({ edges }: Node): boolean => edges.some((edge) => resets(edge, lateness));
  return isOwn(runner, lateness) && !runner.machine.regions.some(({ nodes }) => nodes.some(mayReset));
}

/** A deadline of some other session is an error like any other. */
const isOwn = ({ name, host }: RoleRunner, { role, session }: Violation): boolean =>
  role === name && session === host.id;

const resets = ({ transition }: Edge, { clock }: Violation): boolean =>
  transition.timing?.resets?.includes(clock!) === true;

export function describeResets(runners: ReadonlyMap<string, RoleRunner>, cuts: Cuts): Reset[] {
  return [...runners].flatMap(([role, runner]) => (cuts.has(role) ? describeReset(runner, cuts.get(role)!) : []));
}

export function describeReset(runner: RoleRunner, position: number): Reset {
  const { undone, next } = edgesFrom(runner, position);
  const interaction = [...undone, next].find((edge) => edge?.transition.interactions.length)?.transition
    .interactions[0];
  const line = interaction === undefined ? undefined : runner.machine.protocol.interactions[interaction - 1]?.line;
  return { role: runner.name, position, interaction, line };
}
