// Role code may race a receive against a sleep, an effect or a cue. The history has only the order in which they came,
// and a replay has them all at hand. So the code must be through with one of them before it is given another, in the
// first run as in a replay. Then the same one wins, and the same receive is given up.
import { endTurn } from './abandoned-receives.js';
import type { Request } from './request.js';
import type { RoleFiber } from './role-state.js';

/** What to wait for before the outcome of a call is recorded. In a turn of its own, no message can overtake it. */
export function turnForOutcome(fiber: RoleFiber): Promise<void> | undefined {
  if (!fiber.requests.some(({ incoming, action }) => incoming && action !== 'next')) return undefined;
  return new Promise((resolve) => fiber.runner.host.settings.scheduler.defer(() => resolve(endTurn(fiber))));
}

export const isPaused = ({ paused }: RoleFiber, { incoming, action }: Request): boolean =>
  incoming && (paused === 'both' || paused === (action === 'cued' ? 'cues' : 'messages'));

export const isReceive = ({ action }: Request): boolean => action === 'receive' || action === 'accept';

/** Has receives that are asked for together be met a turn apart. A role that is never replayed need not wait. */
export function pauseReceives(fiber: RoleFiber): void {
  if (fiber.runner.history && fiber.paused !== 'messages' && fiber.paused !== 'both') pause(fiber, 'messages');
}

/** Keeps one kind of input from the fiber until the next turn. */
export function pause(fiber: RoleFiber, input: 'messages' | 'cues'): void {
  fiber.paused = (fiber.paused ?? input) === input ? input : 'both';
  fiber.runner.host.settings.scheduler.defer(() => resume(fiber));
}

/** For a receive that waits, and so begins a new race. Not at once, as its `cued` may have yet to replace the old one. */
export function resumeCues(fiber: RoleFiber): void {
  void Promise.resolve().then(() => fiber.paused === 'cues' && resume(fiber));
}

function resume(fiber: RoleFiber): void {
  fiber.paused = undefined;
  if (!fiber.isClosed) fiber.runner.wakeAround(fiber.region);
}

export function tookCue(fiber: RoleFiber): void {
  pause(fiber, 'messages');
  // Not at once, as the receive of this race may be yet to be asked for.
  void Promise.resolve(fiber).then(endTurn);
}
