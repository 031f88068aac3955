import { timingText } from '../../../monitor/format/timing-text.js';
import type { Choice, Message, Scope, Try } from '../../resolve/global.js';
import { isReceive, type Meaning } from '../steps.js';
import { expressionText } from './expression.js';

/** Lines of text. A nested list is indented by one level. */
export type Lines = readonly (string | Lines)[];

export const render = (lines: Lines, indent = ''): string =>
  lines.map((line) => (typeof line === 'string' ? `${line && indent}${line}\n` : render(line, `${indent}  `))).join('');

/** Blocks in a row, each after its heading: `choice at A { … } or { … }`. */
const chain = (blocks: readonly (readonly [heading: string, body: Lines])[]): Lines => [
  ...blocks.flatMap(([heading, body], index) => [`${index > 0 ? '} ' : ''}${heading} {`, body]),
  '}',
];

/** Waiting for an interrupt or a crash is a loop in which the role does nothing. */
export const IDLE: Lines = ['rec Idle { continue Idle; }'];

const fieldsText = (payload: NonNullable<Message['payload']>): string =>
  payload.map(({ name, type }) => (name === undefined ? type : `${name}: ${type}`)).join(', ');

const signature = ({ label, payload }: Pick<Message, 'label' | 'payload'>): string =>
  payload ? `${label}(${fieldsText(payload)})` : label;

export function actionLine(meaning: Meaning, role: string, introduces: boolean): string {
  const { action, peer, label, payload, timing, retained, unreliable, assertion, annotations = [] } = meaning;
  if (action === 'disconnect') return `disconnect ${peer};`;
  if (action === 'spawn') return `spawn ${label} as ${peer};`;
  const opens = action === 'connect' || action === 'accept';
  const { within, ...clocks } = timing ?? {};
  const exchange = introduces
    ? [action === 'connect' ? `${role} introduces ${peer}` : `${peer} introduces ${role}`]
    : [
        (!opens || label !== '' || Boolean(payload?.length)) && signature(meaning),
        opens && action,
        `${isReceive(meaning) ? 'from' : 'to'} ${peer}`,
      ];
  const words = [
    (clocks.allowed ?? clocks.resets) && `[@${role}: ${timingText(clocks)}]`,
    retained && 'retained',
    unreliable && 'unreliable',
    ...exchange,
    within !== undefined && timingText({ within }),
    ...[...(assertion ? [expressionText(assertion)] : []), ...annotations].map((text) => `@{ ${text} }`),
  ];
  return `${words.filter(Boolean).join(' ')};`;
}

export function choiceLines(at: string | undefined, branches: readonly Lines[]): Lines {
  return chain(
    branches.map((body, index) => [index > 0 ? 'or' : `choice${at === undefined ? '' : ` at ${at}`}`, body]),
  );
}

/** Only the arbiter is told of the timeout. To a contender, that is a branch like any other that it did not open. */
export function raceLines({ at, branches }: Choice, bodies: readonly Lines[], role: string): Lines {
  return chain(
    bodies.map((body, index) => {
      const [first] = branches[index]!;
      const after = first?.kind === 'timeout' && role === at ? ` ${timingText({ after: first.microseconds })}` : '';
      return [`${index > 0 ? 'or' : `race at ${at}`}${after}`, body];
    }),
  );
}

export function weakChoiceLines({ at, weak }: Choice, branches: readonly Lines[], fallback: number): Lines {
  const others = branches.filter((_, index) => index !== fallback);
  return chain([
    ...others.map((body, index): [string, Lines] => [
      index > 0 ? 'or' : `weak choice at ${at} to ${weak!.to.join(', ')}`,
      body,
    ]),
    ['or default', branches[fallback]!],
  ]);
}

export const parallelLines = (branches: readonly Lines[]): Lines =>
  chain(branches.map((body, index) => [index > 0 ? 'and' : 'par', body]));

export const tryLines = ({ roles, handlers }: Try, bodies: readonly Lines[]): Lines =>
  chain(
    bodies.map((body, index) => [
      index > 0 ? `handle (${handlers[index - 1]!.crashed.join(', ')})` : `try among ${roles.join(', ')}`,
      body,
    ]),
  );

/** For an escape loop, `name` is what `continue` calls it. */
export function scopeLines(
  { escape, roles, interrupts }: Scope,
  name: string | undefined,
  body: Lines,
  role: string,
): Lines {
  const among = `among ${roles.join(', ')}`;
  if (escape) {
    const result = fieldsText(interrupts[0]?.messages[0]?.payload ?? []);
    const by = interrupts.length < roles.length ? ` by ${interrupts.map(({ by }) => by).join(', ')}` : '';
    return [`loop ${name} ${among} {`, body, `} exit (${result})${by};`];
  }
  const others = roles.filter((other) => other !== role);
  const clauses = interrupts.map(({ by, label, messages }) => {
    const text = signature(messages[0] ?? { label, payload: [] });
    return by === role
      ? `throws ${text}${others.length > 0 ? ` to ${others.join(', ')}` : ''};`
      : `catches ${text} from ${by};`;
  });
  const implied =
    interrupts.some(({ by }) => by === role) || others.every((other) => interrupts.some(({ by }) => by === other));
  const heading = ['interruptible', name && `${name}:`, !implied && among].filter(Boolean).join(' ');
  return chain([
    [heading, body],
    ['with', clauses.toSorted((a, b) => Number(b.startsWith('throws')) - Number(a.startsWith('throws')))],
  ]);
}

/** A name for a loop that hides none of the loops around it. */
export function freshName(wanted: string, open: Iterable<string>): string {
  const taken = new Set(['Idle', ...open]);
  let name = wanted;
  for (let suffix = 2; taken.has(name); suffix++) name = `${wanted}${suffix}`;
  return name;
}
