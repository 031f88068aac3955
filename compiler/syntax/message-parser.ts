import type { IToken } from 'chevrotain';
import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from './ast.js';
import { ExpressionParser, type Rule } from './expression-parser.js';
import { endOf } from './lexer.js';
import * as t from './tokens.js';
import { keyword as k } from './tokens.js';

type Ends = Pick<ast.Message, 'kind' | 'from' | 'to'>;

export const NONE: readonly never[] = [];

const annotationOf = (token: IToken): ast.Annotation => ({
  text: token.image.slice(2, -1),
  start: token.startOffset + 2,
  end: endOf(token) - 1,
});

/** Messages and their parts: names, roles, payloads, time and annotations. */
export class MessageParser extends ExpressionParser {
  protected readonly path: Rule<ast.Path> = this.RULE('path', () => {
    const parts = [this.word()];
    this.MANY(() => {
      this.CONSUME(t.Dot);
      parts.push(this.word(1));
    });
    if (parts.length * 2 > LIMITS.nameLength) {
      throw new LimitExceeded(this.source.span(parts[0]!), 'nameLength', 'this name', 'characters', 'shorten it');
    }
    return { text: parts.map((part) => part.text).join('.'), parts, start: parts[0]!.start, end: this.end };
  });

  protected readonly index: Rule<ast.Index> = this.RULE('index', () => {
    const start = this.start;
    this.CONSUME(t.LeftBracket);
    const variable = this.OPTION({
      GATE: () => this.sees(t.Colon, 2),
      DEF: () => {
        const name = this.word();
        this.CONSUME(t.Colon);
        return name;
      },
    });
    const first = this.SUBRULE(this.expression);
    const last = this.OPTION2(() => (this.CONSUME(t.DotDot), this.SUBRULE2(this.expression)));
    this.require(!variable || last !== undefined, '`..`');
    this.CONSUME(t.RightBracket);
    return { variable, first, last, start, end: this.end };
  });

  protected readonly role: Rule<ast.RoleReference> = this.RULE('role', () => {
    const name = this.word();
    // `[@` opens the time bracket of the next statement, after a missing semicolon.
    const index = this.OPTION({ GATE: () => !this.sees(t.AtSign, 2), DEF: () => this.SUBRULE(this.index) });
    return { name, index, start: name.start, end: this.end };
  });

