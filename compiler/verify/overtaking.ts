import type { Role, Transition } from '../../monitor/format/machine.js';
import { append } from '../collections.js';
import type { Diagnostics } from '../diagnostics.js';
import type { Meter } from '../project/determinise.js';
import { rolesOf } from '../project/outline.js';
import { isReceive } from '../project/steps.js';
import type { GlobalProtocol, Message } from '../resolve/global.js';
import { bitsOfNames, covers, meet, type Bits, type BitsOf } from './bits.js';
import { searchBudget } from './budget.js';
import { shortestPathTo, type Point } from './flow.js';
import { abridged, labelText, messageText } from './words.js';

/** What holds on one path while the receiver has not yet taken the message that it should. */
interface Knowledge {
  /** Roles that wait, directly or not, for the receiver. */
  readonly blocked: Bits;
  /** Senders whose channel to the receiver starts with a message that it does not take here. */
  readonly behind: Bits;
}

/**
 * Where a role listens to several peers, only the message of the branch that was taken may be there for it. This is
 * the receive validity of Li, Stutz, Wies and Zufferey: follow the protocol on from each such message, with the receiver
 * held still, and see whether a rival can be sent all the same.
 */
export function checkOvertaking(
  global: GlobalProtocol,
  roles: readonly Role[],
  points: readonly Point[],
  diagnostics: Diagnostics,
): void {
  let pointOf: Map<unknown, Point> | undefined;
  const bitsOf = bitsOfNames();
  const help = 'let each role hear of a choice from the same peer in every branch';
  const spend = searchBudget(global.span, 'the search for messages that overtake others', help);

  for (const { name: receiver, regions } of roles) {
    for (const { states } of regions) {
      const options = states.map((state) => (state.kind === 'action' ? state.transitions.filter(isReceive) : []));
      const contested = options.filter((all) => all.some(({ peer }) => peer !== all[0]!.peer));
      if (contested.length === 0) continue;
      const inLane = new Set(options.flat().flatMap(({ interactions }) => interactions));
      pointOf ??= new Map(points.map((point) => [point.part!.statement, point]));

      for (const transitions of contested) {
        const sources = transitions.flatMap(({ interactions }) =>
          interactions.map((id) => pointOf!.get(global.messages[id - 1])!),
        );
        const rivalOf = rivalFinder(receiver, transitions, inLane, bitsOf, spend);
        if (!rivalOf(sources, false)) continue;
        for (const source of sources) {
          const rival = rivalOf([source], true);
          if (!rival) continue;
          report(rival, source, points[0]!, diagnostics);
          break;
        }
      }
    }
  }
}

function report(rival: Message, source: Point, start: Point, diagnostics: Diagnostics): void {
  const expected = source.part!.statement as Message;
  const receiver = expected.to;
  const message = `${messageText(rival)} can overtake ${labelText(expected.label)} from ${expected.from} and make ${receiver} follow the wrong branch`;
  diagnostics.error('message-race', rival.span, message, {
    help: `let ${receiver} hear of the choice from one peer in every branch, or make ${rival.from} wait for an answer from ${receiver} first`,
    related: [{ message: `${receiver} should take this first`, span: expected.span }],
    run: abridged([
      ...shortestPathTo(start, source).map(messageText),
      `${messageText(expected)} is slow to arrive`,
      `${rival.from} goes on and sends ${labelText(rival.label)}, which ${receiver} takes in its place`,
    ]),
  });
}

/**
 * Gives a search for a rival to the messages at `sources`. Unless it is `exact`, paths that meet keep only what they
 * have in common. That takes polynomial time, and may find a rival that no single path has.
 */
function rivalFinder(
  receiver: string,
  transitions: readonly Transition[],
  inLane: ReadonlySet<number>,
  bitsOf: BitsOf,
  spend: Meter,
): (sources: readonly Point[], exact: boolean) => Message | undefined {
  const taken = new Set(transitions.map(({ action, peer, label }) => `${action === 'accept'} ${peer} ${label}`));
  const peers = bitsOf(transitions.map(({ peer }) => peer));
  let rival: Message | undefined;
  let exact = false;

  /** Follows every path from the places in `queue`, and returns what is known at the end of `block`. */
  function follow(queue: [Point, Knowledge][], block?: Point): Knowledge[] {
    const seen = new Map<Point, Knowledge[]>();
    const atEnd: Knowledge[] = [];
    for (const [point, arriving] of queue) {
      if (rival) break;
      const earlier = seen.get(point) ?? [];
      spend(1 + (earlier.length >> 3));
      if (earlier.some((known) => covers(arriving.blocked, known.blocked) && covers(arriving.behind, known.behind)))
        continue;
      const other = exact ? undefined : earlier.pop();
      const now = other
        ? { blocked: arriving.blocked & other.blocked, behind: arriving.behind & other.behind }
        : arriving;
      append(seen, point, now);
      if (block && point.closes === block.part!.statement) atEnd.push(now);
      // Each pass through a scope or `try` has channels of its own.
      else if ((point.closes?.kind ?? 'par') === 'par' && !covers(now.blocked | now.behind, peers)) {
        const after = cross(point, now);
        for (const next of point.next) queue.push([next, after]);
        if (point.beyond) queue.push([point.beyond, { ...now, blocked: now.blocked | bitsOf(rolesOf(point.part!)) }]);
      } else if (block) atEnd.push(now);
    }
    return atEnd;
  }

  function cross(point: Point, now: Knowledge): Knowledge {
    const statement = point.part?.statement;
    if (statement?.kind === 'message' || statement?.kind === 'connect') {
      const { id, kind, from, to, label, unreliable } = statement;
      const sender = bitsOf([from]);
      if (meet(now.blocked, sender)) return unreliable ? now : { ...now, blocked: now.blocked | bitsOf([to]) };
      if (to !== receiver || !inLane.has(id) || meet(now.behind, sender)) return now;
      if (taken.has(`${kind === 'connect'} ${from} ${label}`)) rival ??= statement;
      return { ...now, behind: now.behind | sender };
    }
    // An interrupt or a crash frees the roles that wait inside a block.
    const runsThrough =
      statement?.kind === 'par' ||
      (statement?.kind === 'scope' && covers(now.blocked, bitsOf(statement.interrupts.map(({ by }) => by))));
    if (!runsThrough) return now;
    let { blocked, behind } = now;
    for (const branch of point.inner!) {
      const ends = follow([[branch, now]], point);
      if (ends.length === 0) continue;
      blocked |= ends.reduce((all, end) => all & end.blocked, -1n);
      behind |= ends.reduce((all, end) => all & (end.behind | end.blocked), -1n);
    }
    return { blocked, behind };
  }

  return (sources, exactly) => {
    [rival, exact] = [undefined, exactly];
    const blocked = bitsOf([receiver]);
    follow(
      sources.map(({ part, next }) => [next[0]!, { blocked, behind: bitsOf([(part!.statement as Message).from]) }]),
    );
    return rival;
  };
}
