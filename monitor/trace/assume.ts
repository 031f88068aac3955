import type { LevelChange } from '../entries.js';
import { finishedLevels, Notices } from '../levels.js';
import { areConcurrent, edgeOf, isWithin, type Edge, type LinkedRegion, type Node } from '../machine.js';
import { type Offer, regionFor } from '../offers.js';
import type { LoggedMessage, Moment, TracedParticipant } from './traced-participant.js';

/** How many candidate runs of one session are followed at once. */
export const MOST_CANDIDATES = 16;
/** How many forks the search for one line may make. */
const MOST_FORKS = 5_000;

/** Where a role has to stand for a line to be true. */
export interface Goal {
  readonly by: Moment;
  reached(participant: TracedParticipant): boolean;
  /** Where in the machine it lies. Parallel branches elsewhere are left alone for as long as possible. */
  readonly regions?: readonly LinkedRegion[] | undefined;
  /** Whether the receive of a message that is assumed on the way may still come later in the log. */
  readonly mayBeLogged?: (message: LoggedMessage) => boolean;
}

/**
 * The ways in which a role can come to a goal by steps that a log may leave out: receives, skips, timeouts, disconnects,
 * spawns, and switching or leaving a `try`. The way that takes the fewest interrupts and switches comes first. `participant`
 * itself is moved along the first way that is tried, whether or not that gets there.
 */
export function waysTo(participant: TracedParticipant, goal: Goal): TracedParticipant[] {
  return new Search(goal).run(participant);
}

type Move = (participant: TracedParticipant) => void;

interface Way {
  readonly participant: TracedParticipant;
  /** Interrupts, by line, crash handlers and races that other ways have taken. */
  readonly declined: Set<number | LinkedRegion | Node>;
  /** States that were passed since the last message, so that skipping never goes round a loop. */
  readonly idle: Set<Node>;
}

class Search {
  readonly #ways: Way[] = [];
  readonly #seen = new Set<string>();

  constructor(private readonly goal: Goal) {}

  run(participant: TracedParticipant): TracedParticipant[] {
    const found = [];
    this.#ways.push({ participant, declined: new Set(), idle: new Set() });
    for (let way; found.length < MOST_CANDIDATES && (way = this.#ways.shift());) {
      if (this.#follow(way)) found.push(way.participant);
    }
    return found;
  }

  #follow(way: Way): boolean {
    const { participant } = way;
    do {
      participant.sweep();
      if (participant.monitor.position) this.#forkAtJumps(way);
      this.#forkAtRaces(way);
      if (this.goal.reached(participant)) return true;
    } while (this.#focus(participant).some((region) => this.#advance(way, region)));
    return false;
  }

  #fork({ participant, declined, idle }: Way, move: Move): void {
    if (this.#seen.size >= MOST_FORKS) return;
    const clone = participant.clone();
    move(clone);
    const { key } = clone;
    if (!this.#seen.has(key)) this.#ways.push({ participant: clone, declined: new Set(declined), idle: new Set(idle) });
    this.#seen.add(key);
  }

  /** An interrupt or a crash leads to the same place whenever the role hears of it, so each needs one fork only. */
  #forkAtJumps(way: Way): void {
    const { participant, declined } = way;
    for (let held; (held = currentInterrupts(participant).find((message) => message.held));)
      this.#interrupt(participant, held);
    for (const message of currentInterrupts(participant)) {
      if (declined.has(message.sent.line)) continue;
      this.#fork(way, (clone) => this.#interrupt(clone, message));
      declined.add(message.sent.line);
    }
    const notices = new Notices();
    for (const crashed of participant.session.crashed) {
      notices.add({ crashed });
      const change = notices.nextChange(participant.monitor);
      const handler = change && participant.machine.regions[change.region]!;
      if (!handler || declined.has(handler)) continue;
      this.#fork(way, (clone) => clone.changeLevel(change));
      declined.add(handler);
    }
  }

  /** Any opening that waits may have won a race, and so may its timeout. The way itself leaves the race open. */
  #forkAtRaces(way: Way): void {
    const { participant, declined, idle } = way;
    const { regions = [] } = this.goal;
    for (const node of participant.machine.races ? participant.monitor.active() : []) {
      const isAside = regions.length > 0 && regions.every((region) => areConcurrent(region, node.region));
      if (!isArbitrated(node) || isAside || declined.has(node)) continue;
      for (const sender of node.senders) {
        const offerTo = (arbiter: TracedParticipant): Offer | undefined => arbiter.offer(sender, node.region);
        if (offerTo(participant)?.edge)
          this.#fork({ ...way, idle: new Set() }, (clone) => this.#assume(clone, offerTo(clone)!));
      }
      const { timeout } = node.race!;
      if (timeout && !idle.has(node))
        this.#fork({ ...way, idle: new Set(idle).add(node) }, (clone) => clone.timeOut(timeout, this.goal.by, true));
      declined.add(node);
    }
  }

  #interrupt(participant: TracedParticipant, { sent }: LoggedMessage): void {
    const offer = interruptOffer(participant, sent.line)!;
    if (offer.edge) this.#assume(participant, offer);
    else participant.discard(offer);
  }