  protected readonly roles: Rule<ast.Roles> = this.RULE('roles', () => {
    const roles: ast.RoleReference[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: t.Comma, ERR_MSG: 'a role', DEF: () => roles.push(this.SUBRULE(this.role)) });
    return roles.slice();
  });

  protected readonly payload: Rule<readonly ast.PayloadItem[]> = this.RULE('payload', () => {
    const items: ast.PayloadItem[] = [];
    this.CONSUME(t.LeftParen);
    this.MANY_SEP({
      SEP: t.Comma,
      DEF: () => {
        const name = this.OPTION({
          GATE: () => this.sees(t.Colon, 2),
          DEF: () => {
            const word = this.word();
            this.CONSUME(t.Colon);
            return word;
          },
        });
        const type = this.SUBRULE(this.path);
        const role = this.OPTION2(() => (this.CONSUME(t.AtSign), this.SUBRULE(this.role)));
        items.push({ name, type, role });
      },
    });
    this.require(this.sees(t.RightParen), items.length > 0 ? '`,` or `)`' : 'a type or `)`');
    this.CONSUME(t.RightParen);
    return items.length === 0 ? NONE : items.slice();
  });

  protected readonly signature: Rule<ast.Signature> = this.RULE('signature', () => {
    const start = this.start;
    let name: ast.Path | undefined;
    const payload = this.OR<ast.Signature['payload']>({
      ERR_MSG: 'a message',
      DEF: [
        { ALT: () => this.SUBRULE(this.payload) },
        { ALT: () => ((name = this.SUBRULE(this.path)), this.OPTION(() => this.SUBRULE2(this.payload))) },
      ],
    });
    return { name, payload, start, end: this.end };
  });

  protected readonly message: Rule<ast.Message> = this.RULE('message', () => {
    const timings: ast.TimeBracket[] = [];
    const annotations: ast.Annotation[] = [];
    let retained = false;
    let unreliable = false;
    const opening = this.start;
    this.ACTION(() => {
      while (!this.sees(t.LeftBrace, 0) && this.#seesTrailingAnnotation()) {
        annotations.push({ ...annotationOf(this.LA(1)), misplaced: true });
        this.SKIP_TOKEN();
      }
    });
    this.MANY(() =>
      this.OR<unknown>([
        { ALT: () => timings.push(this.SUBRULE(this.timeBracket)) },
        { ALT: () => annotations.push(annotationOf(this.CONSUME(t.Annotation))) },
        { ALT: () => (this.CONSUME(k.retained), (retained = true)) },
        { ALT: () => (this.CONSUME(k.unreliable), (unreliable = true)) },
      ]),
    );
    // Brackets on lines of their own are not where a reader looks for the message.
    const start = this.RECORDING_PHASE || this.start === opening || this.startsLine() ? this.start : opening;
    const signature = this.OPTION({
      GATE: () => !this.sees(k.connect) && !this.sees(k.accept) && !this.#seesIntroduction(),
      DEF: () => this.SUBRULE(this.signature),
    });
    this.require(
      signature !== undefined || this.sees(k.connect) || this.sees(k.accept) || this.#seesIntroduction(),
      this.start === opening ? 'a statement' : 'a message',
    );
    const { kind, from, to } = this.OR2<Ends>({
      IGNORE_AMBIGUITIES: true,
      DEF: [
        { ALT: () => this.SUBRULE(this.connection) },
        { GATE: () => !signature, ALT: () => this.SUBRULE(this.introduction) },
        { ALT: () => this.SUBRULE(this.transfer) },
      ],
    });
    const window = this.OPTION2({ GATE: () => this.#seesWindow(), DEF: () => this.SUBRULE(this.timeWindow) });
    const within = this.OPTION3(() => this.duration(this.CONSUME(k.within)));
    const end = this.finish(annotations);
    return {
      kind,
      signature,
      from,
      to,
      retained,
      unreliable,
      timings: timings.length > 0 ? timings : NONE,
      window,
      within,
      annotations: annotations.length > 0 ? annotations : NONE,
      start,
      end,
    };
  });

  /** Takes the annotations on both sides of the semicolon, and returns the offset at which the statement ends. */
  protected finish(annotations: ast.Annotation[]): number {
    this.MANY7(() => annotations.push(annotationOf(this.CONSUME7(t.Annotation))));
    this.semicolon();
    const end = this.end;
    this.MANY8({
      GATE: () => this.#seesTrailingAnnotation(),
      DEF: () => annotations.push(annotationOf(this.CONSUME8(t.Annotation))),
    });
    return end;
  }

  /** On a new line, `@{ … }` belongs to the message below it. */
  #seesTrailingAnnotation(): boolean {
    return this.sees(t.Annotation) && (this.LA(1).image[1] === '"' || !this.startsLine());
  }

  private readonly transfer: Rule<Ends> = this.RULE('transfer', (): Ends => {
    const from = this.OPTION(() => (this.CONSUME(k.from), this.SUBRULE(this.roles)));
    this.require(from !== undefined || (this.local && this.sees(k.to)), this.local ? '`to` or `from`' : '`from`');
    const to = this.OPTION2(() => (this.CONSUME(k.to), this.SUBRULE2(this.roles)));
    this.require(to !== undefined || this.local, '`to`');
    return { kind: 'message', from: from ?? NONE, to: to ?? NONE };
  });

  private readonly connection: Rule<Ends> = this.RULE('connection', () =>
    this.OR<Ends>([
      {
        ALT: () => {
          this.CONSUME(k.connect);
          const from = this.OPTION({
            GATE: () => !this.local || !this.sees(k.to),
            DEF: () => this.SUBRULE(this.roles),
          });
          const to = this.OPTION2(() => (this.CONSUME(k.to), this.SUBRULE2(this.roles)));
          this.require(to !== undefined || (this.local && from !== undefined), '`to`');
          return to ? { kind: 'connect', from: from ?? NONE, to } : { kind: 'connect', from: NONE, to: from! };
        },
      },
      {
        ALT: () => {
          this.require(this.local, '`from` or `connect`');
          this.CONSUME(k.accept);
          this.OPTION3(() => this.CONSUME(k.from));
          return { kind: 'connect', from: this.SUBRULE3(this.roles), to: NONE };
        },
      },
    ]),
  );

  private readonly introduction: Rule<Ends> = this.RULE('introduction', (): Ends => {
    const from = [this.SUBRULE(this.role)];
    this.CONSUME(k.introduces);
    return { kind: 'introduce', from, to: this.SUBRULE(this.roles) };
  });

  #seesIntroduction(): boolean {
    return this.sees(k.introduces, 2) || (this.sees(t.LeftBracket, 2) && !this.sees(t.AtSign, 3));
  }

  private readonly timeBracket: Rule<ast.TimeBracket> = this.RULE('timeBracket', () => {
    const start = this.start;
    const items: ast.Expression[] = [];
    this.CONSUME(t.LeftBracket);
    this.CONSUME(t.AtSign);
    const role = this.SUBRULE(this.role);
    this.require(this.sees(t.Colon) || this.sees(t.RightBracket), '`:`');
    this.OPTION(() => {
      this.CONSUME(t.Colon);
      this.OPTION2(() => items.push(this.SUBRULE(this.expression)));
      this.MANY(() => {
        this.OR([{ ALT: () => this.CONSUME(t.Comma) }, { ALT: () => this.CONSUME(t.Semicolon) }]);
        items.push(this.SUBRULE2(this.expression));
      });
    });
    this.CONSUME(t.RightBracket);
    return { role, items, start, end: this.end };
  });

  /** The time after `within` or `after`. */
  protected duration({ startOffset: start }: IToken): ast.Duration {
    return { value: this.SUBRULE(this.expression), start, end: this.end };
  }

  /** A round bracket may open a window, which has a semicolon inside, or else a sum. */
  #seesWindow(): boolean {
    if (!this.sees(t.LeftParen, 2)) return this.sees(t.LeftBracket, 2);
    for (let at = 3, depth = 1; depth > 0 && at < LIMITS.expressionSize; at++) {
      if (this.sees(t.Semicolon, at)) return true;
      depth += Number(this.sees(t.LeftParen, at)) - Number(this.sees(t.RightParen, at));
    }
    return false;
  }

  private readonly timeWindow: Rule<ast.TimeWindow> = this.RULE('timeWindow', () => {
    const start = this.start;
    const resets: ast.Name[] = [];
    this.CONSUME(k.within);
    const minStrict = this.OR({
      ERR_MSG: '`[` or `(`',
      DEF: [{ ALT: () => !this.CONSUME(t.LeftBracket) }, { ALT: () => !!this.CONSUME(t.LeftParen) }],
    });
    const min = this.SUBRULE(this.expression);
    this.CONSUME(t.Semicolon);
    const max = this.SUBRULE2(this.expression);
    const maxStrict = this.OR2({
      ERR_MSG: '`]` or `)`',
      DEF: [{ ALT: () => !this.CONSUME(t.RightBracket) }, { ALT: () => !!this.CONSUME(t.RightParen) }],
    });
    this.CONSUME(k.using);
    const clock = this.word();
    this.OPTION(() => {
      this.CONSUME(k.and);
      this.CONSUME(k.resetting);
      this.CONSUME2(t.LeftParen);
      this.MANY_SEP({ SEP: t.Comma, DEF: () => resets.push(this.word(1)) });
      this.CONSUME2(t.RightParen);
    });
    return { min, minStrict, max, maxStrict, clock, resets, start, end: this.end };
  });
}
