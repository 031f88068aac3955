// A client's move is judged before it becomes a cue, so one that breaks the protocol leaves no trace in the session.
import { checkMessage, checkTime } from '../../../monitor/checks.js';
import { edgeOf } from '../../../monitor/machine.js';
import { stepText, type Fault } from '../../../monitor/violation.js';
import type { RoleState } from '../../roles/role-state.js';
import { SAVE_AFTER, type StepMove, type Submission } from '../frames.js';
import { isBackAtStart, leaveFreeBlocks } from '../holds.js';
import type { Transcript } from './transcript.js';

/** Characters in the steps of a role since it last saved. */
const MOST_KEPT = 4 * 2 ** 20;

/** A move is `void` if it has been made already, or if its client has yet to hear of something that comes first. */
export type Verdict = 'valid' | 'void' | Fault;

/** It judges even where the session's monitors are off or only warn. */
export function judge(runner: RoleState, transcript: Transcript, move: Submission): Verdict {
  const { monitor } = runner;
  const { base, barrier, stepped, isResting } = transcript.data;
  if (!transcript.has(move.cursor) || move.cursor.position < barrier) return 'void';
  switch (move.type) {
    case 'finish':
      return monitor.mayStop ? 'valid' : { code: 'unfinished', happened: 'returned' };
    case 'leave': {
      const isHeld = leaveFreeBlocks(monitor).some(({ region }) => region.index === move.region);
      const mayRest = move.region === 0 && !isResting && isBackAtStart(monitor);
      return isHeld || mayRest ? 'valid' : unexpected('tried to leave a block');
    }
    case 'save': {
      const isDue = move.position >= base + SAVE_AFTER.entries || transcript.size >= SAVE_AFTER.characters;
      return isDue && move.position >= Math.max(base, stepped) && move.position <= move.cursor.position
        ? 'valid'
        : unexpected('tried to save');
    }
    case 'step':
      return transcript.size > MOST_KEPT
        ? unexpected(`has sent more than ${MOST_KEPT} characters without saving`)
        : judgeStep(runner, move);
  }
}

function judgeStep({ monitor, machine, host }: RoleState, { region, action, peer, label, payload }: StepMove): Verdict {
  const node = machine.regions[region] && monitor.at(machine.regions[region]);
  const edge = node && edgeOf(node, action, peer, label);
  if (!edge || monitor.find(action, peer, label) !== edge)
    return unexpected(`tried to ${stepText({ action, peer, label })}`);
  return checkMessage(monitor, edge, payload, host.settings.checks) ?? 'valid';
}

/** Milliseconds until the time window of a valid step opens. */
export function waitFor(runner: RoleState, { action, peer, label }: StepMove): number {
  const { monitor, machine, host } = runner;
  if (!machine.timed || host.settings.timing !== 'enforce' || host.settings.monitor === 'off') return 0;
  const now = runner.now();
  const verdict = checkTime(monitor, monitor.find(action, peer, label)!, now, 0);
  return typeof verdict === 'number' ? 0 : ((verdict.opens ?? now) - now) / 1000;
}

const unexpected = (happened: string): Fault => ({ code: 'unexpected-message', happened });
