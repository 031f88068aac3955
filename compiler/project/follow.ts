import { LimitExceeded, LIMITS } from '../limits.js';
import type { GlobalProtocol, LoopVariable } from '../resolve/global.js';
import { withInner } from './automaton.js';
import { determinise, type Meter } from './determinise.js';
import { erase } from './erase.js';
import type { Scopes } from './loops.js';
import { outline } from './outline.js';
import { alphabetOf } from './steps.js';
import { Tracker } from './tracker.js';

/** Of some variables, those whose value a role cannot tell from its own steps. */
export type Unclear = (role: string, variables: ReadonlySet<LoopVariable>) => ReadonlySet<LoopVariable>;

/** No `continue` of the protocol may leave a block. */
export function unclearIn(global: GlobalProtocol, isLocal: boolean, scopes: Scopes): Unclear {
  const body = outline(global.body, isLocal);
  let allowance: number = LIMITS.merging;
  const spend: Meter = (steps) => {
    if ((allowance -= steps) >= 0) return;
    const help = 'tell the roles that read them sooner which branch was taken';
    throw new LimitExceeded(global.span, 'merging', 'following the loop variables', 'steps', help);
  };
  return (role, variables) => {
    const tracker = new Tracker(role, variables, scopes, spend);
    for (const { start } of withInner(erase(body, { role, tracker })))
      tracker.annotate(determinise(start, alphabetOf(role), spend));
    return tracker.unclear;
  };
}
