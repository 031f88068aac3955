import { EOF, tokenMatcher } from 'chevrotain';
import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from './ast.js';
import type { Rule } from './expression-parser.js';
import { MessageParser, NONE } from './message-parser.js';
import * as t from './tokens.js';
import { variablesOf } from './walk.js';

/** The square brackets after `rec X` and `continue X`. */
export class VariableParser extends MessageParser {
  protected readonly loopVariables: Rule<ast.Bracketed<ast.LoopVariable>> = this.RULE('loopVariables', () =>
    this.#bracketed(this.loopVariable),
  );

  protected readonly loopValues: Rule<ast.Bracketed<ast.Expression>> = this.RULE('loopValues', () =>
    this.#bracketed(this.embedded),
  );

  #bracketed<Item>(item: Rule<Item>): ast.Bracketed<Item> {
    const start = this.CONSUME(t.LeftBracket).startOffset;
    const items: Item[] = [];
    this.MANY_SEP({
      SEP: t.Comma,
      DEF: () => {
        if (items.push(this.SUBRULE(item)) <= LIMITS.loopVariables) return;
        const span = this.source.span({ start, end: this.end });
        throw new LimitExceeded(span, 'loopVariables', 'this loop', 'variables', 'keep some in the code of a role');
      },
    });
    this.require(this.sees(t.RightBracket), '`,` or `]`');
    this.CONSUME(t.RightBracket);
    return { items, start, end: this.end };
  }

  private readonly loopVariable: Rule<ast.LoopVariable> = this.RULE('loopVariable', () => {
    const name = this.word();
    const roles = this.OPTION(() => {
      this.CONSUME(t.Less);
      const listed = this.SUBRULE(this.roles);
      this.CONSUME(t.Greater);
      return listed;
    });
    this.CONSUME(t.Colon);
    const isBracketed = this.OPTION2(() => this.CONSUME(t.LeftParen)) !== undefined;
    this.require(tokenMatcher(this.LA(1), t.Name), 'a type');
    const item = this.SUBRULE(this.payloadItem);
    if (isBracketed) this.CONSUME(t.RightParen);
    // The refinement may call the variable by a second name.
    this.ACTION(() => {
      for (const use of variablesOf(item.refinement?.condition))
        if (use.text === item.name?.text) Object.assign(use, { text: name.text });
    });
    this.CONSUME(t.Equals);
    return { name, roles: roles ?? NONE, item, initial: this.SUBRULE(this.embedded) };
  });

  /** Passes the rest of a refinement that has a syntax error. */
  protected skipRefinement(): void {
    while (this.inRefinement && !this.sees(EOF) && !this.sees(t.Semicolon)) {
      this.inRefinement = !this.sees(t.RightBrace);
      this.SKIP_TOKEN();
    }
    this.inRefinement = false;
  }
}
