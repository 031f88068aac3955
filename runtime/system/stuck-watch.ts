// The compiler proves that no role waits for ever for another. What is left is code that awaits a promise of its own which
// nothing can settle. JavaScript collects such a promise, and that is how it is found here, also in a process that never exits.
import type { LinkedRegion } from '../../monitor/machine.js';
import { nodeTimers } from '../core/platform.js';
import type { RoleFiber } from '../roles/role-state.js';
import { pendingWork, type BusySystem, type BusySystems } from './exit-watch.js';

/** Milliseconds. Code is watched once two looks have found it waiting, so short sessions cost nothing. */
const BETWEEN_LOOKS = 10_000;

/** A fiber, or the one effect that its role waits for. */
interface Waiter {
  running: Promise<unknown> | undefined;
}

interface Suspect {
  readonly isEffect: boolean;
  readonly system: WeakRef<BusySystem>;
  readonly fiber: WeakRef<RoleFiber>;
}

const seen = new WeakSet<Promise<unknown>>();
let unsettled: FinalizationRegistry<Suspect> | undefined;
let timer: NodeJS.Timeout | undefined;

/** Goes on for as long as any of the systems has a session. */
export function watchForStuckRoles(busy: BusySystems): void {
  timer ??= nodeTimers?.setInterval(lookForStuckRoles, BETWEEN_LOOKS, busy).unref();
}

export function lookForStuckRoles(busy: BusySystems): void {
  for (const system of busy) {
    if (!system.deref()) busy.delete(system);
    for (const { runners } of system.deref()?.sessions() ?? [])
      for (const { root, inner, effectState } of runners.values()) {
        const [effect, another] = effectState?.outstanding ?? [];
        if (!root || another || effect?.until !== undefined) continue;
        if (effect && !inner?.size) consider(system, root, effect);
        if (!effect) for (const fiber of [root, ...(inner?.values() ?? [])]) consider(system, fiber, fiber);
      }
  }
  if (busy.size > 0) return;
  nodeTimers?.clearInterval(timer);
  timer = undefined;
}

function consider(system: WeakRef<BusySystem>, fiber: RoleFiber, waiter: Waiter): void {
  const [{ requests, region }, { running }] = [fiber, waiter];
  if (!running || requests.length > 0 || isInterruptible(region)) return;
  if (!seen.has(running)) return void seen.add(running);
  const suspect = { system, fiber: new WeakRef(fiber), isEffect: waiter !== fiber };
  const acquit = (): void => void unsettled!.unregister(suspect);
  waiter.running = undefined;
  (unsettled ??= new FinalizationRegistry(report)).register(running, suspect, suspect);
  running.then(acquit, acquit);
}

/** Code there may well wait for nothing but the interrupt. */
const isInterruptible = ({ owner }: LinkedRegion): boolean =>
  !!owner && (owner.kind === 'scope' || isInterruptible(owner.region));

function report(suspect: Suspect): void {
  const [system, fiber] = [suspect.system.deref(), suspect.fiber.deref()];
  if (!system || !fiber || fiber.isClosed) return;
  const { name, host, monitor, inner, effectState } = fiber.runner;
  const session = system.sessions().find((session) => session === host);
  // A deadline ends the wait. The code around a block waits for the block, which speaks for itself.
  const waitsForBlock = [...(inner?.keys() ?? [])].some(({ owner }) => owner?.region === fiber.region);
  const hasGoneOn = suspect.isEffect && (fiber.requests.length > 0 || effectState!.outstanding.size > 1);
  if (!session || monitor.deadline() || waitsForBlock || hasGoneOn) return;
  void system.network.waitingIn(session.id).then((elsewhere) => {
    const steps = pendingWork(session, elsewhere);
    const message = `The session ${session.id} of ${session.protocol} is stuck: ${suspect.isEffect ? 'an effect' : 'the code'} of ${name} awaits a promise that nothing can settle any more. ${steps}`;
    system.network.report('stuck', message, session.id);
  });
}
