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
  if (cause.cause === 'divergence') own.roles.get(cause.role)!.hasDiverged = true;
  for (;;) {
    const plan = planOwn((role, position) => own.roles.get(role)!.isRevocable(position));
    if ('failure' in plan) return plan;
    const seeds = own.scoped(plan.cuts);
    const cuts = dependentsOf(graph, seeds);
    const pins = pinsInReach(graph, cuts, seeds);
    if (pins.size === 0) return { ...plan, ...reachOf(own, cuts, { ...cause, strategy: plan.strategy }) };
    graph.pin(pins);
  }
}

/** A role that is known to replay differently goes back past its values at once, or two could set each other off for ever. */
function dependentsOf(graph: DependencyGraph, seeds: Cuts): Cuts {
  const cuts = graph.dependentsOf(seeds);
  const earlier = [...cuts].flatMap(([name, cut]) => {
    const role = graph.timelines.get(name);
    const isErratic = role instanceof RoleTimeline && role.hasDiverged && !seeds.has(name);
    const position = isErratic ? role.firstValueBefore(cut) : undefined;
    return position === undefined || reachesPin(graph, name, position) ? [] : [[name, position] as const];
  });
  return earlier.length > 0 ? dependentsOf(graph, new Map([...seeds, ...earlier])) : cuts;
}

/** Whether anything that cannot be undone has come of a role's history from this position on. */
function reachesPin(graph: DependencyGraph, name: string, position: number): boolean {
  return [...graph.dependentsOf(new Map([[name, position]]))].some(([other, cut]) => {
    const role = graph.timelines.get(other);
    return role instanceof RoleTimeline && (role.lastPin > cut || obstacle(role.runner, cut, false) !== undefined);
  });
}

/** For the roles that would have to go back further than `planned`, and cannot. */
function pinsInReach(graph: DependencyGraph, cuts: Cuts, planned: Cuts): Map<string, number> {
  const pins = new Map<string, number>();
  for (const [name, cut] of cuts) {
    const timeline = graph.timelines.get(name);
    if (!(timeline instanceof RoleTimeline) || cut === planned.get(name)) continue;
    const { runner, lastPin } = timeline;
    const end = planned.get(name) ?? timeline.end;
    // A session that has not crashed must not fail because its replay draws another id or time.
    const value = planned.has(name) ? undefined : timeline.firstValueBefore(cut);
    const cannotReplay = !!obstacle(runner, cut, false) || (value !== undefined && reachesPin(graph, name, value));
    const pin = cannotReplay ? end : lastPin > cut ? lastPin : timedPin(runner, cut, end, runner.now());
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
