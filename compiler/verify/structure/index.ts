import type { Diagnostics } from '../../diagnostics.js';
import type { GlobalProtocol } from '../../resolve/global.js';
import { checkBorders, checkBranches } from './blocks.js';
import { checkConnections } from './connections.js';
import { checkCrashHandlers } from './handlers.js';
import { checkLabels } from './labels.js';
import { checkMasking } from './masking.js';

/** Checks the rules that need no machines. Returns false if the faults leave nothing that could be projected. */
export function checkStructure(global: GlobalProtocol, local: boolean, diagnostics: Diagnostics): boolean {
  checkLabels(global, diagnostics);
  checkCrashHandlers(global, local, diagnostics);
  if (!local) {
    checkBranches(global, diagnostics);
    checkConnections(global, diagnostics);
  }
  const before = diagnostics.errorCount;
  checkMasking(global, local, diagnostics);
  checkBorders(global, diagnostics);
  return diagnostics.errorCount === before;
}
