import type { Protocol } from '../format/protocol.js';
import type { RecoveryGraph } from '../format/recovery.js';
import { Dominators } from './dominators.js';
import { WorstCase, type Event, type FailurePoint } from './worst-case.js';

export type { FailurePoint };

export interface Row extends FailurePoint {
  /** Each affected role, in the order of the header, with the id of the interaction that it goes back to. */
  readonly resets: ReadonlyMap<string, number>;
}

/** Both ends of every interaction, by role in the order of the header and then by id. */
export function failurePoints({ roles, interactions }: Protocol): FailurePoint[] {
  const byRole = new Map(roles.map(({ name }): [string, FailurePoint[]] => [name, []]));
  for (const { id, from, to } of interactions) for (const role of [from, to]) byRole.get(role)!.push({ role, at: id });
  return [...byRole.values()].flat();
}

/** Whom a failure can affect at worst. It takes time about linear in the size of the protocol. */
export function rowOf(protocol: Protocol, { role, at }: FailurePoint): Row {
  const fronts = worstCaseOf(protocol, { role, at })?.fronts();
  if (!fronts) return { role, at, resets: new Map([[role, at]]) };
  const affected = protocol.roles.filter(({ name }) => fronts.has(name));
  return { role, at, resets: new Map(affected.map(({ name }) => [name, entryOf(protocol, fronts.get(name)!)])) };
}

/** The interactions of which a failure can undo at least one end. */
export function undoneBy(protocol: Protocol, point: FailurePoint): Set<number> {
  const events = worstCaseOf(protocol, point)?.events.flat();
  return new Set(events?.filter(({ cause }) => cause).map(({ interaction }) => interaction.id) ?? [point.at]);
}

export function entryOf(protocol: Protocol, front: readonly Event[]): number {
  return Dominators.of(graphOf(protocol)).before(front.map(({ interaction }) => interaction.id));
}

/** Undefined for a protocol in which the failed role replays alone. */
export function worstCaseOf(protocol: Protocol, point: FailurePoint): WorstCase | undefined {
  const interaction = protocol.interactions[point.at - 1];
  if (interaction?.from !== point.role && interaction?.to !== point.role) {
    throw new RangeError(`${point.role} takes no part in interaction ${point.at} of ${protocol.name}.`);
  }
  const graph = graphOf(protocol);
  return graph.alone ? undefined : new WorstCase(protocol, graph, point);
}

export function graphOf({ name, recovery }: Protocol): RecoveryGraph {
  if (!recovery) throw new RangeError(`${name} is a local protocol, and only a global one has a recovery table.`);
  return recovery;
}
