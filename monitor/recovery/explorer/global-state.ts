import type { Envelope } from '../../envelope.js';
import type { Protocol } from '../../format/protocol.js';
import { History } from '../../history.js';
import { machinesOf } from '../../link.js';
import { Participant } from '../../participant.js';
import { Epochs } from '../../undo.js';
import { CoordinatorState } from './coordinator-state.js';
import { compareText, type Change, type LocalState, type LocalStates } from './local-state.js';

/** One state of a whole session. */
export interface GlobalState {
  readonly roles: ReadonlyMap<string, LocalState>;
  /** Sent but not yet in a mailbox, grouped by sender and receiver, and in the order of sending within each group. */
  readonly inFlight: readonly Envelope[];
  readonly epochs: Epochs;
  readonly coordinator: CoordinatorState;
}

export interface Move {
  readonly describe: () => string;
  /** Throws a `Flaw` when it goes wrong. */
  readonly apply: () => GlobalState;
  /** The session must be able to go on without it. */
  readonly optional?: boolean;
}

export type FlawKind =
  'deadlock' | 'orphan' | 'reception-error' | 'table-exceeded' | 'bad-replay' | 'split-decision' | 'pin-undone';

export class Flaw extends Error {
  constructor(
    readonly kind: FlawKind,
    message: string,
  ) {
    super(message);
  }
}

export function initialState(protocol: Protocol, locals: LocalStates): GlobalState {
  const roles = new Map<string, LocalState>();
  for (const [name, machine] of machinesOf(protocol))
    roles.set(name, locals.of(new Participant(machine, new History())));
  return { roles, inFlight: [], epochs: new Epochs(), coordinator: new CoordinatorState(protocol) };
}

export function withLocal(state: GlobalState, local: LocalState): GlobalState {
  return { ...state, roles: new Map(state.roles).set(local.name, local) };
}

export function afterAction(state: GlobalState, { local, envelopes }: Change): GlobalState {
  if (envelopes.length === 0) return withLocal(state, local);
  const inFlight = [...state.inFlight, ...envelopes.filter(({ to }) => state.roles.has(to))];
  inFlight.sort((a, b) => compareText(a.from, b.from) || compareText(a.to, b.to));
  return withLocal({ ...state, inFlight }, local);
}

/** Equal for states with the same future. Of the epochs, that depends only on which messages they withdraw. */
export function keyOf({ roles, inFlight, epochs, coordinator }: GlobalState, locals: LocalStates): string {
  const parts: (string | number)[] = [coordinator.key];
  for (const { shape, held } of roles.values()) {
    parts.push(shape);
    for (const [index, envelope] of epochs.current > 0 ? held.entries() : []) {
      if (epochs.isWithdrawn(envelope)) parts.push(`x${index}`);
    }
  }
  for (const envelope of inFlight) parts.push(epochs.isWithdrawn(envelope) ? -1 : -2, locals.numberOf(envelope));
  return parts.join();
}

export const messageText = ({ label, from, to }: Envelope): string => `${label}() from ${from} to ${to}`;
