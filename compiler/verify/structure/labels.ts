import { ensure } from '../../collections.js';
import type { Diagnostics, Span } from '../../diagnostics.js';
import { walk } from '../../project/statements.js';
import type { Block, GlobalProtocol, Parallel, Scope } from '../../resolve/global.js';
import { labelText, messageText } from '../words.js';

/** Role code and logs name a step by its peer and label alone, so steps that are possible together must differ in those. */
export function checkLabels(global: GlobalProtocol, diagnostics: Diagnostics): void {
  walk(global.body, (statement) => {
    if (statement.kind === 'par') checkParallel(statement, diagnostics);
    if (statement.kind === 'scope') checkInterrupts(statement, diagnostics);
  });
}

function checkParallel({ branches }: Parallel, diagnostics: Diagnostics): void {
  const owners = new Map<string, { body: Block; span: Span }>();
  for (const { body } of branches) {
    const claim = (what: string, span: Span, interchangeable = false): void => {
      const owner = ensure(owners, what, () => ({ body, span }));
      if (owner.body === body || (interchangeable && owner.body.length === 1 && owner.body[0]!.kind === 'spawn'))
        return;
      diagnostics.error(
        'parallel-clash',
        span,
        `${what} is in two branches of one \`par\`, so nobody can tell which is meant`,
        {
          help: 'give one of them another name, or run the two branches one after the other',
          related: owner.span === span ? [] : [{ message: 'the other one is here', span: owner.span }],
        },
      );
    };
    walk(body, (statement) => {
      if (statement.kind === 'message' || statement.kind === 'connect') {
        claim(messageText(statement), statement.span);
      } else if (statement.kind === 'spawn') {
        claim(
          `${statement.role}'s start of ${statement.protocol}`,
          statement.span,
          body.length === 1 && body[0] === statement,
        );
      } else if (statement.kind === 'scope') {
        for (const { by, label, span, messages } of statement.interrupts) {
          claim(`${by}'s interrupt ${labelText(label)}`, span);
          for (const message of messages) claim(messageText(message), span);
        }
      }
    });
  }
}

function checkInterrupts(scope: Scope, diagnostics: Diagnostics): void {
  const thrown = new Map<string, Span>();
  const compare = (by: string, label: string, span: Span, what: string): void => {
    const interrupt = thrown.get(`${by} ${label}`);
    if (!interrupt) return;
    diagnostics.error(
      'interrupt-clash',
      span,
      `${labelText(label)} from ${by} is both ${what} and an interrupt of the same block`,
      {
        help: 'give one of them another label',
        related: [{ message: 'the interrupt is here', span: interrupt }],
      },
    );
  };
  for (const { by, label, span } of scope.interrupts) {
    compare(by, label, span, 'this interrupt');
    thrown.set(`${by} ${label}`, span);
  }
  walk(scope.body, (statement) => {
    if (statement.kind === 'message') compare(statement.from, statement.label, statement.span, 'a message');
    // An exit always ends the innermost loop.
    if (statement.kind !== 'scope' || (scope.escape && statement.escape)) return;
    for (const { by, label, span } of statement.interrupts) compare(by, label, span, 'an inner interrupt');
  });
}
