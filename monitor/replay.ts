import { incomingAction, UNTAGGED } from './envelope.js';
import type { Entry } from './entries.js';
import { edgeOf, type Edge } from './machine.js';
import type { Monitor } from './monitor.js';

/** Moves the monitor as a logged entry did. Gives the edge, for an entry that took one. */
export function replayEntry(monitor: Monitor, entry: Entry): Edge | undefined {
  if (!('region' in entry) || entry.region === UNTAGGED) return undefined;
  const { machine } = monitor;
  const region = machine.regions[entry.region]!;
  if (!('time' in entry)) {
    while (
      !monitor.at(region.owner!.region)?.children.includes(region) &&
      monitor.position!.leaveTowards(region.owner!.region)
    );
    if (entry.kind === 'switch') monitor.position!.switchTo(region);
    else monitor.position!.moveTo(region.owner!.next!);
    return undefined;
  }
  const { action, peer, label } = stepTaken(entry);
  const envelope = entry.kind === 'step' ? undefined : entry.envelope;
  const find = (): Edge | undefined => {
    const node = monitor.at(region);
    const edge = node && edgeOf(node, action, peer, label);
    const place = edge?.from.children[0] ?? region;
    // Two scopes in a row may have the same interrupt.
    if (envelope?.kind === 'interrupt' && envelope.lane !== UNTAGGED && envelope.lane !== place.lane) return undefined;
    return envelope && monitor.position?.standing(place, envelope) === 'early' ? undefined : edge;
  };
  // Leaving a block is not logged, so the role leaves those that stand between it and the entry.
  let edge = find();
  while (!edge && monitor.position?.leaveTowards(region)) edge = find();
  if (!edge) throw new Error(`The history of ${machine.role.name} does not fit its machine at ${action} ${label}().`);
  monitor.take(edge, envelope?.payload, entry.time);
  return edge;
}

export function stepTaken(entry: Extract<Entry, { time: number }>): Pick<Edge, 'action' | 'peer' | 'label'> {
  if (entry.kind === 'step') return entry;
  const { kind, from, to, label } = entry.envelope;
  if (entry.kind === 'receive') return { action: incomingAction(entry.envelope), peer: from, label };
  return { action: kind === 'connect' ? 'connect' : 'send', peer: to, label };
}
