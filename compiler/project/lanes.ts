import type { Message } from '../resolve/global.js';
import type { Outline } from './outline.js';

/** The lane of the region in which each message is taken. Messages of lane 0 are left out. */
export function receivingLanes(body: Outline): Map<Message, number> {
  const lanes = new Map<Message, number>();

  function visit({ parts }: Outline, laneOf: (receiver: string) => number): void {
    for (const { statement, blocks, blocksByRole } of parts) {
      if (statement.kind === 'message' || statement.kind === 'connect') {
        const lane = laneOf(statement.to);
        if (lane !== 0) lanes.set(statement, lane);
      } else if (statement.kind === 'par') {
        // A role that acts in only one branch has no region for it.
        statement.branches.forEach(({ lane }, index) =>
          visit(blocks[index]!, (role) => (blocksByRole!.get(role)!.length > 1 ? lane : laneOf(role))),
        );
      } else if (statement.kind === 'scope' || statement.kind === 'try') {
        const levels = statement.kind === 'try' ? [statement, ...statement.handlers] : [statement];
        levels.forEach(({ lane }, index) => visit(blocks[index]!, () => lane));
      } else {
        for (const block of blocks) visit(block, laneOf);
      }
    }
  }

  visit(body, () => 0);
  return lanes;
}
