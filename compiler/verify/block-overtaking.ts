import { chooses, firstInterrupts, firstSteps } from '../../monitor/format/first-steps.js';
import type { ActionState, Region, Role, Transition } from '../../monitor/format/machine.js';
import { regionsOf } from '../../monitor/format/regions.js';
import { transitionsOf } from '../../monitor/link.js';
import { ensure } from '../collections.js';
import type { Diagnostics } from '../diagnostics.js';
import type { Meter } from '../project/determinise.js';
import { rolesOf } from '../project/outline.js';
import { isReceive } from '../project/steps.js';
import type { GlobalProtocol, Message } from '../resolve/global.js';
import { bitsOfNames, covers, meet, type Bits, type BitsOf } from './bits.js';
import { searchBudget } from './budget.js';
import type { Point } from './flow.js';
import { messageText } from './words.js';

/** The plain messages that a role waits for in one state, or one of the blocks that it waits for there. */
interface Option {
  /** Where the protocol stands once the option is settled. */
  readonly starts: readonly Point[];
  /** The messages that would make the role take it. */
  readonly tells: ReadonlySet<number>;
  readonly first: Message;
}

/**
 * A block has channels of its own, so even one sender's messages can overtake each other across its border. Where a role
 * learns of a block from its first message, nothing that tells it another branch may be sent before it has taken that one.
 */
export function checkBlockOvertaking(
  global: GlobalProtocol,
  roles: readonly Role[],
  points: readonly Point[],
  diagnostics: Diagnostics,
): void {
  const help = 'start each branch with a plain message, ahead of the block';
  const spend = searchBudget(global.span, 'the search for messages that overtake others', help);
  const bitsOf = bitsOfNames();
  let places: Places | undefined;

  for (const { name, regions } of roles) {
    for (const region of regions) {
      for (const state of region.states) {
        if (state.kind !== 'action' || !state.blocks || chooses(regions, region, state)) continue;
        const options = optionsOf(regions, region, state, global, (places ??= placesOf(points)));
        for (const option of options) {
          const isRival = ({ id }: Message): boolean =>
            options.some((other) => other !== option && other.tells.has(id));
          const rival = firstSendable(option.starts, bitsOf([name]), isRival, bitsOf, spend);
          if (!rival) continue;
          const message = `${messageText(rival)} can overtake ${messageText(option.first)} and make ${name} follow the wrong branch`;
          diagnostics.error('message-race', rival.span, message, {
            help: `a block has channels of its own: ${help}, or make ${rival.from} wait for an answer from ${name} first`,
            related: [{ message: `${name} should take this first`, span: option.first.span }],
          });
        }
      }
    }
  }
}

interface Places {
  readonly ofMessage: ReadonlyMap<number, Point>;
  readonly ofLane: ReadonlyMap<number, Point>;
}

function placesOf(points: readonly Point[]): Places {
  const [ofMessage, ofLane] = [new Map<number, Point>(), new Map<number, Point>()];
  for (const point of points) {
    const { statement } = point.part!;
    if ('from' in statement) ofMessage.set(statement.id, point);
    if (statement.kind === 'scope') ofLane.set(statement.lane, point);
    if (statement.kind === 'par') for (const { lane } of statement.branches) ofLane.set(lane, point);
  }
  return { ofMessage, ofLane };
}

function optionsOf(
  regions: readonly Region[],
  region: Region,
  state: ActionState,
  { messages }: GlobalProtocol,
  { ofMessage, ofLane }: Places,
): Option[] {
  const idsOf = (steps: readonly Transition[]): number[] => steps.flatMap(({ interactions }) => interactions);
  const options = state.blocks!.map((index): Option => {
    const block = region.states[index]!;
    const ids = idsOf([...firstSteps(regions, region, block), ...firstInterrupts(block, false)]);
    const start = ofLane.get(regions[regionsOf(block)[0]!]!.lane)!;
    return { starts: [start], tells: new Set(ids), first: messages[ids[0]! - 1]! };
  });
  const ids = idsOf(state.transitions);
  if (ids.length === 0) return options;
  // A later message of this lane that looks the same would do as well.
  const nameOf = ({ action, peer, label }: Transition): string => `${action} ${peer} ${label}`;
  const names = new Set(state.transitions.map(nameOf));
  const alike = region.states.flatMap((other) => (other.kind === 'action' ? transitionsOf(other) : []));
  const tells = new Set(idsOf(alike.filter((step) => isReceive(step) && names.has(nameOf(step)))));
  return [...options, { starts: ids.map((id) => ofMessage.get(id)!.next[0]!), tells, first: messages[ids[0]! - 1]! }];
}

/** A message that `isRival`, and that can be sent on some path from `starts` while the `waiting` roles do nothing. */
function firstSendable(
  starts: readonly Point[],
  waiting: Bits,
  isRival: (message: Message) => boolean,
  bitsOf: BitsOf,
  spend: Meter,
): Message | undefined {
  let rival: Message | undefined;
  const attempt = (message: Message, blocked: Bits): Bits => {
    if (meet(blocked, bitsOf([message.from]))) return message.unreliable ? blocked : blocked | bitsOf([message.to]);
    if (isRival(message)) rival ??= message;
    return blocked;
  };

  /** Gives the roles that are blocked on every path to the end of `block`. */
  function follow(from: readonly Point[], blockedThere: Bits, block?: Point): Bits {
    const known = new Map(from.map((point) => [point, blockedThere]));
    const pending = new Set(from);
    let atEnd: Bits | undefined;
    const reach = (point: Point, blocked: Bits): void => {
      const before = known.get(point);
      if (before === undefined || !covers(blocked, before)) pending.add(point);
      known.set(point, ensure(known, point, () => blocked) & blocked);
    };
    for (const point of pending) {
      pending.delete(point);
      spend(1);
      const blocked = known.get(point)!;
      if (block && point.closes === block.part!.statement) {
        atEnd = blocked;
        continue;
      }
      const after = cross(point, blocked);
      for (const next of point.next) reach(next, after);
      if (point.beyond) reach(point.beyond, blocked | bitsOf(rolesOf(point.part!)));
    }
    return atEnd ?? blockedThere;
  }

  function cross(point: Point, blocked: Bits): Bits {
    const statement = point.part?.statement;
    if (statement && 'from' in statement) return attempt(statement, blocked);
    const ends = (point.inner ?? []).reduce((all, inner) => all | follow([inner], blocked, point), blocked);
    if (statement?.kind !== 'scope') return statement?.kind === 'try' ? blocked : ends;
    for (const { messages } of statement.interrupts) for (const message of messages) attempt(message, blocked);
    // An interrupt frees the roles that wait inside the block.
    return covers(blocked, bitsOf(statement.interrupts.map(({ by }) => by))) ? ends : blocked;
  }

  follow(starts, waiting);
  return rival;
}
