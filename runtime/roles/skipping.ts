import { lastOf } from '../../monitor/clocks.js';
import type { Edge } from '../../monitor/machine.js';
import { isOvertaken } from '../../monitor/offers.js';
import type { Message } from './messages.js';
import { retryAt, timeToSkip } from './deadlines.js';
import { WAIT, type Request } from './request.js';
import type { RoleFiber } from './role-state.js';

/** Goes on without a message that the protocol can do without, once there is reason to think that it will not come. */
export function attemptSkip(fiber: RoleFiber, request: Request): Message | typeof WAIT {
  const { runner, region } = fiber;
  const { monitor, host } = runner;
  for (const node of monitor.active(region)) {
    for (const edge of node.kind === 'action' ? node.edges : []) {
      const { action, peer, transition } = edge;
      if (action !== 'receive' || (request.peer ?? peer) !== peer) continue;
      const crashed = runner.notices?.crashed.has(peer) === true;
      // Suspicion can be wrong, and would send the receivers of a weak choice down different branches.
      if (transition.fallback && crashed) return skip(fiber, request, edge);
      if (!transition.unreliable || node.edges.some((other) => !other.transition.unreliable)) continue;

      const head = runner.mailbox.channel(node.region, peer)?.head;
      const overtaken = head !== undefined && isOvertaken(runner.monitor, node, head);
      if (crashed || overtaken || host.isSuspected(peer) || isOutOfPatience(fiber, request, edge))
        return skip(fiber, request, edge);
    }
  }
  return WAIT;
}

function isOutOfPatience(fiber: RoleFiber, request: Request, edge: Edge): boolean {
  const { runner } = fiber;
  const now = runner.now();
  const { patience = runner.host.settings.patience, giveUpAt } = request.options ?? {};
  const end = giveUpAt ?? Math.min(now + patience * 1000, lastOf(runner.monitor.windows(edge))?.closes ?? now);
  if (end <= now) return true;
  request.options = { ...request.options, giveUpAt: end };
  if (end < Infinity) retryAt(fiber, request, end);
  return false;
}

function skip(fiber: RoleFiber, request: Request, edge: Edge): Message | typeof WAIT {
  const { runner } = fiber;
  const { peer: from, label } = edge;
  if (runner.turns?.holds(fiber.region)) return WAIT;
  const time = timeToSkip(fiber, request, edge);
  if (time === WAIT || runner.prior?.holds(edge.from.region)) return WAIT;
  if (edge.checkpoint) runner.shouldSave = true;
  runner.report('skip', { from, to: runner.name, label, payload: [] }, runner.history?.end ?? 0, time);
  runner.step(edge, time);
  return missed(from, label);
}

export const missed = (from: string, label: string): Message => ({ from, label, payload: [], missed: true });
