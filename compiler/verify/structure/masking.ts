import { ensure } from '../../collections.js';
import type { Diagnostics, Span } from '../../diagnostics.js';
import { outline } from '../../project/outline.js';
import { ownRoles, walk } from '../../project/statements.js';
import type { Choice, GlobalProtocol, Message, Scope, Statement } from '../../resolve/global.js';
import { blockText, labelText, listed } from '../words.js';

/** The keyword, if the statement is one that masks failures. */
export function maskingKeyword(statement: Statement): string | undefined {
  if (statement.kind === 'message' && statement.unreliable) return 'unreliable';
  if (statement.kind === 'choice' && statement.weak) return 'weak choice';
  return statement.kind === 'scope' && statement.escape ? 'loop' : undefined;
}

/** The rules of Bartl, Linne and Peters, "Fault-Tolerant Multiparty Session Types with Global Escape Loops". */
export function checkMasking(global: GlobalProtocol, local: boolean, diagnostics: Diagnostics): void {
  let masking: Statement | undefined;
  let handling: Span | undefined = global.roles.find(({ robust }) => robust)?.span;
  const messages: Message[] = [];
  walk(global.body, (statement, around) => {
    if (maskingKeyword(statement)) masking ??= statement;
    if (statement.kind === 'try') handling ??= statement.span;
    if (statement.kind === 'message') messages.push(statement);
    if (statement.kind === 'choice' && !local) checkWeakChoice(statement, diagnostics);
    if (statement.kind === 'scope' && statement.escape && outline(statement.body).ends) {
      diagnostics.error(
        'loop-falls-through',
        statement.span,
        'the body of this `loop` can run out, but only an exit may end it',
        {
          help: `end the body with \`continue ${statement.name ?? 'L'};\``,
        },
      );
    }
    const loop = around.findLast((outer): outer is Scope => outer.kind === 'scope' && outer.escape === true);
    if (loop) checkInLoop(statement, loop, diagnostics);
  });
  if (!masking) return;

  if (handling) {
    diagnostics.error(
      'mixed-failure-models',
      masking.span,
      `\`${maskingKeyword(masking)}\` cannot be used together with \`try\` or \`robust\``,
      {
        help: 'either handle crashes with `try`, or mask them with `unreliable`, `weak choice` and `loop`',
        related: [{ message: 'crashes are handled here', span: handling }],
      },
    );
  }
  const firstUses = new Map<string, Message>();
  const typesOf = ({ payload }: Message): string | undefined => payload?.map(({ type }) => type).join();
  for (const message of messages) {
    if (message.unreliable && message.retained) {
      diagnostics.error(
        'unsupported-combination',
        message.span,
        'a message cannot be both `unreliable` and `retained`',
        {
          help: 'what may be lost cannot be delivered again: remove one of the two',
        },
      );
    }
    const first = ensure(firstUses, message.label, () => message);
    if (typesOf(first) === typesOf(message)) continue;
    diagnostics.error(
      'payload-clash',
      message.span,
      `${labelText(message.label)} has two different payloads in a protocol that masks failures`,
      {
        help: 'a default value stands in for a label, so give each label one payload',
        related: [{ message: 'the other one is here', span: first.span }],
      },
    );
  }
}

function checkInLoop(statement: Statement, loop: Scope, diagnostics: Diagnostics): void {
  const related = [{ message: 'the loop starts here', span: loop.span }];
  const banned = bannedInLoop(statement);
  if (banned) {
    diagnostics.error(
      'reliable-in-loop',
      statement.span,
      `a \`loop\` can hold only unreliable messages, and not ${banned}`,
      {
        help: `a member may leave at any moment: ${statement.kind === 'message' ? 'mark this `unreliable`, or ' : ''}move this out of the loop`,
        related,
      },
    );
  }
  const strangers = ownRoles(statement).filter((role) => !loop.roles.includes(role));
  if (strangers.length === 0) return;
  diagnostics.error('not-a-member', statement.span, `the loop around this does not include ${listed(strangers)}`, {
    help: `add ${listed(strangers)} to the list after \`among\``,
    related,
  });
}

function bannedInLoop(statement: Statement): string | undefined {
  if (statement.kind === 'message') return statement.unreliable ? undefined : 'a reliable one';
  if (statement.kind === 'choice') return statement.race ? 'a race' : 'a choice';
  if (statement.kind === 'spawn') return 'a subsession';
  return statement.kind === 'scope' && !statement.escape ? blockText(statement) : undefined;
}

/** Each branch opens with one broadcast: the same label to every receiver, and a label that no other branch has. */
function checkWeakChoice({ at, weak, branches, span }: Choice, diagnostics: Diagnostics): void {
  if (!weak) return;
  const fail = (where: Span, message: string): void =>
    diagnostics.error('bad-weak-choice', where, message, {
      help: `start each branch with \`label() from ${at} to ${weak.to.join(', ')};\`, with a label of its own, and leave ${at} out of the receivers`,
    });
  if (weak.to.includes(at)) return fail(span, `${at} makes this choice, so it cannot be told of it`);

  const labels = new Set<string>();
  for (const branch of branches) {
    const untold = new Set(weak.to);
    const [first] = branch;
    const label = first?.kind === 'message' ? first.label : undefined;
    for (const opening of branch.slice(0, untold.size)) {
      const announces = opening.kind === 'message' && opening.from === at && opening.label === label;
      if (announces && !opening.unreliable) untold.delete(opening.to);
    }
    if (label === undefined || untold.size > 0) {
      fail(first?.span ?? span, `a branch of this weak choice does not start by telling ${listed(untold)}`);
    } else if (labels.has(label)) {
      fail(first!.span, `two branches of this weak choice start with ${labelText(label)}`);
    } else labels.add(label);
  }
}
