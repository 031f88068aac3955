// A rollback that undoes calls to actors takes along all that has come to depend on them.
import { timedPin, type Revocable } from '../../monitor/pins.js';
import type { Cuts } from '../../monitor/undo.js';
import type { DependencyGraph, Vertex } from '../core/dependency-graph.js';
import type { Setback } from '../roles/role-state.js';
import type { Cascade, Rollback } from './link.js';
import type { Plan } from './plan.js';
import { describeResets, obstacle } from './rollback.js';
import { RoleTimeline, type SessionTimelines } from './timelines.js';

type Cause = Omit<Setback, 'strategy'>;
type Reach = Pick<Rollback, 'cuts' | 'revoked' | 'actors' | 'sessions' | 'cascade'>;

/**
 * Widens a session's own plan by the dependents of its calls. If one of those cannot go back, the calls that it depends on
 * become pins, and the session plans again.
 */
export function planCascade(
  own: SessionTimelines,
  cause: Cause,
  planOwn: (isRevocable: Revocable) => Plan,
): Plan | (Plan & Reach) {
  const { graph } = own;
  own.pin(({ lastPin }) => lastPin);
  for (;;) {
    const plan = planOwn((role, position) => own.roles.get(role)!.isRevocable(position));
    if ('failure' in plan) return plan;
    const seeds = own.scoped(plan.cuts);
    const cuts = graph.dependentsOf(seeds);
    const pins = pinsInReach(graph, cuts, seeds);
    if (pins.size === 0) return { ...plan, ...reachOf(own, cuts, { ...cause, strategy: plan.strategy }) };
    graph.pin(pins);
  }
}

/** For the roles that would have to go back further than `planned`, and cannot. */
function pinsInReach(graph: DependencyGraph, cuts: Cuts, planned: Cuts): Map<string, number> {
  const pins = new Map<string, number>();
  for (const [name, cut] of cuts) {
    const timeline = graph.timelines.get(name);
    if (!(timeline instanceof RoleTimeline) || cut === planned.get(name)) continue;
    const { runner, lastPin } = timeline;
    const end = planned.get(name) ?? timeline.end;
    const pin = obstacle(runner, cut, false) ? end : lastPin > cut ? lastPin : timedPin(runner, cut, end, runner.now());
    if (pin !== undefined) pins.set(name, pin);
  }
  return pins;
}

function reachOf(own: SessionTimelines, cuts: Cuts, setback: Setback): Partial<Reach> {
  const { graph } = own;
  const [actors, undone]: [string[], Vertex[]] = [[], []];
  const shares = new Map<SessionTimelines, { cuts: Map<string, number>; revoked: Map<string, number> }>();
  for (const [name, cut] of cuts) {
    const timeline = graph.timelines.get(name)!;
    const vertices = timeline.verticesFrom(cut);
    for (const vertex of vertices) undone.push(vertex);
    if (!(timeline instanceof RoleTimeline)) {
      actors.push(name);
      continue;
    }
    const { owner, runner } = timeline;
    if (!shares.has(owner)) shares.set(owner, { cuts: new Map(), revoked: new Map() });
    shares.get(owner)!.cuts.set(runner.name, cut);
    if (vertices[0]) shares.get(owner)!.revoked.set(runner.name, vertices[0].position);
  }
  if (undone.length === 0) return {};

  const origin = { session: own.session.id, role: setback.role };
  const others = [...shares].filter(([owner]) => owner !== own);
  const outOfReach = undone.flatMap(({ dispatches }) => dispatches.filter(({ isOutOfReach }) => isOutOfReach));
  const cascade: Cascade = {
    others: others.map(([{ link, session }, share]) => {
      const [role] = share.cuts.keys();
      const describe: Rollback['describe'] = () => describeResets(session.runners, share.cuts);
      return [link, { type: 'rollback', ...setback, role: role!, attempt: 0, origin, ...share, describe }];
    }),
    outOfReach,
    undoCalls() {
      graph.undo(cuts);
      for (const [{ roles }, share] of shares) for (const role of share.cuts.keys()) roles.get(role)!.runner.halt();
    },
    giveUp() {
      for (const vertex of outOfReach.length > 0 ? outOfReach.map(({ sender }) => sender) : undone) vertex.pin();
    },
  };
  return {
    ...shares.get(own),
    ...(actors.length > 0 && { actors }),
    ...(others.length > 0 && { sessions: others.map(([{ session }]) => session.id) }),
    cascade,
  };
}