  #assume(participant: TracedParticipant, offer: Offer): void {
    participant.assume(offer, this.goal.by, this.goal.mayBeLogged?.(offer.envelope as LoggedMessage) ?? false);
  }

  /** The active regions around the goal, innermost first. */
  #focus({ machine, monitor }: TracedParticipant): LinkedRegion[] {
    const around = new Set<LinkedRegion>();
    for (const innermost of this.goal.regions ?? []) {
      for (let region = innermost; region.owner; region = region.owner.region)
        if (monitor.at(region)) around.add(region);
    }
    return [...[...around].sort((a, b) => depthOf(b) - depthOf(a)), machine.root];
  }

  #advance(way: Way, within: LinkedRegion): boolean {
    const { participant, idle } = way;
    const offer = participant.machine.races
      ? offerBesideRaces(participant, within)
      : participant.offer(undefined, within);
    if (offer?.edge) {
      this.#assume(participant, offer);
      idle.clear();
      return true;
    }
    const [level] = finishedLevels(participant.monitor).filter(({ owner }) => isWithin(owner!.region, within));
    if (level) {
      participant.changeLevel(leaving(level));
      return true;
    }
    return (
      participant.monitor.settle(within) || participant.monitor.active(within).some((node) => this.#pass(way, node))
    );
  }

  #pass(way: Way, node: Node): boolean {
    const { participant, idle } = way;
    const [first, ...others] = node.edges.filter((edge) => needsNoMessage(participant, edge));
    if (!first || (idle.has(node) && !isLost(participant, first))) return false;
    idle.add(node);
    for (const edge of others) this.#fork(way, (clone) => clone.pass(edge, this.goal.by, true));
    participant.pass(first, this.goal.by, true);
    return true;
  }
}

const isArbitrated = ({ race }: Node): boolean =>
  race !== undefined && (race.timeout ?? race.channels.find(({ action }) => action === 'receive')) !== undefined;

function offerBesideRaces(participant: TracedParticipant, within: LinkedRegion): Offer | undefined {
  const waiting = participant.monitor.active(within).filter((node) => node.senders.length > 0 && !isArbitrated(node));
  return waiting.map(({ region }) => participant.offer(undefined, region)).find((offer) => offer?.edge);
}

export const leaving = (level: LinkedRegion): LevelChange => ({ kind: 'confirm', region: level.index });

/** The waiting interrupt that this line sent, if the role is in its scope. */
export function interruptOffer(participant: TracedParticipant, line: number): Offer | undefined {
  const envelope = currentInterrupts(participant).find(({ sent }) => sent.line === line);
  const scope = envelope && regionFor(participant.monitor, envelope).owner;
  return (
    envelope && { envelope, edge: scope && edgeOf(scope, 'receive', envelope.from, envelope.label), channel: undefined }
  );
}

function currentInterrupts(participant: TracedParticipant): LoggedMessage[] {
  const messages = participant.mailbox.interrupts as readonly LoggedMessage[];
  return messages.filter(
    (message) => participant.monitor.standing(regionFor(participant.monitor, message), message) === 'current',
  );
}

function needsNoMessage({ session }: TracedParticipant, { action, peer, transition }: Edge): boolean {
  if (action !== 'receive') return action === 'disconnect' || action === 'spawn';
  return transition.unreliable === true || (transition.fallback === true && session.crashed.includes(peer));
}

/** Whether a later message on the same channel waits, so that skipping this one gets the role somewhere. */
function isLost({ mailbox, monitor }: TracedParticipant, edge: Edge): boolean {
  return (mailbox.channel(edge.from.region, edge.peer)?.head?.turn ?? 0) > monitor.turnOf(edge);
}

function depthOf({ owner }: LinkedRegion): number {
  return owner ? depthOf(owner.region) + 1 : 0;
}
