import type { LevelChange } from '../history.js';
import { finishedLevels, Notices } from '../levels.js';
import { edgeOf, isWithin, type Edge, type LinkedRegion, type Node } from '../machine.js';
import { type Offer, regionFor } from '../offers.js';
import type { Letter, Moment, Player } from './player.js';

/** How many readings of one session are followed at once. */
export const MOST_READINGS = 16;
/** How many forks the search for one line may make. */
const MOST_FORKS = 5_000;

/** Where a role has to stand for a line to be true. */
export interface Goal {
  readonly by: Moment;
  reached(player: Player): boolean;
  /** Where in the machine it lies. Parallel branches elsewhere are left alone for as long as possible. */
  readonly regions?: readonly LinkedRegion[] | undefined;
  /** Whether the receive of a message that is assumed on the way may still come later in the log. */
  readonly mayBeLogged?: (letter: Letter) => boolean;
}

/**
 * The ways in which a role can come to a goal by steps that a log may leave out: receives, skips, disconnects, spawns,
 * and switching or leaving a `try`. The way that takes the fewest interrupts and switches comes first. `player` itself
 * is moved along the first way that is tried, whether or not that gets there.
 */
export function waysTo(player: Player, goal: Goal): Player[] {
  return new Search(goal).run(player);
}

type Move = (player: Player) => void;

interface Way {
  readonly player: Player;
  /** Interrupts, by line, and crash handlers that another way has taken. */
  readonly declined: Set<number | LinkedRegion>;
  /** States that were passed since the last message, so that skipping never goes round a loop. */
  readonly idle: Set<Node>;
}

class Search {
  readonly #ways: Way[] = [];
  readonly #seen = new Set<string>();

  constructor(private readonly goal: Goal) {}

  run(player: Player): Player[] {
    const found = [];
    this.#ways.push({ player, declined: new Set(), idle: new Set() });
    for (let way; found.length < MOST_READINGS && (way = this.#ways.shift());) {
      if (this.#follow(way)) found.push(way.player);
    }
    return found;
  }

  #follow(way: Way): boolean {
    const { player } = way;
    do {
      player.sweep();
      if (player.monitor.position) this.#forkAtJumps(way);
      if (this.goal.reached(player)) return true;
    } while (this.#focus(player).some((region) => this.#advance(way, region)));
    return false;
  }

  #fork({ player, declined, idle }: Way, move: Move): void {
    if (this.#seen.size >= MOST_FORKS) return;
    const clone = player.clone();
    move(clone);
    const { key } = clone;
    if (!this.#seen.has(key)) this.#ways.push({ player: clone, declined: new Set(declined), idle: new Set(idle) });
    this.#seen.add(key);
  }

  /** An interrupt or a crash leads to the same place whenever the role hears of it, so each needs one fork only. */
  #forkAtJumps(way: Way): void {
    const { player, declined } = way;
    for (let held; (held = currentInterrupts(player).find((letter) => letter.held));) this.#interrupt(player, held);
    for (const letter of currentInterrupts(player)) {
      if (declined.has(letter.sent.line)) continue;
      this.#fork(way, (clone) => this.#interrupt(clone, letter));
      declined.add(letter.sent.line);
    }
    const notices = new Notices();
    for (const crashed of player.setting.crashed) {
      notices.add({ crashed });
      const change = notices.nextChange(player.monitor);
      const handler = change && player.machine.regions[change.region]!;
      if (!handler || declined.has(handler)) continue;
      this.#fork(way, (clone) => clone.changeLevel(change));
      declined.add(handler);
    }
  }

  #interrupt(player: Player, { sent }: Letter): void {
    const offer = interruptOffer(player, sent.line)!;
    if (offer.edge) this.#assume(player, offer);
    else player.discard(offer);
  }

  #assume(player: Player, offer: Offer): void {
    player.assume(offer, this.goal.by, this.goal.mayBeLogged?.(offer.envelope as Letter) ?? false);
  }

  /** The active regions around the goal, innermost first. */
  #focus({ machine, monitor }: Player): LinkedRegion[] {
    const around = new Set<LinkedRegion>();
    for (const innermost of this.goal.regions ?? []) {
      for (let region = innermost; region.owner; region = region.owner.region)
        if (monitor.at(region)) around.add(region);
    }
    return [...[...around].sort((a, b) => depthOf(b) - depthOf(a)), machine.root];
  }

  #advance(way: Way, within: LinkedRegion): boolean {
    const { player, idle } = way;
    const offer = player.offer(undefined, within);
    if (offer?.edge) {
      this.#assume(player, offer);
      idle.clear();
      return true;
    }
    const [level] = finishedLevels(player.monitor).filter(({ owner }) => isWithin(owner!.region, within));
    if (level) {
      player.changeLevel(leaving(level));
      return true;
    }
    return player.monitor.settle(within) || player.monitor.active(within).some((node) => this.#pass(way, node));
  }

  #pass(way: Way, node: Node): boolean {
    const { player, idle } = way;
    const [first, ...others] = node.edges.filter((edge) => needsNoMessage(player, edge));
    if (!first || (idle.has(node) && !isLost(player, first))) return false;
    idle.add(node);
    for (const edge of others) this.#fork(way, (clone) => clone.pass(edge, this.goal.by, true));
    player.pass(first, this.goal.by, true);
    return true;
  }
}

export const leaving = (level: LinkedRegion): LevelChange => ({ kind: 'confirm', region: level.index });

/** The waiting interrupt that this line sent, if the role is in its scope. */
export function interruptOffer(player: Player, line: number): Offer | undefined {
  const envelope = currentInterrupts(player).find(({ sent }) => sent.line === line);
  const scope = envelope && regionFor(player.monitor, envelope).owner;
  return (
    envelope && { envelope, edge: scope && edgeOf(scope, 'receive', envelope.from, envelope.label), channel: undefined }
  );
}

function currentInterrupts(player: Player): Letter[] {
  const letters = player.mailbox.interrupts as readonly Letter[];
  return letters.filter((letter) => player.monitor.standing(regionFor(player.monitor, letter), letter) === 'current');
}

function needsNoMessage({ setting }: Player, { action, peer, transition }: Edge): boolean {
  if (action !== 'receive') return action === 'disconnect' || action === 'spawn';
  return transition.unreliable === true || (transition.fallback === true && setting.crashed.includes(peer));
}

/** Whether a later message on the same channel waits, so that skipping this one gets the role somewhere. */
function isLost({ mailbox, monitor }: Player, edge: Edge): boolean {
  return (mailbox.channel(edge.from.region, edge.peer)?.head?.turn ?? 0) > monitor.turnOf(edge);
}

function depthOf({ owner }: LinkedRegion): number {
  return owner ? depthOf(owner.region) + 1 : 0;
}
