import type { Checks } from '../../../monitor/checks.js';
import type { Definition } from '../definition.js';
import type { Method } from '../role.js';
import { CallSelf } from '../self.js';
import { ROW_CALLS } from './followers.js';

/** The code of a method of the type, or of one that every actor has for its followers and leaders. */
export function methodOf(definition: Definition, name: string, checks: Checks): Method | undefined {
  return definition.codeOf(name, checks) ?? rowMethod(name);
}

function rowMethod(name: string): Method | undefined {
  const code = ROW_CALLS.get(name);
  return code && ((self, ...args) => code(CallSelf.tablesOf(self as CallSelf), ...(args as never[])));
}
