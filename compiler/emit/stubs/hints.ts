import { isIncoming } from '../../../monitor/machine.js';
import type { TypeState } from './graph.js';

/** What to do in a state. TypeScript prints it after the state's name when code calls a method that is not there. */
export const hintFor = (state: TypeState, isInUnion: boolean): string =>
  isInUnion ? `test .due, then ${stepIn(state)}` : stepIn(state);

const awaited = (method: string): string => `await ${method}() and use its .next`;

function stepIn({ kind, due, arcs }: TypeState): string {
  if (kind === 'parallel') return awaited(arcs.has('any-branch') ? 'parEach' : 'par');
  if (kind === 'scope') return awaited(due.startsWith('loop') ? 'loop' : 'scope');
  if (kind === 'try') return awaited('try');
  const actions = new Set(
    [...arcs.values()].flatMap(({ move }) => ('transitions' in move ? move.transitions[0]!.action : [])),
  );
  if ([...actions].some(isIncoming)) return awaited(actions.has('receive') ? 'receive' : 'accept');
  if (actions.size === 1 && actions.has('spawn')) return awaited('spawn');
  return `call ${[...actions].map((action) => `${action}()`).join(' or ')} and use its result`;
}
