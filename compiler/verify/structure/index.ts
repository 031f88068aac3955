import type { Diagnostics } from '../../diagnostics.js';
import type { GlobalProtocol } from '../../resolve/global.js';
import { checkBorders, checkBranches } from './blocks.js';

/** Checks the rules that need no machines. Returns whether the protocol is in a fit state to be projected. */
export function checkStructure(global: GlobalProtocol, local: boolean, diagnostics: Diagnostics): boolean {
  if (!local) checkBranches(global, diagnostics);
  const before = diagnostics.errorCount;
  checkBorders(global, diagnostics);
  return diagnostics.errorCount === before;
}
