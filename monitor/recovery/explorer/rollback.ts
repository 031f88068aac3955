import type { Envelope } from '../../envelope.js';
import type { Edge } from '../../machine.js';
import { reachable } from '../../machine.js';
import type { Participant } from '../../participant.js';
import { withCauses, type Pins } from '../../pins.js';
import { Epochs, lastReceive, undoFailure, type Cuts } from '../../undo.js';
import { nextEdges, stepText } from '../../violation.js';
import { isAboutToSend, loseMailbox } from '../failure.js';
import { Dominators } from '../dominators.js';
import { graphOf, type FailurePoint, type Row } from '../table.js';
import { edgeTaken, type LocalState } from './local-state.js';
import { Flaw, messageText, withLocal, type Move, type GlobalState } from './global-state.js';

export type Table = (point: FailurePoint) => Row['resets'] | undefined;

/** The outside knows of a role's history below this position. */
export type Pin = readonly [role: string, position: number];

export interface Crash extends Move {
  /** Absent where nothing is rolled back. */
  readonly pinning?: {
    /** Every pin that the rollback would pass. Any other leaves it as it is. */
    readonly inReach: () => Pin[];
    /** The same crash, with these pins in different roles. */
    readonly with: (pins: readonly Pin[]) => Move;
  };
}

/** The crashes of one role from which it is brought back: with its mailbox, and without. */
export function crashesOf(state: GlobalState, local: LocalState, table: Table): Crash[] {
  const { roles } = state;
  const crash = (mailboxLost: boolean): Crash => {
    const cutsWith = (pins?: Pins): Cuts => {
      const lost = mailboxLost ? local.change('lose', loseMailbox).envelopes : [];
      return undoFailure(roles, { role: local.name, aboutToSend: factsOf(local).aboutToSend, lost }, pins);
    };
    const withPins = (pins: readonly Pin[]): Move => ({
      describe: () => `${local.name} crashes${mailboxLost ? ' and loses its mailbox' : ''}${pinsText(state, pins)}`,
      apply() {
        const standing = withCauses(roles, new Map(pins));
        const cuts = cutsWith(standing);
        checkPins(pins, cuts);
        checkBound(state, local, cuts, table);
        return rolledBack(mailboxLost ? withLocal(state, withoutMailbox(local, standing)) : state, cuts);
      },
    });
    const inReach = (): Pin[] =>
      [...cutsWith()].flatMap(([role, cut]) =>
        Array.from({ length: roles.get(role)!.end - cut }, (_, index): Pin => [role, cut + index + 1]),
      );
    const { describe, apply } = withPins([]);
    return { describe, apply, pinning: { inReach, with: withPins } };
  };
  return local.waiting.length > 0 ? [crash(false), crash(true)] : [crash(false)];
}

/** A message whose send a pin keeps will not be sent again, so it is given again from its sender's history. */
function withoutMailbox(local: LocalState, pins: Pins): LocalState {
  const isPinned = ({ from, position }: Envelope): boolean => position < (pins.get(from) ?? 0);
  const key = `lose ${local.waiting.map((envelope) => Number(isPinned(envelope))).join('')}`;
  return local.change(key, (copy) => loseMailbox(copy, isPinned)).local;
}

function checkPins(pins: readonly Pin[], cuts: Cuts): void {
  for (const [role, position] of pins) {
    if ((cuts.get(role) ?? position) < position) throw new Flaw('pin-undone', `${role} goes back past its pin`);
  }
}

function pinsText({ roles }: GlobalState, pins: readonly Pin[]): string {
  const texts = pins.map(([role, position]) => {
    const entry = roles.get(role)!.at(position - 1)!;
    const edge = edgeTaken(entry);
    return `a pin in ${role} after its event ${position} (${edge ? stepText(edge) : entry.kind})`;
  });
  return texts.length > 0 ? `, with ${texts.join(' and ')}` : '';
}

function rolledBack(state: GlobalState, cuts: Cuts): GlobalState {
  const epochs = new Epochs([...state.epochs.rollbacks, cuts]);
  const roles = new Map(state.roles);
  for (const [name, local] of roles) {
    const cut = cuts.get(name);
    const withdrawn = local.held.map((envelope) => Number(epochs.isWithdrawn(envelope)));
    if (cut === undefined && !withdrawn.includes(1)) continue;
    const undo = (copy: Participant): void => (cut === undefined ? copy.withdraw(epochs) : reset(copy, cut, epochs));
    roles.set(name, local.change(`undo ${cut} ${withdrawn.join('')}`, undo).local);
  }
  return { ...state, roles, epochs };
}

