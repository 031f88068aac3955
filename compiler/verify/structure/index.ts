import type { Diagnostics } from '../../diagnostics.js';
import { walk } from '../../project/statements.js';
import type { GlobalProtocol } from '../../resolve/global.js';
import { checkVerdicts } from '../verdicts.js';
import { checkBorders, checkBranches } from './blocks.js';
import { checkConnections } from './connections.js';
import { checkCrashHandlers } from './handlers.js';
import { checkLabels } from './labels.js';
import { checkMasking } from './masking.js';
import { checkOpenings } from './races.js';

/** Checks the rules that need no machines. Returns false if the faults leave nothing that could be projected. */
export function checkStructure(global: GlobalProtocol, self: string | undefined, diagnostics: Diagnostics): boolean {
  const local = self !== undefined;
  checkLabels(global, diagnostics);
  checkCrashHandlers(global, local, diagnostics);
  if (!local) {
    checkBranches(global, diagnostics);
    checkConnections(global, diagnostics);
  }
  const before = diagnostics.errorCount;
  checkMasking(global, local, diagnostics);
  checkBorders(global, diagnostics);
  walk(global.body, (statement) => {
    if (statement.kind === 'choice' && statement.race) checkOpenings(statement, global, self, diagnostics);
  });
  if (diagnostics.errorCount === before) checkVerdicts(global, self, diagnostics);
  return diagnostics.errorCount === before;
}
