import { isIncoming } from '../../../monitor/machine.js';
import type { TypeState } from './graph.js';
import { methodFor } from './steps.js';

/** What to do in a state. TypeScript prints it after the state's name when code calls a method that is not there. */
export const hintFor = (state: TypeState, isInUnion: boolean): string =>
  isInUnion ? `test .due, then ${stepIn(state)}` : stepIn(state);

const awaited = (method: string): string => `await ${method}() and use its .next`;

function stepIn({ kind, due, arcs }: TypeState): string {
  if (kind === 'parallel') return awaited(arcs.has('any-branch') ? 'parEach' : 'par');
  if (kind === 'scope') return awaited(due.startsWith('loop') ? 'loop' : 'scope');
  if (kind === 'try') return awaited('try');
  const steps = [...arcs.values()].flatMap(({ move }) => ('transitions' in move ? move.transitions[0]! : []));
  const own = new Set(steps.filter(({ action }) => !isIncoming(action)).map(methodFor));
  const ways = [...arcs.values()].flatMap(({ move, targets }) =>
    move.kind === 'block' ? stepIn([...targets][0]!) : [],
  );
  if (own.size === 1 && own.has('spawn')) ways.unshift(awaited('spawn'));
  else if (own.size > 0)
    ways.unshift(`call ${[...own].map((method) => `${method}()`).join(' or ')} and use its result`);
  if (steps.some(({ action }) => isIncoming(action)))
    ways.push(awaited(steps.some(({ action }) => action === 'receive') ? 'receive' : 'accept'));
  return ways.join(', or ');
}
