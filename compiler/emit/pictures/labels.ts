import { isTimeout, type Action, type PayloadField, type Transition } from '../../../monitor/format/machine.js';
import { timingText } from '../../../monitor/format/timing-text.js';
import { expressionText } from '../../project/text/expression.js';

/** One line of a label. Its tone picks the colour, and the text reads the same without it. */
export interface Line {
  readonly text: string;
  readonly tone: 'send' | 'receive' | 'interrupt' | 'plain' | 'time' | 'note';
}

const SIGNS = { send: '!', receive: '?', connect: '!!', accept: '??' } as const;

// prettier-ignore
const TONES: Readonly<Record<Action, Line['tone']>> = {
  send: 'send', connect: 'send', receive: 'receive', accept: 'receive', disconnect: 'plain', spawn: 'plain',
};

/** For example `quote(price: int)`. A `sig` has no payload, and so no brackets. */
export function signatureText({ label, payload }: { label: string; payload?: readonly PayloadField[] }): string {
  if (!payload) return label;
  return `${label}(${payload.map(({ name, type }) => (name === undefined ? type : `${name}: ${type}`)).join(', ')})`;
}

/** For example `Seller!quote(int)`, and below it whatever constrains the step. */
export function transitionLines(transition: Transition): Line[] {
  if (isTimeout(transition)) return [{ text: timingText(transition.timing!), tone: 'time' }];
  return [{ text: actionText(transition), tone: TONES[transition.action] }, ...conditionLines(transition)];
}

export function interruptLines(transition: Transition): Line[] {
  const text = transition.action === 'send' ? `throw ${signatureText(transition)}` : `catch ${actionText(transition)}`;
  return [{ text, tone: 'interrupt' }, ...conditionLines(transition)];
}

function actionText(transition: Transition): string {
  const { action, peer, label } = transition;
  if (action === 'disconnect') return `disconnect ${peer}`;
  if (action === 'spawn') return `spawn ${label} as ${peer}`;
  return `${peer}${SIGNS[action]}${signatureText(transition)}`;
}

function conditionLines(transition: Transition): Line[] {
  const notes = conditionTexts(transition).map((text): Line => ({ text, tone: 'note' }));
  return transition.timing ? [{ text: `[${timingText(transition.timing)}]`, tone: 'time' }, ...notes] : notes;
}

type Conditions = Pick<
  Transition,
  'assertion' | 'annotations' | 'retained' | 'unreliable' | 'weak' | 'fallback' | 'opening'
>;

export function conditionTexts({
  assertion,
  annotations = [],
  retained,
  unreliable,
  weak,
  fallback,
  opening,
}: Conditions): string[] {
  const traits = [
    retained && 'retained',
    unreliable && 'unreliable',
    weak && 'weak',
    fallback && 'default',
    opening && 'opening',
  ];
  const conditions = [...(assertion ? [expressionText(assertion)] : []), ...annotations];
  return [...conditions.map((text) => `@{ ${oneLine(text)} }`), traits.filter(Boolean).join(' ')].filter(Boolean);
}

/** Control characters would break a line in DOT and Mermaid, and XML has no way to write most of them. */
export function oneLine(text: string): string {
  return text.replace(/\s*[\n\r\u2028\u2029]\s*|\t/g, ' ').replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, '\uFFFD');
}
