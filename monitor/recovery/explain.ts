import type { Interaction, Protocol } from '../format/protocol.js';
import { spread } from './flow.js';
import { entryOf, worstCaseOf, type FailurePoint } from './table.js';
import type { Event, WorstCase } from './worst-case.js';

export interface Explanation {
  readonly role: string;
  /** The role's entry in the row. */
  readonly resetTo: number;
  /** Sentences that lead from what happened to another role, or from the failure, to this entry. */
  readonly reasons: readonly string[];
}

/** Why each role of a row is there. The failed role comes first, and every other after the one that draws it in. */
export function explain(protocol: Protocol, point: FailurePoint): Explanation[] {
  const worstCase = worstCaseOf(protocol, point);
  if (!worstCase) {
    const reason = `${protocol.name} carries on without a role that is gone, so ${point.role} only ever replays alone.`;
    return [{ role: point.role, resetTo: point.at, reasons: [reason] }];
  }
  const firstUndone = new Map<string, Event>();
  for (const event of byRank(worstCase.events.flat()))
    if (!firstUndone.has(event.role)) firstUndone.set(event.role, event);

  const fronts = worstCase.fronts();
  return [...new Set([...firstUndone.keys(), ...fronts.keys()])].map((role) => {
    const front = fronts.get(role)!;
    const resetTo = entryOf(protocol, front);
    const first = firstUndone.get(role);
    const earliest = front.reduce((a, b) => (b.interaction.id < a.interaction.id ? b : a));
    const reasons = first ? chainTo(earliest, first, worstCase).map(reasonFor) : [onlyWithdrawn(earliest, worstCase)];
    if (resetTo !== earliest.interaction.id) {
      const dominator = named(protocol.interactions[resetTo - 1]!);
      reasons.push(
        `Where ${role} starts again depends on the path, and ${dominator} is the last point on all of them.`,
      );
    }
    return { role, resetTo, reasons };
  });
}

const byRank = (events: readonly Event[]): Event[] =>
  events.filter(({ cause }) => cause).sort((a, b) => a.cause!.rank - b.cause!.rank);

/** The undone events of one role, from the one that drew it in to `last`. */
function chainTo(last: Event, first: Event, { events }: WorstCase): Event[] {
  const chain = new Set([last]);
  for (const { role, point, cause } of chain) {
    if (cause!.rule !== 'order' && cause!.rule !== 'inputs') continue;
    const inputs = cause!.rule === 'inputs';
    const around = [...spread([point], ({ before, after }) => (inputs ? after : before))];
    const source = around
      .flatMap(({ index }) => events[index]!)
      .find(
        (event) => event.role === role && (event.sends || !inputs) && (event.cause?.rank ?? Infinity) < cause!.rank,
      );
    // Otherwise it lies in a parallel branch.
    chain.add(source ?? first);
  }
  return byRank([...chain.add(first)]);
}

function reasonFor({ role, sends, interaction, cause }: Event): string {
  const { rule, otherEnd } = cause!;
  const message = named(otherEnd && sends ? otherEnd.interaction : interaction);
  switch (rule) {
    case 'failure':
      return sends ? `${role} fails just before it sends ${message}.` : `${role} fails after it took ${message}.`;
    case 'lost':
      return `${role} sends ${message} again, since it may be lost with the mailbox of ${otherEnd!.role}.`;
    case 'both-ends':
      return sends
        ? `${role} sends ${message} again, since ${otherEnd!.role} has to take it again and it is not retained.`
        : `${role} may have taken ${message}, and ${otherEnd!.role} has to send that again.`;
    case 'order':
      return `${role} may have ${sends ? 'sent' : 'taken'} ${message} after that, which is undone too.`;
    case 'inputs':
      return `What ${role} sends may come from ${message}, with no checkpoint in between, so it takes that again.`;
  }
}

function onlyWithdrawn({ role, interaction }: Event, { withdrawn }: WorstCase): string {
  const message = withdrawn.find((event) => event.role === role)!.interaction;
  return `${role} redoes nothing. It waits for ${named(interaction)}, and ${named(message)} is withdrawn from its mailbox.`;
}

const named = ({ id, label }: Interaction): string => `${label}() (#${id})`;
