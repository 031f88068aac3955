import { isDeepStrictEqual } from 'node:util';
import { variablesOf } from '../../monitor/assertions.js';
import type { Expression } from '../../monitor/format/expression.js';
import { isTimeout, type Role, type Transition } from '../../monitor/format/machine.js';
import type { PayloadType, Protocol } from '../../monitor/format/protocol.js';
import { timingText } from '../../monitor/format/timing-text.js';
import { transitionsOf } from '../../monitor/link.js';
import { isIncoming } from '../../monitor/machine.js';
import { inputsOf, updatesOf } from '../../monitor/updates.js';
import { append } from '../collections.js';
import { meaningOf } from '../hash.js';
import { expressionText } from '../project/text/expression.js';
import { labelText } from '../verify/words.js';
import { anyOf, implies, isNoStricter, withPositions } from './conditions.js';
import { typeMisfit } from './types.js';
import type { Valuation } from './valuation.js';

/** One role in one version of its protocol. */
export interface Version {
  readonly protocol: Protocol;
  readonly role: Role;
}

/** A step is `closed` if the values of loop variables rule it out. */
type StepVerdict = 'unchanged' | 'compatible' | 'closed' | { readonly reason: string };

/** A transition, with what its payload and its assertion mean in its own version. */
interface Step {
  readonly transition: Transition;
  readonly types: readonly PayloadType[] | undefined;
  /** What the sender checks, of which a receiver's own assertion may be only a part. */
  readonly promised: Expression | undefined;
  /** The same, from `withPositions` and `Valuation.fill`. */
  readonly assertion: Expression | undefined;
  /** A loop variable in it that the two versions compute differently. */
  readonly changed: string | undefined;
  readonly values: Valuation;
}

/** Judges what else has changed about a step that has kept its action, peer and label. */
export class StepComparer {
  /** Names that assertions of both versions use. They can be compared only while they stand for the same values. */
  readonly #shared: ReadonlySet<string>;

  constructor(
    private readonly old: Version,
    private readonly current: Version,
  ) {
    const before = assertionsOf(old.protocol).names;
    this.#shared = new Set([...assertionsOf(current.protocol).names].filter((name) => before.has(name)));
  }

  /** `own` says that the role's code takes the step, and so supplies its values. */
  compare(before: Transition, after: Transition, own: boolean, values: readonly [Valuation, Valuation]): StepVerdict {
    const [was, is] = [
      stepOf(before, this.old.protocol, own, values[0]),
      stepOf(after, this.current.protocol, own, values[1]),
    ];
    const taken = own ? was : is;
    if (taken.changed && implies(taken.assertion, { kind: 'literal', value: false }, taken.types ?? []))
      return 'closed';
    const reason =
      movedField(before, after) ??
      this.#reusedName(before, after) ??
      payloadBreak(was, is, own) ??
      assertionBreak(was, is, own) ??
      timingBreak(before, after, own) ??
      policyBreak(before, after) ??
      reliabilityBreak(before, after);
    if (reason) return { reason };
    return isDeepStrictEqual(meaningOfStep(was), meaningOfStep(is)) ? 'unchanged' : 'compatible';
  }

  #reusedName({ label, payload: before = [] }: Transition, { payload: after = [] }: Transition): string | undefined {
    const moved = before
      .flatMap(({ name }, index) => (name === after[index]?.name ? [] : [name, after[index]?.name]))
      .find((name) => name !== undefined && this.#shared.has(name));
    if (before.length !== after.length || moved === undefined) return undefined;
    return `${labelText(label)} names its fields otherwise, so \`${moved}\` may mean another value in assertions`;
  }
}

/** Code knows fields by position, so it would put one's value in the place of another. */
function movedField(
  { label, payload: before = [] }: Transition,
  { payload: after = [] }: Transition,
): string | undefined {
  const moved = before.find(
    ({ name }, index) =>
      name !== undefined && after[index]?.name !== name && after.some((field) => field.name === name),
  );
  return moved && `the field \`${moved.name}\` of ${labelText(label)} has moved to another position`;
}

const transitionsIn = ({ roles }: Protocol): Transition[] =>
  roles.flatMap(({ regions }) => regions.flatMap(({ states }) => states.flatMap(transitionsOf)));

