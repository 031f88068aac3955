import type { TryState } from '../format/machine.js';
import { finishedLevels, isNeeded } from '../levels.js';
import type { LinkedRegion } from '../machine.js';
import { MOST_READINGS, waysTo, type Goal } from './assume.js';
import type { Finding, LogViolation } from './findings.js';
import type { Moment, Player } from './player.js';

/** The readings in which a line is true, or else why it cannot be. */
export type Outcome = readonly Reading[] | LogViolation;

export const isRefusal = (outcome: Outcome): outcome is LogViolation => !Array.isArray(outcome);

/** What is true of a role once it has done what a line says, and how it does that. */
export interface Deed extends Goal {
  perform(player: Player, reading: Reading): void;
  /** Why the role cannot do it, from where the search left it. */
  refusal(player: Player): LogViolation;
  /** More ways to do it, from one that was found. */
  further?(player: Player): Player[];
}

/** One account of a session that fits its log so far. A log that leaves steps out may have several. */
export class Reading {
  /** The outcome of a line that this reading takes in its stride. */
  readonly alone: readonly Reading[] = [this];
  /** Since the session last reported them. */
  findings: Finding[] | undefined;
  /** The lanes of the `try` levels that some role has left at their end. */
  #confirmed: ReadonlySet<number> | undefined;

  /** `places` gives the index of each role among the players. */
  constructor(
    readonly players: Player[],
    private readonly places: ReadonlyMap<string, number>,
  ) {}

  player(role: string): Player | undefined {
    const place = this.places.get(role);
    return place === undefined ? undefined : this.players[place];
  }

  /** A copy in which `moved` stands for its role. */
  fork(moved?: Player): Reading {
    const players = this.players.map((player) => (player.name === moved?.name ? moved : player.clone()));
    const fork = new Reading(players, this.places);
    fork.findings = this.findings?.slice();
    fork.#confirmed = this.#confirmed;
    return fork;
  }

  get key(): string {
    return this.players.map(({ key }) => key).join();
  }

  /** Takes over what a player has found, and gives the outcome of a line that needed no search. */
  collect(player: Player): readonly Reading[] {
    if (player.findings) {
      if (!this.findings) this.findings = player.findings;
      else for (const finding of player.findings) this.findings.push(finding);
      player.findings = undefined;
    }
    return this.alone;
  }

  /** Has a role do a deed, in each way that it can. */
  attempt(player: Player, deed: Deed): Outcome {
    const ways = waysTo(player, deed).flatMap((way) => [way, ...(deed.further?.(way) ?? [])]);
    if (ways.length === 0) return deed.refusal(player);
    const forks = ways.slice(1, MOST_READINGS).map((way) => this.fork(way));
    this.players[this.places.get(player.name)!] = ways[0]!;
    let objection: LogViolation | undefined;
    const readings = [this, ...forks].filter((reading, index) => {
      deed.perform(ways[index]!, reading);
      const disagreement = reading.#agree(ways[index]!, deed.by);
      objection ??= disagreement;
      return !disagreement;
    });
    return readings.length > 0 ? readings : objection!;
  }

  /** Assumes a role's receives until at most `size` messages wait for it. Gives nothing if it cannot take so many. */
  drain(role: string, by: Moment, size: number): readonly Reading[] | undefined {
    const player = this.player(role)!;
    const outcome = this.attempt(player, {
      by,
      reached: ({ mailbox }) => mailbox.size <= size,
      mayBeLogged: () => true,
      perform: () => {},
      refusal: () => player.objection('is stuck', by.line),
    });
    return isRefusal(outcome) ? undefined : outcome;
  }

  /** Moves every role to its end if assumptions allow, and reports those that cannot get there. */
  finish(by: Moment): LogViolation[] {
    return this.players.flatMap((_, place) => {
      const player = this.players[place]!;
      if (isDone(player)) return [];
      const happened = player.hasCrashed ? 'crashed before its end' : 'has not finished';
      const outcome = this.attempt(player, {
        by,
        reached: isDone,
        perform: () => {},
        refusal: (stuck) => stuck.violation({ code: 'unfinished', happened }, by.line),
      });
      if (!isRefusal(outcome)) this.#become(outcome[0]!);
      return isRefusal(outcome) && (!player.hasCrashed || isNeeded(player.monitor)) ? [outcome] : [];
    });
  }

  /** Finishes without a search, in the usual case that no role has more than one message left to take. */
  finishAtOnce(by: Moment): boolean {
    if (
      !this.players.every(
        (player) => (player.offer()?.edge?.to.kind === 'end' && !player.monitor.position) || isDone(player),
      )
    )
      return false;
    for (const player of this.players) {
      const offer = player.offer();
      if (offer?.edge) player.assume(offer, by, false);
      this.collect(player);
    }
    return true;
  }

  #become(other: Reading): void {
    other.players.forEach((player, place) => (this.players[place] = player));
    this.findings = other.findings;
    this.#confirmed = other.#confirmed;
  }

  /** All survivors leave a level of a `try`, or all switch from it. Says how a role's latest moves break that. */
  #agree(player: Player, by: Moment): LogViolation | undefined {
    this.collect(player);
    for (const [kind, level] of player.exits?.splice(0) ?? []) {
      const wasLeft = this.#confirmed?.has(level.lane) === true;
      const happened =
        kind === 'switch'
          ? wasLeft && 'switched to a crash handler of a try that another role has left'
          : !wasLeft && this.#whyNotOver(player, level, by);
      if (happened) return player.objection(happened, by.line);
      if (kind === 'confirm') this.#confirmed = new Set(this.#confirmed).add(level.lane);
    }
    return undefined;
  }

  #whyNotOver(leaver: Player, { lane, owner }: LinkedRegion, by: Moment): string | undefined {
    const reached = ({ monitor }: Player): boolean => finishedLevels(monitor).some((level) => level.lane === lane);
    for (const role of (owner!.state as TryState).roles) {
      const other = this.player(role)!;
      if (other === leaver || other.hasCrashed || other.machine.unchecked || reached(other)) continue;
      const [way] = waysTo(other, { by, reached, mayBeLogged: () => true });
      if (!way || this.#agree(way, by)) return `left a try that ${role} has not finished`;
      this.players[this.places.get(role)!] = way;
    }
    return undefined;
  }
}

/** A role that joins late may stop where it starts, but not once it has been called. */
export function isDone(player: Player): boolean {
  return player.monitor.mayStop && !player.offer()?.edge;
}
