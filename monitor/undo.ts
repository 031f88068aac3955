import type { Envelope } from './envelope.js';
import { isStep, type Past, type Pasts, type Point } from './entries.js';
import { Receives } from './receives.js';

/** For each role that has to go back, the position of its first undone entry. */
export type Cuts = ReadonlyMap<string, number>;

export interface Failure {
  readonly role: string;
  /** Whether the role's next action would have been its own, rather than taking a message. */
  readonly aboutToSend: boolean;
  /** Messages that were lost with its mailbox. */
  readonly lost?: readonly Envelope[];
}

const NO_PINS: Cuts = new Map();
const NOBODY: readonly Point[] = [];

/**
 * The least that must be undone after a crash. The failed role is always listed, at the end of its history when
 * nothing of its own is undone. A cut below a role's `floor` means that the history which it needs is gone.
 *
 * No cut falls below `pins`, which must have their causes. A message whose send they keep is taken again as it was.
 */
export function undoFailure(pasts: Pasts, { role, aboutToSend, lost = [] }: Failure, pins: Cuts = NO_PINS): Cuts {
  const past = pasts.get(role)!;
  const end = past.end;
  const closure = new Closure(pasts, false, pins);
  closure.undo(role, end);
  const taken = lastReceive(past);
  if (taken !== undefined) closure.undo(role, taken);
  else if (aboutToSend) closure.undoInputs(role, end);
  for (const { from, position } of lost) closure.undo(from, position);
  return closure.close();
}

/** The position of a role's last action, if that was a receive. A crash is then a failure at that message. */
export function lastReceive(past: Past): number | undefined {
  for (let position = past.end - 1; position >= past.base; position--) {
    const entry = past.at(position)!;
    if (isStep(entry) || entry.kind === 'cue' || entry.kind === 'checkpoint')
      return entry.kind === 'receive' ? position : undefined;
  }
  return undefined;
}

/** The least that must be undone with these entries, as when a replay went another way. */
export function undoFrom(pasts: Pasts, seeds: Cuts, pins: Cuts = NO_PINS): Cuts {
  const closure = new Closure(pasts, false, pins);
  for (const [role, position] of seeds) closure.undo(role, position);
  return closure.close();
}

/** These entries and all that depends on them. No pin can keep any of it. */
export function dependentsOf(pasts: Pasts, seeds: Cuts): Cuts {
  const closure = new Closure(pasts, false, NO_PINS, false);
  for (const [role, position] of seeds) closure.undo(role, position);
  return closure.close();
}

/**
 * For each role, the position below which no crash can ever reach: what would be undone if all `running` roles crashed
 * again and again, and lost every message that is `underWay`.
 */
export function stableFloors(pasts: Pasts, running: Iterable<string>, underWay: Iterable<Envelope>): Cuts {
  const closure = new Closure(pasts, true, NO_PINS);
  for (const role of running) closure.undo(role, pasts.get(role)!.end);
  for (const { from, position } of underWay) closure.undo(from, position);
  const cuts = closure.close();
  return new Map([...pasts].map(([role, past]) => [role, Math.max(past.floor, cuts.get(role) ?? past.end)]));
}

interface Progress {
  cut: number;
  /** The entries from here on have had their consequences drawn. */
  followed: number;
  /** The inputs of every send from here on are already undone. */
  inputsUndone: number;
  receives: Receives | undefined;
}

class Closure {
  readonly #progress = new Map<string, Progress>();
  readonly #pending = new Set<string>();

  constructor(
    readonly pasts: Pasts,
    /** Undo each role right back to a checkpoint, as repeated crashes would. */
    readonly toCheckpoints: boolean,
    readonly pins: Cuts,
    /** Whether to undo the causes of an event too, so that its value is computed anew. */
    readonly toCauses = true,
  ) {}

  /** Order: an undone event undoes the role's later ones. */
  undo(role: string, position: number): void {
    const progress = this.#of(role);
    // A message that was withdrawn can point past the end of its sender's history.
    position = Math.min(position, this.pasts.get(role)!.end);
    if (position >= progress.cut || position < (this.pins.get(role) ?? 0)) return;
    progress.cut = this.toCheckpoints ? this.#checkpointBefore(role, position) : position;
    this.#pending.add(role);
  }

  /** Inputs: the value of a send may come from anything that the role received since its last checkpoint. */
  undoInputs(role: string, send: number): void {
    const progress = this.#of(role);
    if (send > progress.inputsUndone) return;
    const past = this.pasts.get(role)!;
    progress.inputsUndone = this.#checkpointBefore(role, send);
    for (let position = Math.max(progress.inputsUndone, this.pins.get(role) ?? 0); position < send; position++) {
      if (past.at(position)?.kind === 'receive') return this.undo(role, position);
    }
  }

  close(): Cuts {
    for (const role of this.#pending) {
      this.#pending.delete(role);
      const past = this.pasts.get(role)!;
      const { scope = '' } = past;
      const progress = this.#of(role);
      while (progress.followed > Math.max(progress.cut, past.floor)) {
        const position = --progress.followed;
        const entry = past.at(position)!;
        // Calls: an actor goes back with a call that is undone, and a caller with an answer.
        for (const next of past.dependenciesAt?.(position)?.dependents ?? NOBODY)
          if (this.pasts.has(next.participant)) this.undo(next.participant, next.position);
        // Both ends: a message is undone at its sender and at its receiver, unless it is retained.
        if (entry.kind === 'receive' && !entry.retained && this.toCauses)
          this.undo(scope + entry.envelope.from, entry.envelope.position);
        // A message that was dropped goes back into the mailbox, where a further crash can undo it.
        if (entry.kind === 'drop' && this.toCheckpoints)
          this.undo(scope + entry.envelope.from, entry.envelope.position);
        if (entry.kind !== 'send') continue;
        for (const receiver of entry.receivers ?? [entry.envelope.to])
          this.#undoReceives(scope + receiver, role.slice(scope.length), position);
        if (this.toCauses && !this.toCheckpoints) this.undoInputs(role, position);
      }
    }
    return new Map([...this.#progress].filter(([, { cut }]) => cut < Infinity).map(([role, { cut }]) => [role, cut]));
  }

  #undoReceives(receiver: string, sender: string, sent: number): void {
    const past = this.pasts.get(receiver);
    if (!past) return;
    const receives = (this.#of(receiver).receives ??= new Receives(past));
    for (let position; (position = receives.nextSince(sender, sent)) !== undefined;) this.undo(receiver, position);
  }

  #checkpointBefore(role: string, position: number): number {
    const past = this.pasts.get(role)!;
    while (position > past.floor && past.at(position - 1)!.kind !== 'checkpoint') position--;
    return position;
  }

  #of(role: string): Progress {
    let progress = this.#progress.get(role);
    if (!progress) {
      progress = { cut: Infinity, followed: this.pasts.get(role)!.end, inputsUndone: Infinity, receives: undefined };
      this.#progress.set(role, progress);
    }
    return progress;
  }
}

/** The rollbacks of one session. A message is withdrawn when one that came after its send undid that send. */
export class Epochs {
  constructor(readonly rollbacks: Cuts[] = []) {}

  get current(): number {
    return this.rollbacks.length;
  }

  raise(cuts: Cuts): void {
    this.rollbacks.push(cuts);
  }

  isWithdrawn({ from, position, epoch }: Envelope): boolean {
    for (; epoch < this.rollbacks.length; epoch++) {
      if (position >= (this.rollbacks[epoch]!.get(from) ?? Infinity)) return true;
    }
    return false;
  }
}
