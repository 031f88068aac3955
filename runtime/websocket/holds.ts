// The server takes a role's messages as they come, ahead of the client's code. That shows only where the role could still
// have done something else, so there it holds until the client says that it leaves. Both sides work these places out alike.
import type { Node } from '../../monitor/machine.js';
import type { Monitor } from '../../monitor/monitor.js';

export const mayInterrupt = (block: Node | undefined): boolean =>
  block?.edges.some(({ action }) => action === 'send') === true;

/** The role may send an opening here. The server does not hold, so the verdict can come before the client hears of it. */
export const isContending = ({ race }: Node): boolean =>
  race?.channels.some(({ action }) => action === 'send') === true;

/** Leaves the blocks that have run to their end, but for those that the role may still interrupt. It gives those. */
export function leaveFreeBlocks({ position }: Monitor): Node[] {
  // A set also yields what is added to it meanwhile.
  for (const block of position?.completed ?? [])
    if (block.kind !== 'try' && !mayInterrupt(block)) position!.moveTo(block.next!);
  return [...(position?.completed ?? [])].filter(mayInterrupt);
}

/** A late role stands where its session may end without it. The client must have all its messages before that. */
export const isBackAtStart = (monitor: Monitor): boolean =>
  monitor.mayStop && monitor.at(monitor.machine.root)!.kind !== 'end';
