// A role that asks for a message leaves the finished blocks that its code has not entered itself, and can then no longer
// interrupt them. No history records that, so it must not depend on whether the role had to wait or is being replayed.
import type { Envelope } from '../../monitor/envelope.js';
import { isWithin, type Node } from '../../monitor/machine.js';
import type { RoleFiber, RoleState } from './role-state.js';

/** Leaves all but the scopes that are about to be interrupted, and says whether there was one to leave. */
export function leaveFinished({ runner, region, keepsBlocks }: RoleFiber): boolean {
  if (keepsBlocks) return false;
  const { position } = runner.monitor;
  let hasLeft = false;
  // A block that is finished by leaving another joins the set, and is visited too.
  for (const block of position?.completed ?? []) {
    if (block.kind === 'try' || !isWithin(block.region, region)) continue;
    if (runner.fiberFor(block.children[0]!) !== runner.fiberFor(region) || awaitsInterrupt(runner, block)) continue;
    position!.moveTo(block.next!);
    hasLeft = true;
  }
  return hasLeft;
}

function awaitsInterrupt(runner: RoleState, block: Node): boolean {
  const { monitor, mailbox, replaying, history, machine } = runner;
  const body = block.children[0]!;
  const ends = (envelope: Envelope): boolean =>
    envelope.kind === 'interrupt' &&
    envelope.lane === body.lane &&
    monitor.position!.standing(body, envelope) === 'current';
  if (!replaying) return mailbox.interrupts.some(ends);
  for (let position = replaying.position; position < replaying.end; position++) {
    const entry = history!.at(position)!;
    if (entry.kind !== 'send' && entry.kind !== 'receive') continue;
    const region = machine.regions[entry.region];
    if (region && isWithin(region, block.region)) return ends(entry.envelope);
  }
  return mailbox.interrupts.some(ends);
}
