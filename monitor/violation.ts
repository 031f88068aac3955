import { isTimeout, type Action } from './format/machine.js';
import type { Edge, LinkedRegion, Machine } from './machine.js';
import type { Monitor } from './monitor.js';

/**
 * The ways in which a role can break its protocol.
 *
 * - `unexpected-message`: the protocol does not allow this message here.
 * - `not-sent`: a log has a role receive a message that was not sent.
 * - `bad-payload`: the payload does not fit the types of the message.
 * - `assertion-failed`: an assertion, or the policy, refuses the message.
 * - `too-early` and `too-late`: the action is outside its time window.
 * - `unfinished`: the role stopped before its end.
 */
export type ViolationCode =
  'unexpected-message' | 'not-sent' | 'bad-payload' | 'assertion-failed' | 'too-early' | 'too-late' | 'unfinished';

/** What a check found, before it is known in which session. */
export interface Fault {
  readonly code: ViolationCode;
  /** What happened, as it reads after the role's name. */
  readonly happened: string;
  /** The action at fault, where the protocol has it. */
  readonly edge?: Edge;
  /** For `too-late`, the clock that ran out. */
  readonly clock?: string;
}

/** Something that a role may do next. */
export interface Step {
  /** The kind of step. */
  readonly action: Action | 'interrupt';
  /** The role at the other end. It is empty for an interrupt, which goes to every other role of its scope, and for the `after` of a race. */
  readonly peer: string;
  /** The label of the message, or the name of the protocol that a `spawn` starts. */
  readonly label: string;
}

const MOST_STEPS_SHOWN = 6;

/** A role broke its protocol. */
export class Violation extends Error {
  /** The name of the class, by which to tell this error from others. */
  override readonly name = 'Violation';
  /** The kind of fault. */
  readonly code: ViolationCode;
  /** The name of the protocol. */
  readonly protocol: string;
  /** The role at which the fault was found. */
  readonly role: string;
  /** What the role could have done. */
  readonly allowed: readonly Step[];
  /** The source file of the statement at which the role stood. */
  readonly file: string;
  /** The line of that statement. There is none once the role has ended. */
  readonly line: number | undefined;
  /** For `too-late`, the clock that ran out. */
  readonly clock: string | undefined;

  constructor(
    /** The id of the session. */
    readonly session: string,
    monitor: Monitor,
    { code, happened, edge, clock }: Fault,
    within: LinkedRegion = monitor.machine.root,
  ) {
    const { machine } = monitor;
    const edges = edge ? [edge] : nextEdges(monitor, within);
    const { file, line } = sourceOf(machine, edges);
    const place = line === undefined ? file : `${file}:${line}`;
    const expected = edge ? '' : `, but ${expectation(edges.map(stepOf))}`;
    super(`${machine.role.name} ${happened}${expected} (${place}${session && `, session ${session}`})`);
    this.code = code;
    this.protocol = machine.protocol.name;
    this.role = machine.role.name;
    this.allowed = nextEdges(monitor, within).map(stepOf);
    this.file = file;
    this.line = line;
    this.clock = clock;
  }
}

/** Every edge that the role could take now, those after a completed block included. */
export function nextEdges(monitor: Monitor, within: LinkedRegion = monitor.machine.root): Edge[] {
  const { position } = monitor;
  const now = (): Edge[] => monitor.active(within).flatMap((node) => node.edges);
  if (!position?.completed.size) return now();
  const before = position.snapshot();
  const edges = now();
  while (position.leaveCompleted(within)) edges.push(...now());
  position.restore(before);
  return [...new Set(edges)];
}

export function stepOf({ action, peer, label }: Pick<Edge, 'action' | 'peer' | 'label'>): Step {
  return { action: action === 'send' && peer === '' ? 'interrupt' : action, peer, label };
}

/** For example `send quote() to Buyer`. */
export function stepText(step: Step): string {
  const { action, peer, label } = step.action === 'interrupt' ? step : stepOf({ ...step, action: step.action });
  const carrying = label && ` with ${label}()`;
  switch (action) {
    case 'send':
      return `send ${label}() to ${peer}`;
    case 'receive':
      return isTimeout(step) ? 'time out' : `receive ${label}() from ${peer}`;
    case 'connect':
      return `connect to ${peer}${carrying}`;
    case 'accept':
      return `accept ${peer}${carrying}`;
    case 'disconnect':
      return `disconnect from ${peer}`;
    case 'interrupt':
      return `interrupt${carrying}`;
    case 'spawn':
      return `start ${label}`;
  }
}

function expectation(steps: readonly Step[]): string {
  if (steps.length === 0) return 'it has nothing left to do here';
  const shown = steps.slice(0, MOST_STEPS_SHOWN).map(stepText);
  if (steps.length > shown.length) shown.push(`take one of ${steps.length - shown.length} other steps`);
  return `the protocol has it ${shown.join(', or ')}`;
}

function sourceOf({ protocol }: Machine, edges: readonly Edge[]): { file: string; line: number | undefined } {
  const ordinaryFirst = edges.toSorted((a, b) => Number(a.from.kind === 'scope') - Number(b.from.kind === 'scope'));
  const [id = 0] = ordinaryFirst.flatMap(({ transition }) => transition.interactions.slice(0, 1));
  const interaction = protocol.interactions[id - 1];
  return { file: interaction?.file ?? protocol.file, line: interaction?.line };
}
