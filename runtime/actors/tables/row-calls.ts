import type { Method } from '../role.js';
import { CallSelf } from '../self.js';
import { ROW_CALLS } from './followers.js';

/** The code of a method that every actor has for its followers and leaders. */
export function rowMethod(name: string): Method | undefined {
  const code = ROW_CALLS.get(name);
  return code && ((self, ...args) => code(CallSelf.tablesOf(self as CallSelf), ...(args as never[])));
}
