// A protocol says who will talk before any traffic does.
import type { Protocol } from '../../../monitor/format/protocol.js';
import { spreadOf } from '../actors/placement.js';

/** A role that an actor is to play. */
export interface Part {
  readonly role: string;
  readonly actor: string;
  /** The processes that could play it. */
  readonly candidates: readonly string[];
}

/**
 * By role, the process to ask first. A role goes where its actor is. An actor that is in no process's memory is loaded
 * where its role is, so that goes to the roles with which it has the most messages. `placed` has the roles that cannot move.
 */
export function placesFor(
  { interactions }: Protocol,
  parts: readonly Part[],
  owners: ReadonlyMap<string, string>,
  placed: ReadonlyMap<string, string>,
): Map<string, string> {
  const places = new Map(placed);
  for (const { role, actor, candidates } of parts)
    if (candidates.includes(owners.get(actor)!)) places.set(role, owners.get(actor)!);
  const pull = (role: string, process: string): number =>
    interactions.filter(
      ({ from, to }) => (from === role || to === role) && places.get(from === role ? to : from) === process,
    ).length;

  for (
    let open;
    (open = parts.filter(({ role, candidates }) => !places.has(role) && candidates.length > 0)).length > 0;
  ) {
    const choices = open.flatMap(({ role, candidates }) =>
      candidates.map((process) => ({ role, process, pull: pull(role, process) })),
    );
    const best = choices.reduce((most, choice) => (choice.pull > most.pull ? choice : most));
    const { role, actor, candidates } = open[0]!;
    if (best.pull > 0) places.set(best.role, best.process);
    else places.set(role, candidates[spreadOf(actor) % candidates.length]!);
  }
  return places;
}
