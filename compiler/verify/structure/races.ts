import { TIMEOUT_LABEL } from '../../../monitor/format/machine.js';
import type { Diagnostics, Span } from '../../diagnostics.js';
import type { Choice, GlobalProtocol, Message, Statement } from '../../resolve/global.js';
import { labelText } from '../words.js';

/** Each branch of a race begins with what can win it. `self` is the role of a local protocol. */
export function checkOpenings(
  { at, branches, span }: Choice,
  { types }: GlobalProtocol,
  self: string | undefined,
  diagnostics: Diagnostics,
): void {
  const fail = (where: Span, message: string, help: string, other?: Span): void =>
    diagnostics.error('bad-race', where, message, {
      help,
      related: other && other !== where ? [{ message: 'the other one is here', span: other }] : [],
    });
  const isEndpoint = (name: string): boolean => types.some((type) => type.name === name && type.kind === 'endpoint');

  const seen = new Map<string, Span>();
  for (const [first] of branches) {
    // Of the branches that it does not open, a contender sees only the verdict.
    if ((self ?? at) !== at && !(first?.kind === 'message' && first.opening)) continue;
    if (!opens(first, at)) {
      const help = `begin it with a message to or from ${at}, or write \`or after 30s { … }\``;
      fail(first?.span ?? span, `a branch of this race does not begin with something that ${at} can meet first`, help);
      continue;
    }
    const key = first.kind === 'timeout' ? TIMEOUT_LABEL : `${labelText(first.label)} from ${first.from}`;
    if (!seen.has(key)) seen.set(key, first.span);
    else if (first.kind === 'timeout')
      fail(first.span, 'this race has a second `after`', 'keep one, and put another race in its branch', seen.get(key));
    else fail(first.span, `two branches of this race begin with ${key}`, 'give them different labels', seen.get(key));

    const flaw = first.kind === 'message' && flawOf(first, isEndpoint);
    if (flaw) fail(first.span, ...flaw);
  }
}

function opens(first: Statement | undefined, at: string): first is Extract<Statement, { kind: 'timeout' }> | Message {
  return first?.kind === 'timeout' || (first?.kind === 'message' && (first.from === at || first.to === at));
}

function flawOf(message: Message, isEndpoint: (type: string) => boolean): [message: string, help: string] | undefined {
  const { from, to, opening, unreliable, senderTiming, receiverTiming, payload = [] } = message;
  if (unreliable)
    return ['the opening of a race cannot be `unreliable`', 'remove the mark, and give the race an `after`'];
  if (!opening) return undefined;
  if (senderTiming ?? receiverTiming?.allowed) {
    const help = `limit the race with \`or after 30s { … }\`; only ${to} may reset a clock here`;
    return [`${from} may send this opening at any time, so it can have no time constraint`, help];
  }
  if (!payload.some(({ type }) => isEndpoint(type))) return undefined;
  return [
    'an opening that loses is dropped, so it cannot carry a role',
    `delegate after ${to} has told ${from} that it won`,
  ];
}
