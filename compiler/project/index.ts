import type { Role } from '../../monitor/format/machine.js';
import type { Diagnostics } from '../diagnostics.js';
import { withinLimits } from '../limits.js';
import type { GlobalProtocol, LocalProtocol } from '../resolve/global.js';
import { witness } from '../verify/search/index.js';
import { checkSpinning } from '../verify/spinning.js';
import { checkStepClocks } from '../verify/step-clocks.js';
import { checkStructure } from '../verify/structure/index.js';
import { Projector } from './projector.js';

/** Machines with these faults can still be run, which shows what a wrong guess leads to. */
const GUESSES = new Set(['mixed-state', 'uninformed-role']);

/** Each role's minimal deterministic machine, or undefined after reporting why some role has none. */
export function project(global: GlobalProtocol, diagnostics: Diagnostics): Role[] | undefined {
  return projectOnto(undefined, global, diagnostics);
}

/** The same for a hand-written local protocol. Only its own role gets regions. */
export function projectLocal(local: LocalProtocol, diagnostics: Diagnostics): Role[] | undefined {
  return projectOnto(local.self, local, diagnostics);
}

function projectOnto(self: string | undefined, global: GlobalProtocol, diagnostics: Diagnostics): Role[] | undefined {
  if (!checkStructure(global, self, diagnostics)) return undefined;
  const projector = new Projector(global, self);
  const roles = withinLimits(diagnostics, () => projector.roles());
  const codes = [...projector.faults.codes];
  if (codes.length === 0 && roles) checkStepClocks(global, roles, diagnostics);
  if (codes.length === 0) return roles && checkSpinning(global, roles, diagnostics) ? roles : undefined;

  const runnable = roles && self === undefined && codes.every((code) => GUESSES.has(code));
  projector.faults.report(diagnostics, runnable ? witness(global, roles) : undefined);
  return undefined;
}
