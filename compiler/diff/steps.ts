import { isDeepStrictEqual } from 'node:util';
import { variablesOf } from '../../monitor/assertions.js';
import type { Expression } from '../../monitor/format/expression.js';
import type { Role, Transition } from '../../monitor/format/machine.js';
import type { PayloadType, Protocol } from '../../monitor/format/protocol.js';
import { timingText } from '../../monitor/format/timing-text.js';
import { transitionsOf } from '../../monitor/link.js';
import { meaningOf } from '../hash.js';
import { expressionText } from '../project/text/expression.js';
import { labelText } from '../verify/words.js';
import { implies, isNoStricter, withPositions } from './conditions.js';
import { typeMisfit } from './types.js';

/** One role in one version of its protocol. */
export interface Version {
  readonly protocol: Protocol;
  readonly role: Role;
}

type StepVerdict = 'unchanged' | 'compatible' | { readonly reason: string };

/** A transition, with what its payload and its assertion mean in its own version. */
interface Step {
  readonly transition: Transition;
  readonly types: readonly PayloadType[] | undefined;
  readonly assertion: Expression | undefined;
}

/** Judges what else has changed about a step that has kept its action, peer and label. */
export class StepComparer {
  /** Names that assertions of both versions use. They can be compared only while they stand for the same values. */
  readonly #shared: ReadonlySet<string>;

  constructor(
    private readonly old: Version,
    private readonly current: Version,
  ) {
    const before = new Set(assertedNames(old.role));
    this.#shared = new Set(assertedNames(current.role).filter((name) => before.has(name)));
  }

  /** `own` says that the role's code takes the step, and so supplies its values. */
  compare(before: Transition, after: Transition, own: boolean): StepVerdict {
    const [was, is] = [stepOf(before, this.old.protocol), stepOf(after, this.current.protocol)];
    const reason =
      this.#movedName(before, after) ??
      payloadBreak(was, is, own) ??
      assertionBreak(was, is, own) ??
      timingBreak(before, after, own) ??
      reliabilityBreak(before, after);
    if (reason) return { reason };
    return isDeepStrictEqual(meaningOfStep(was), meaningOfStep(is)) ? 'unchanged' : 'compatible';
  }

  #movedName({ label, payload: before = [] }: Transition, { payload: after = [] }: Transition): string | undefined {
    const moved = before
      .flatMap(({ name }, index) => (name === after[index]?.name ? [] : [name, after[index]?.name]))
      .find((name) => name !== undefined && this.#shared.has(name));
    if (before.length !== after.length || moved === undefined) return undefined;
    return `${labelText(label)} names its fields otherwise, so \`${moved}\` may mean another value in assertions`;
  }
}

/** Those that a step takes from earlier messages. */
const assertedNames = ({ regions }: Role): string[] =>
  regions
    .flatMap(({ states }) => states.flatMap(transitionsOf))
    .flatMap(({ assertion, payload = [] }) =>
      (assertion ? variablesOf(assertion) : []).filter((name) => payload.every((field) => field.name !== name)),
    );

function stepOf(transition: Transition, { types }: Protocol): Step {
  const { payload, assertion } = transition;
  return {
    transition,
    types: payload?.map(({ type }) => types.find(({ name }) => name === type)!),
    assertion: assertion && withPositions(assertion, payload ?? []),
  };
}

const meaningOfStep = ({ transition: { timing, annotations, payload }, types, assertion }: Step): unknown => [
  types?.map(meaningOf),
  payload?.map(({ name }) => name),
  assertion,
  timing,
  annotations,
];

function payloadBreak(was: Step, is: Step, own: boolean): string | undefined {
  const [given, taken] = own ? [was.types, is.types] : [is.types, was.types];
  // A `sig` takes any payload.
  if (!taken) return undefined;
  const { label } = was.transition;
  if (given?.length !== taken.length) return `${signatureOf(was)} has become ${signatureOf(is)}`;
  for (const [index, type] of given.entries()) {
    const misfit = typeMisfit(type, taken[index]!);
    if (!misfit) continue;
    const field = taken.length > 1 ? `field ${index + 1} of ${labelText(label)}` : labelText(label);
    return own
      ? `what the old code sends in ${field} may be refused: ${misfit}`
      : `the old code may be sent in ${field} what it does not expect: ${misfit}`;
  }
  return undefined;
}

const signatureOf = ({ transition: { label }, types }: Step): string =>
  types ? `${label}(${types.map(({ name }) => name).join(', ')})` : `the \`sig\` ${label}`;

function assertionBreak(was: Step, is: Step, own: boolean): string | undefined {
  const [known, needed] = own ? [was, is] : [is, was];
  if (implies(known.assertion, needed.assertion, known.types ?? [])) return undefined;
  const [text, message] = [expressionText(needed.transition.assertion!), labelText(was.transition.label)];
  return own
    ? `${message} must now meet \`${text}\`, which the old version does not promise`
    : `the old code may rely on \`${text}\` in ${message}, which the new version does not promise`;
}

function timingBreak(before: Transition, after: Transition, own: boolean): string | undefined {
  const [was, is] = [before.timing ?? {}, after.timing ?? {}];
  // A message that may come later leaves the role less time for what follows.
  if (isNoStricter(is, was) && (own || isNoStricter(was, is))) return undefined;
  const [from, to] = [before, after].map(({ timing }) => (timing ? `\`${timingText(timing)}\`` : 'none'));
  return `the time constraint of ${labelText(before.label)} has changed from ${from} to ${to}`;
}

function reliabilityBreak(before: Transition, after: Transition): string | undefined {
  const marks = { unreliable: '`unreliable`', weak: 'part of a `weak choice`', fallback: 'the `default` branch' };
  const changed = (['unreliable', 'weak', 'fallback'] as const).find((mark) => before[mark] !== after[mark]);
  return changed && `${labelText(before.label)} is ${after[changed] ? 'now' : 'no longer'} ${marks[changed]}`;
}
