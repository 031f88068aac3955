// A step that the monitor refuses leaves nothing in the history. Code that has caught the violation and gone on must get it
// again in a later run, or that run would seem to differ.
import { checkMessage } from '../../monitor/checks.js';
import type { StepEntry } from '../../monitor/entries.js';
import type { Action } from '../../monitor/format/machine.js';
import { stepTaken } from '../../monitor/replay.js';
import { Violation, type Fault } from '../../monitor/violation.js';
import { isReceive } from './races.js';
import { idleness, isExpected } from './receiving.js';
import { unexpectedStep, type Request } from './request.js';
import type { RoleFiber } from './role-state.js';

/** The requests that a replay has refused, by their violations. */
const refused = new WeakMap<object, Request>();

/** If the code does not catch such a violation, it has not made the request before, and so runs differently. */
export const refusedInReplay = (error: unknown): Request | undefined => refused.get(error as object);

/** Throws if the monitor refuses a step of the role's own, before that is compared with an earlier run. */
export function refuseStepAgain(fiber: RoleFiber, request: Request): void {
  const { runner, region } = fiber;
  const { replaying, prior, resuming } = runner;
  const isCompared = replaying ? differsFromHistory(fiber, request) : prior?.isBusy || resuming?.isPending;
  const fault = isCompared && enforces(fiber) && faultOfStep(fiber, request);
  if (!fault) return;
  if (replaying) throw violationFor(fiber, request, fault);
  runner.refuse(fault, region);
}

/** For a receive that a replay cannot meet. Says whether it has rejected it. */
export function refuseReceiveAgain(fiber: RoleFiber, request: Request): boolean {
  if (!isReceive(request) || !enforces(fiber) || !fiber.requests.includes(request) || isExpected(fiber, request))
    return false;
  fiber.dequeue(request).reject(violationFor(fiber, request, idleness(request)), false);
  return true;
}

const enforces = ({ runner }: RoleFiber): boolean =>
  runner.host.settings.monitor === 'enforce' && !runner.machine.unchecked;

/** A step after the last of its region waits for the end of the replay, and one that a block's end has cut off gets that. */
function differsFromHistory({ runner, region }: RoleFiber, { action, peer, label, payload }: Request): boolean {
  const position = runner.replaying!.nextStepIn(region);
  const entry = position === undefined ? undefined : (runner.history!.at(position) as StepEntry);
  if (!entry || !('time' in entry) || (entry.kind === 'receive' && entry.envelope.kind === 'interrupt')) return false;
  const step = stepTaken(entry);
  if (step.action !== action || step.peer !== peer || step.label !== label) return true;
  return entry.kind === 'send' && !runner.hasSent(payload, entry.envelope);
}

function faultOfStep({ runner, region }: RoleFiber, request: Request): Fault | undefined {
  const { monitor, machine, host } = runner;
  const { action, peer = '', label, payload } = request;
  const goBack = monitor.position && monitor.mark();
  const edge = monitor.find(action as Action, peer, label, region);
  const fault = !edge
    ? unexpectedStep(request)
    : machine.delegates
      ? undefined
      : checkMessage(monitor, edge, payload, host.settings.checks);
  goBack?.();
  return fault;
}

/** Observers have heard of it in the first run. */
function violationFor({ runner, region }: RoleFiber, request: Request, fault: Fault): Violation {
  const violation = new Violation(runner.host.id, runner.monitor, fault, region);
  refused.set(violation, request);
  return violation;
}