export function reset(participant: Participant, position: number, epochs: Epochs): void {
  participant.rollBack(position, epochs);
  try {
    for (const entry of participant.history!.entries) participant.replay(entry);
  } catch (error) {
    throw new Flaw('bad-replay', (error as Error).message);
  }
  participant.sweep();
}

interface Facts {
  readonly aboutToSend: boolean;
  /** The interactions at which a crash here counts. A role does not always know which path the session is on. */
  readonly failsAt: readonly number[];
}

const facts = new WeakMap<LocalState, Facts>();

function factsOf(local: LocalState): Facts {
  if (!facts.has(local)) {
    const { monitor } = local.view;
    const last = lastReceive(local);
    const edges = last === undefined ? nextEdges(monitor).flatMap(throughSteps) : [edgeTaken(local.entries[last]!)!];
    const failsAt = [...new Set(edges.flatMap(({ transition }) => transition.interactions))];
    facts.set(local, { aboutToSend: isAboutToSend(monitor), failsAt });
  }
  return facts.get(local)!;
}

/** A disconnect or a spawn has no row, so what comes after it stands in. */
function throughSteps(edge: Edge): Edge[] {
  const isStep = ({ transition }: Edge): boolean => transition.interactions.length === 0;
  return isStep(edge) ? [...reachable([edge.to], isStep)].flatMap(({ edges }) => edges) : [edge];
}

function checkBound({ roles }: GlobalState, failed: LocalState, cuts: Cuts, table: Table): void {
  const undone = [...cuts].flatMap(([role, cut]) => {
    const steps = roles.get(role)!.entries.slice(cut);
    const ids = steps.map((entry) => edgeTaken(entry)?.transition.interactions).find((ids) => ids?.length);
    return ids ? { role, ids } : [];
  });
  if (undone.length === 0) return;

  const dominators = Dominators.of(graphOf(failed.machine.protocol));
  const mismatchAt = (at: number): string | undefined => {
    const row = table({ role: failed.name, at });
    if (!row) return `the table has no row for ${failed.name} at ${at}`;
    for (const { role, ids } of undone) {
      const entry = row.get(role);
      if (entry !== undefined && ids.some((id) => dominators.canFollow(entry, id))) continue;
      const claim = entry === undefined ? 'leaves it out' : `has it at ${entry}`;
      return `${role} goes back to ${ids[0]}, but the row for ${failed.name} at ${at} ${claim}`;
    }
    return undefined;
  };
  const mismatches = factsOf(failed).failsAt.map(mismatchAt);
  if (mismatches.includes(undefined)) return;
  throw new Flaw('table-exceeded', mismatches[0] ?? `${undone[0]!.role} goes back, although ${failed.name} had ended`);
}

/** After a rollback, each send that stands has exactly one copy for each receiver, and no other message is left. */
export function checkMessages({ roles, inFlight, epochs }: GlobalState): void {
  const placeOf = ({ from, position, label }: Envelope, to: string): string => `${from} ${position} ${label} ${to}`;
  const owed = new Map<string, Envelope>();
  for (const entry of [...roles.values()].flatMap(({ entries }) => entries)) {
    if (entry.kind !== 'send') continue;
    for (const to of entry.receivers ?? [entry.envelope.to])
      owed.set(placeOf(entry.envelope, to), { ...entry.envelope, to });
  }
  const stands = (envelope: Envelope): boolean => !epochs.isWithdrawn(envelope);
  const copies = [...roles.values()].flatMap(({ entries, waiting }) => [
    ...entries.flatMap((entry) =>
      entry.kind === 'receive' || (entry.kind === 'drop' && stands(entry.envelope)) ? entry.envelope : [],
    ),
    ...waiting,
  ]);
  for (const copy of [...copies, ...inFlight.filter(stands)]) {
    if (!owed.delete(placeOf(copy, copy.to))) throw new Flaw('orphan', `${messageText(copy)} has lost its send`);
  }
  for (const missing of owed.values()) {
    throw new Flaw('deadlock', `${messageText(missing)} is gone, and will not be sent again`);
  }
}