interface Assertions {
  /** The names that steps take from earlier messages. */
  readonly names: ReadonlySet<string>;
  /** The steps of senders, by interaction. */
  readonly sends: ReadonlyMap<number, readonly Transition[]>;
}

const indexes = new WeakMap<Protocol, Assertions>();

function assertionsOf(protocol: Protocol): Assertions {
  if (!indexes.has(protocol)) {
    const [names, sends] = [new Set<string>(), new Map<number, Transition[]>()];
    for (const transition of transitionsIn(protocol)) {
      const { action, assertion, interactions, payload = [] } = transition;
      for (const name of assertion ? variablesOf(assertion) : [])
        if (payload.every((field) => field.name !== name)) names.add(name);
      if (!isIncoming(action)) for (const id of interactions) append(sends, id, transition);
    }
    for (const name of protocol.roles.flatMap(updatesOf).flatMap(inputsOf)) names.add(name);
    indexes.set(protocol, { names, sends });
  }
  return indexes.get(protocol)!;
}

function stepOf(transition: Transition, protocol: Protocol, own: boolean, values: Valuation): Step {
  const sends = own ? [] : transition.interactions.flatMap((id) => assertionsOf(protocol).sends.get(id) ?? []);
  // The peers of a local protocol have no machines.
  const sources = sends.length > 0 ? sends : [transition];
  const promised = anyOf(sources.map(({ assertion }) => assertion));
  return {
    transition,
    types: transition.payload?.map(({ type }) => protocol.types.find(({ name }) => name === type)!),
    promised,
    changed: values.readBy(promised),
    values,
    assertion: anyOf(
      sources.map(
        ({ assertion, payload = [] }) =>
          assertion && values.fill(withPositions(assertion, payload), transition.assertion),
      ),
    ),
  };
}

const meaningOfStep = ({ transition: { timing, annotations, payload, opening }, types, assertion }: Step): unknown => [
  types?.map(meaningOf),
  payload?.map(({ name }) => name),
  assertion,
  timing,
  annotations,
  opening,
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
  const [text, message] = [expressionText(needed.promised!), labelText(was.transition.label)];
  const cause = needed.changed && known.changed ? `, since ${changeOf(needed.changed, was, is)}` : '';
  return own
    ? `${message} must now meet \`${text}\`, which the old version does not promise${cause}`
    : `the old code may rely on \`${text}\` in ${message}, which the new version does not promise${cause}`;
}

function changeOf(variable: string, was: Step, is: Step): string {
  const [before, now] = [was, is].map(({ values }) => JSON.stringify(values.get(variable)));
  return `\`${variable}\` is computed otherwise${before && now ? `: here it was ${before}, and is now ${now}` : ''}`;
}

function timingBreak(before: Transition, after: Transition, own: boolean): string | undefined {
  // The arbiter's code has nothing to do before a timeout, however soon that comes.
  if (isTimeout(before)) return undefined;
  const [was, is] = [before.timing ?? {}, after.timing ?? {}];
  // A message that may come later leaves the role less time for what follows.
  if (isNoStricter(is, was) && (own || isNoStricter(was, is))) return undefined;
  const [from, to] = [before, after].map(({ timing }) => (timing ? `\`${timingText(timing)}\`` : 'none'));
  const later = isNoStricter(is, was) ? ', so it may come when the old code no longer expects it' : '';
  return `the time constraint of ${labelText(before.label)} has changed from ${from} to ${to}${later}`;
}

function policyBreak(
  { label, annotations: before = [] }: Transition,
  { annotations = [] }: Transition,
): string | undefined {
  const added = annotations.find((text) => !before.includes(text));
  return (
    added && `${labelText(label)} now has the annotation ${JSON.stringify(added)}, for which a policy may refuse it`
  );
}

function reliabilityBreak(before: Transition, after: Transition): string | undefined {
  const marks = { unreliable: '`unreliable`', weak: 'part of a `weak choice`', fallback: 'the `default` branch' };
  const changed = (['unreliable', 'weak', 'fallback'] as const).find((mark) => before[mark] !== after[mark]);
  return changed && `${labelText(before.label)} is ${after[changed] ? 'now' : 'no longer'} ${marks[changed]}`;
}
