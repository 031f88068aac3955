import type { Protocol } from '../../../../monitor/format/protocol.js';
import type { Edge } from '../../../../monitor/machine.js';
import type { Move } from './moves.js';
import { SimulatedSession } from './session.js';

/** One thing that the user did, in a form that can be done again to a fresh session. */
type Deed = () => void;

/** A session that can take a sensible step by itself, and go back. */
export class Simulator {
  session: SimulatedSession;
  /** Whether a role takes each message as soon as its monitor lets it. Otherwise every receive is a step. */
  eager = true;
  #deeds: Deed[] = [];
  readonly #uses = new Map<Edge, number>();

  constructor(readonly protocol: Protocol) {
    this.session = new SimulatedSession(protocol);
  }

  get steps(): number {
    return this.#deeds.length;
  }

  move(move: Move): void {
    const isSame = (other: Move): boolean => other.kind === move.kind && placeOf(other) === placeOf(move);
    this.#do(() => this.#perform(this.session.moves(move.role).find(isSame)!));
  }

  crash(role: string, mailboxLost: boolean): void {
    this.#do(() => this.session.crash(role, mailboxLost));
  }

  /**
   * The move that `step` would make. It never interrupts, and loses a message only when nothing else can happen. Of
   * the earliest moves it prefers the least used, so that it visits every branch and gets out of loops.
   */
  suggestion(): Move | undefined {
    const { session } = this;
    const rank = (move: Move): number[] => {
      if (move.kind === 'leave') return [0, move.time, 0, Infinity];
      const { edge, kind, time } = move;
      const lastResort = kind === 'skip' && !session.isGone(edge.peer);
      const uses = kind === 'receive' ? -1 : (this.#uses.get(edge) ?? 0);
      return [Number(lastResort), time, uses, edge.transition.interactions[0] ?? 0];
    };
    const isInterrupt = (move: Move): boolean =>
      move.kind === 'interrupt' || (move.kind === 'supply' && move.edge.from.kind === 'scope');
    const ranked = session
      .moves()
      .filter((move) => !move.late && !isInterrupt(move))
      .map((move) => ({ move, rank: rank(move) }));
    return ranked.sort((a, b) => a.rank.map((value, index) => value - b.rank[index]!).find(Boolean) ?? 0)[0]?.move;
  }

  /** Says whether there was a move to make. */
  step(): boolean {
    const move = this.suggestion();
    if (move) this.move(move);
    return move !== undefined;
  }

  /** Keeps the first `steps` steps. */
  rewind(steps: number): void {
    this.session = new SimulatedSession(this.protocol);
    this.#uses.clear();
    this.#deeds = this.#deeds.slice(0, Math.max(0, steps));
    for (const deed of this.#deeds) deed();
  }

  #do(action: Deed): void {
    const { eager } = this;
    const deed = (): void => {
      action();
      if (eager) this.#takeWhatWaits();
    };
    this.#deeds.push(deed);
    deed();
  }

  #takeWhatWaits(): void {
    const { session } = this;
    const isDue = ({ kind, late, time }: Move): boolean => kind === 'receive' && !late && time === session.now;
    for (let move; (move = session.moves().find(isDue));) this.#perform(move);
  }

  #perform(move: Move): void {
    if ('edge' in move) this.#uses.set(move.edge, (this.#uses.get(move.edge) ?? 0) + 1);
    this.session.perform(move);
  }
}

/** Machines are shared between sessions, so this names a move in any of them. */
const placeOf = (move: Move): object => (move.kind === 'leave' ? move.scope : move.edge);
