import type { Envelope } from '../../envelope.js';
import type { Protocol } from '../../format/protocol.js';
import { History } from '../../history.js';
import { machinesOf } from '../../link.js';
import { Participant } from '../../participant.js';
import { Epochs } from '../../undo.js';
import { Ledger } from './ledger.js';
import { compareText, type Change, type Stance, type Stances } from './stance.js';

/** One state of a whole session. */
export interface World {
  readonly roles: ReadonlyMap<string, Stance>;
  /** Sent but not yet in a mailbox, grouped by sender and receiver, and in the order of sending within each group. */
  readonly inFlight: readonly Envelope[];
  readonly epochs: Epochs;
  readonly ledger: Ledger;
}

export interface Move {
  readonly describe: () => string;
  /** Throws a `Flaw` when it goes wrong. */
  readonly apply: () => World;
  /** The session must be able to go on without it. */
  readonly optional?: boolean;
}

export type FlawKind = 'deadlock' | 'orphan' | 'reception-error' | 'table-exceeded' | 'bad-replay' | 'split-decision';

export class Flaw extends Error {
  constructor(
    readonly kind: FlawKind,
    message: string,
  ) {
    super(message);
  }
}

export function firstWorld(protocol: Protocol, stances: Stances): World {
  const roles = new Map<string, Stance>();
  for (const [name, machine] of machinesOf(protocol))
    roles.set(name, stances.of(new Participant(machine, new History())));
  return { roles, inFlight: [], epochs: new Epochs(), ledger: new Ledger(protocol) };
}

export function withStance(world: World, stance: Stance): World {
  return { ...world, roles: new Map(world.roles).set(stance.name, stance) };
}

export function afterAction(world: World, { stance, envelopes }: Change): World {
  if (envelopes.length === 0) return withStance(world, stance);
  const inFlight = [...world.inFlight, ...envelopes.filter(({ to }) => world.roles.has(to))];
  inFlight.sort((a, b) => compareText(a.from, b.from) || compareText(a.to, b.to));
  return withStance({ ...world, inFlight }, stance);
}

/** Equal for worlds with the same future. Of the epochs, that depends only on which messages they withdraw. */
export function keyOf({ roles, inFlight, epochs, ledger }: World, stances: Stances): string {
  const parts: (string | number)[] = [ledger.key];
  for (const { shape, held } of roles.values()) {
    parts.push(shape);
    for (const [index, envelope] of epochs.current > 0 ? held.entries() : []) {
      if (epochs.isWithdrawn(envelope)) parts.push(`x${index}`);
    }
  }
  for (const envelope of inFlight) parts.push(epochs.isWithdrawn(envelope) ? -1 : -2, stances.numberOf(envelope));
  return parts.join();
}

export const messageText = ({ label, from, to }: Envelope): string => `${label}() from ${from} to ${to}`;
