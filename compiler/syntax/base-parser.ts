import { EmbeddedActionsParser, EOF, isRecognitionException, type IToken, type TokenType } from 'chevrotain';
import type { Diagnostics } from '../diagnostics.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import type { Name } from './ast.js';
import { explain, type Mistake } from './explain.js';
import { endOf, rangeOf } from './lexer.js';
import { LazyLookahead } from './lookahead.js';
import type { Range, Source } from './source.js';
import * as t from './tokens.js';

/** Like Chevrotain's own exceptions, its message says what was expected. */
class Expected extends Error {}

const oneOf = (paths: TokenType[][]): string => paths.flatMap(([first]) => first?.LABEL ?? []).join(' or ');

/**
 * What the grammar's layers share: errors and recovery from them. Chevrotain runs each rule once without input to
 * record the grammar, so whatever looks inside a result has to be in an `ACTION`.
 */
export class BaseParser extends EmbeddedActionsParser {
  protected source!: Source;
  protected diagnostics!: Diagnostics;
  /** Inside a local protocol. */
  protected local = false;
  /** How many constructs were dropped for a syntax error. */
  protected dropped = 0;
  #reported = 0;
  #lastReportedAt = -1;

  constructor(validate: boolean) {
    super(t.vocabulary, {
      maxLookahead: 1,
      lookaheadStrategy: new LazyLookahead({ maxLookahead: 1 }),
      skipValidations: !validate,
      errorMessageProvider: {
        buildMismatchTokenMessage: ({ expected }) => expected.LABEL ?? 'nothing more',
        buildNoViableAltMessage: ({ customUserDescription, expectedPathsPerAlt }) =>
          customUserDescription ?? oneOf(expectedPathsPerAlt.flat()),
        buildEarlyExitMessage: ({ customUserDescription, expectedIterationPaths }) =>
          customUserDescription ?? oneOf(expectedIterationPaths),
        buildNotAllInputParsedMessage: () => 'nothing more',
      },
    });
  }

  begin(source: Source, tokens: IToken[], diagnostics: Diagnostics): void {
    this.source = source;
    this.diagnostics = diagnostics;
    this.input = tokens;
    this.local = false;
    this.dropped = this.#reported = 0;
    this.#lastReportedAt = -1;
  }

  protected get start(): number {
    return this.LA(1).startOffset;
  }

  protected get end(): number {
    return endOf(this.LA(0));
  }

  protected sees(type: TokenType, ahead = 1): boolean {
    return this.LA(ahead).tokenType === type;
  }

  /** `index` tells apart the names of one rule, as Chevrotain requires. */
  protected word(index = 0): Name {
    const token = this.consume(index, t.Name);
    const text = /\W/.test(token.image) ? token.image.normalize() : token.image;
    return { text, start: token.startOffset, end: endOf(token) };
  }

  protected require(holds: boolean, expected: string): void {
    if (!holds && !this.RECORDING_PHASE) throw new Expected(expected);
  }

  /** A semicolon that is missing at the end of a line is reported, and the statement is kept. */
  protected semicolon(): void {
    if (this.RECORDING_PHASE || this.sees(t.Semicolon)) return void this.CONSUME(t.Semicolon);
    this.require(this.sees(t.RightBrace) || this.sees(EOF) || this.startsLine(), '`;`');
    this.report(
      'syntax-error',
      rangeOf(this.LA(0)),
      `expected \`;\` after \`${this.LA(0).image}\``,
      'add the semicolon',
    );
  }

  protected startsLine(): boolean {
    return this.source.lineOf(this.start) > this.source.lineOf(this.end);
  }

  /** Parses items while there are `more`. After a faulty one, `skip` moves on to where the next may begin. */
  protected items(place: Mistake['place'], more: () => boolean, item: () => void, skip: () => void): void {
    if (this.RECORDING_PHASE) return this.MANY9(item);
    while (!this.sees(EOF) && more()) {
      const first = this.LA(1);
      if (this.attempt(place, item)) continue;
      if (this.LA(1) === first && !this.sees(t.LeftBrace) && this.SKIP_TOKEN() && first.tokenType === t.Semicolon)
        continue;
      skip();
    }
  }

  protected attempt(place: Mistake['place'], item: () => void): boolean {
    const start = this.start;
    try {
      item();
      return true;
    } catch (error) {
      if (!(error instanceof Expected || isRecognitionException(error as Error))) throw error;
      this.dropped++;
      const { code, token, message, help } = explain({
        place,
        local: this.local,
        tokens: this.#tokensSince(start),
        found: this.LA(1),
        expected: (error as Error).message,
      });
      this.report(code, this.rangeOrEnd(token), message, help);
      return false;
    }
  }

  protected rangeOrEnd(token: IToken): Range {
    if (token.tokenType !== EOF) return rangeOf(token);
    return this.input.length > 0 ? { start: this.end, end: this.end } : { start: 0, end: 0 };
  }

  protected report(code: string, range: Range, message: string, help: string): void {
    if (range.start === this.#lastReportedAt) return;
    this.#lastReportedAt = range.start;
    const span = this.source.span(range);
    if (++this.#reported > LIMITS.syntaxErrors) {
      const help = 'check that it is a Scribble file, and mend the errors above';
      throw new LimitExceeded(span, 'syntaxErrors', 'this file', 'syntax errors', help);
    }
    this.diagnostics.error(code, span, message, { help });
  }

  #tokensSince(start: number): IToken[] {
    let back = 1;
    while (this.LA(back - 1).startOffset >= start) back--;
    const tokens: IToken[] = [];
    for (let at = back; at <= 8 && tokens.length < 200 && !this.sees(EOF, at); at++) {
      tokens.push(this.LA(at));
      if (at > 1 && this.sees(t.Semicolon, at)) break;
    }
    return tokens;
  }
}
