// Mistakes in handlers that break no rule of the protocol, and would otherwise go unnoticed.
import { owesStep, type Machine } from '../../monitor/machine.js';
import type { Monitor } from '../../monitor/monitor.js';
import { localPrototypeOf } from '../../monitor/realms.js';
import { Violation } from '../../monitor/violation.js';
import { warn } from '../core/platform.js';
import type { Occurrence, Waiter } from './request.js';
import type { RoleState } from './role-state.js';

/** What a handler is called for. */
export type Turn = NonNullable<Occurrence> | Violation | 'start';

/** The handler as it is written, such as `on.quote`. */
export function handlerName(turn: Turn): string {
  if (turn === 'start') return turn;
  if (turn instanceof Violation) return 'overdue';
  if ('label' in turn) return `on.${turn.label}`;
  if ('cue' in turn) return `cues.${turn.cue}`;
  return 'crashed' in turn ? 'crashed' : 'confirmed';
}

const warned = new WeakMap<Machine, Set<string>>();

/** Warns once for each role of a protocol, however many sessions there are. */
export function warnOnce({ machine }: Pick<RoleState, 'machine'>, message: string, code: string): void {
  const said = warned.get(machine) ?? new Set<string>();
  if (!said.has(message)) warn(message, code);
  warned.set(machine, said.add(message));
}

const KINDS = new Map<object | null, string>([
  [null, 'an object'],
  [Object.prototype, 'an object'],
  [Array.prototype, 'an array'],
  [Map.prototype, 'a map'],
  [Set.prototype, 'a set'],
]);

const kindOf = (value: unknown): string =>
  typeof value === 'object' ? (KINDS.get(localPrototypeOf(value!)) ?? 'an instance of a class') : `a ${typeof value}`;

/** An arrow function such as `(state) => state.items.push(1)` returns what was never meant as the state. */
export function checkNextState(
  runner: Pick<RoleState, 'name' | 'machine'>,
  turn: Turn,
  state: unknown,
  next: unknown,
): void {
  if (typeof state !== 'object' || state === null || next === null) return;
  if (typeof next === 'object' && Object.getPrototypeOf(next) === Object.getPrototypeOf(state)) return;
  const [was, is] = [kindOf(state), kindOf(next)];
  // `start` is where a state is built that `snapshot` copies.
  if (was === is || (turn === 'start' && is === 'an instance of a class')) return;
  warnOnce(
    runner,
    `The handler ${handlerName(turn)} of ${runner.name} returned ${is}, which replaces its state, ${was}. ` +
      'To keep the state, return nothing: put the body of an arrow function in braces.',
    'SCRIBBLE_STATE_REPLACED',
  );
}

/** The waiter of a role that is written as handlers, and has cues. */
export interface CueWaiter extends Waiter {
  /** The handler that ran last in this run, if any did. */
  readonly lastHandler?: string | undefined;
}

/** The protocol waits for a step of the role's own. */
export const hasTurn = (monitor: Monitor): boolean => monitor.active().some(owesStep);

/** Says so if it is the role's turn, and only a cue can make it act. */
export function owedStep({ root, monitor, name }: RoleState): string | undefined {
  const request = root?.driven ? root.requests.find(({ action }) => action === 'next') : undefined;
  if (!request || request.options?.cues === 'none' || !hasTurn(monitor)) return undefined;
  const { lastHandler } = request.waiter as CueWaiter;
  return lastHandler
    ? `The handler ${lastHandler} of ${name} returned without sending, and ${name} now waits for a cue.`
    : `It is the turn of ${name}, which waits for a cue.`;
}
