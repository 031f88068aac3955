// Which requests of a role's code take a cue.
import { areConcurrent, isIncoming, type LinkedRegion } from '../../../monitor/machine.js';
import { nextEdges } from '../../../monitor/violation.js';
import { mayInterrupt } from '../holds.js';
import { followsStep, type Asked, type Fibers } from './fibers.js';

/** The requests that would take a cue now. */
export function listeners(run: Fibers): Asked[] {
  const canAct = (): boolean => nextEdges(run.monitor).some(({ action }) => !isIncoming(action));
  const listens = ([, { options }]: Asked): boolean => (options?.cues === 'actionable' ? canAct() : !!options?.name);
  return run.inputs.isOpen ? [] : run.requests().filter((asked) => listens(asked) && !followsStep(asked));
}

/** A `cued` that has lost a race takes no later cue. One that may be there to interrupt outlasts the steps of its block. */
export function giveUpCues(run: Fibers, region: LinkedRegion, wasCued = false): void {
  for (const [fiber, request] of run.requests()) {
    if (request.options?.name === undefined || request.options.lasting || areConcurrent(fiber.region, region)) continue;
    if (!mayInterrupt(fiber.region.owner) || (wasCued && fiber.region === region)) fiber.dequeue(request);
  }
}
