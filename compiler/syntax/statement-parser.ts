import { EOF, tokenMatcher, type IOrAlt } from 'chevrotain';
import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from './ast.js';
import type { Rule } from './expression-parser.js';
import { rangeOf } from './lexer.js';
import { MessageParser, NONE } from './message-parser.js';
import * as t from './tokens.js';
import { keyword as k } from './tokens.js';

const HEADER_WORDS = new Set([k.aux, k.explicit, k.timed, k.global, k.local]);
const CONTINUATIONS = new Set([k.or, k.and, k.with, k.handle, k.exit]);

export class StatementParser extends MessageParser {
  protected nesting = 0;
  /** The block that is reported as unclosed stands for those around it too. */
  protected unclosed = false;
  /** A syntax error may have swallowed a declaration. */
  protected incomplete = false;
  /** Every `{` of the file is closed, so a header inside a block is no sign of a missing `}`. */
  protected balanced = false;
  #alternatives?: IOrAlt<ast.Statement>[];

  protected readonly block: Rule<ast.Block> = this.RULE('block', () => {
    const start = this.start;
    const statements: ast.Statement[] = [];
    this.#braces('statement', () => {
      // Expansion would refuse it too, but only after the time and memory for all the rest were spent.
      if (statements.push(this.SUBRULE(this.statement)) <= LIMITS.interactions) return;
      const span = this.source.span(statements.at(-1)!);
      throw new LimitExceeded(span, 'interactions', 'this block', 'statements', 'use a loop for what repeats');
    });
    return { statements, start, end: this.end };
  });

  #braces(place: 'statement' | 'interrupt', item: () => void): void {
    const opening = this.CONSUME(t.LeftBrace);
    if (++this.nesting > LIMITS.nesting) {
      const help = 'put statements after a block instead of inside it';
      throw new LimitExceeded(this.source.span(rangeOf(opening)), 'nesting', 'this block', 'nested blocks', help);
    }
    this.items(
      place,
      () => !this.sees(t.RightBrace) && (this.balanced || !this.seesProtocol()),
      () => (!this.RECORDING_PHASE && this.seesProtocol() ? this.#skipNestedProtocol() : item()),
      () => this.#skipStatement(),
    );
    this.nesting--;
    if (this.RECORDING_PHASE || this.sees(t.RightBrace)) return void this.CONSUME(t.RightBrace);
    this.dropped++;
    if (!this.unclosed)
      this.report(
        'syntax-error',
        rangeOf(opening),
        'this `{` is never closed',
        'add a `}` to this block, or to one inside it',
      );
    this.unclosed = true;
  }

  protected seesProtocol(): boolean {
    let at = 1;
    while (at < 5 && HEADER_WORDS.has(this.LA(at).tokenType)) at++;
    return (
      this.sees(k.protocol, at) &&
      tokenMatcher(this.LA(at + 1), t.Name) &&
      !this.sees(k.from, at + 1) &&
      !this.sees(k.to, at + 1)
    );
  }

  #skipNestedProtocol(): void {
    // nuscr's keyword has been reported by now.
    if (this.LA(0).image !== 'nested') {
      const message = 'this is a protocol nested inside another, which scribble-ts does not support';
      const help = 'move it to the top level as an `aux` protocol, and call it with `do`';
      this.report('unsupported-syntax', rangeOf(this.LA(1)), message, help);
    }
    this.dropped++;
    this.incomplete = true;
    while (!this.sees(EOF) && !this.sees(t.LeftBrace) && !this.sees(t.RightBrace)) this.SKIP_TOKEN();
    if (this.sees(t.LeftBrace)) this.skipBraces();
  }

  /** Blocks on the way are parsed, so that their errors are found too. */
  #skipStatement(): void {
    while (!this.sees(EOF) && !this.sees(t.RightBrace) && !this.seesProtocol()) {
      if (this.sees(t.LeftBrace)) {
        if (this.#opensStatements()) this.SUBRULE(this.block);
        else this.skipBraces();
        if (!CONTINUATIONS.has(this.LA(1).tokenType) && !this.sees(t.RightParen) && !this.sees(t.Comma)) return;
      } else {
        const ends = this.sees(t.Semicolon) && !this.#insideBrackets();
        this.SKIP_TOKEN();
        if (ends) return;
      }
    }
  }

  #opensStatements(): boolean {
    return !this.sees(k.with, 0) && !this.sees(t.Colon, -1);
  }

  protected skipBraces(): void {
    let depth = 0;
    do {
      depth += Number(this.sees(t.LeftBrace)) - Number(this.sees(t.RightBrace));
      this.SKIP_TOKEN();
    } while (depth > 0 && !this.sees(EOF));
  }

  #insideBrackets(): boolean {
    for (let at = 2; at < 12 && !this.sees(t.LeftBracket, at) && !this.sees(t.Semicolon, at); at++) {
      if (this.sees(t.RightBracket, at)) return true;
    }
    return false;
  }

  private readonly statement: Rule<ast.Statement> = this.RULE('statement', () => {
    const rules: Rule<ast.Statement>[] = this.#alternatives
      ? []
      : [
          this.choice,
          this.race,
          this.rec,
          this.continue,
          this.call,
          this.disconnect,
          this.parallel,
          this.foreach,
          this.interruptible,
          this.try,
          this.loop,
          this.checkpoint,
          this.spawn,
          this.message,
        ];
    this.#alternatives ??= rules.map((rule) => ({ ALT: () => this.SUBRULE(rule) }));
    return this.OR({ IGNORE_AMBIGUITIES: true, ERR_MSG: 'a statement', DEF: this.#alternatives });
  });

  private readonly choice: Rule<ast.Choice> = this.RULE('choice', (): ast.Choice => {
    const start = this.start;
    const weak = this.OPTION(() => this.CONSUME(k.weak)) !== undefined;
    this.CONSUME(k.choice);
    const index = this.OPTION2(() => this.SUBRULE(this.index));
    const at = this.OPTION3(() => (this.CONSUME(k.at), this.SUBRULE(this.role)));
    this.require(at !== undefined || (this.local && !weak), '`at`');
    const to = this.OPTION4({ GATE: () => weak, DEF: () => (this.CONSUME(k.to), this.SUBRULE(this.roles)) });
    this.require(!weak || to !== undefined, '`to`');
    const branches: ast.Block[] = [];
    const defaults: ast.Block[] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: k.or,
      ERR_MSG: '`{`',
      DEF: () => {
        const isDefault = this.OPTION5({ GATE: () => weak, DEF: () => this.CONSUME(k.default) });
        branches.push(this.SUBRULE(this.block));
        if (isDefault) defaults.push(branches.at(-1)!);
      },
    });
    return { kind: 'choice', index, at, weak, to: to ?? NONE, branches, defaults, start, end: this.end };
  });

  private readonly race: Rule<ast.Race> = this.RULE('contest', (): ast.Race => {
    const start = this.CONSUME(k.race).startOffset;
    const index = this.OPTION(() => this.SUBRULE(this.index));
    this.CONSUME(k.at);
    const at = this.SUBRULE(this.role);
    const branches: ast.RaceBranch[] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: k.or,
      ERR_MSG: '`{` or `after`',
      DEF: () => {
        const after = this.OPTION2(() => this.duration(this.CONSUME(k.after)));
        branches.push({ ...this.SUBRULE(this.block), after });
      },
    });
    return { kind: 'race', index, at, branches, start, end: this.end };
  });

  private readonly rec: Rule<ast.Rec> = this.RULE('recursion', (): ast.Rec => {
    const start = this.CONSUME(k.rec).startOffset;
    return { kind: 'rec', name: this.word(), body: this.SUBRULE(this.block), start, end: this.end };
  });

  private readonly continue: Rule<ast.Continue> = this.RULE('jump', (): ast.Continue => {
    const start = this.CONSUME(k.continue).startOffset;
    const name = this.word();
    this.semicolon();
    return { kind: 'continue', name, start, end: this.end };
  });

  private readonly call: Rule<ast.Call> = this.RULE('call', (): ast.Call => {
    const start = this.CONSUME(k.do).startOffset;
    const protocol = this.SUBRULE(this.path);
    const args: ast.Signature[] = [];
    const roles: ast.RoleArgument[] = [];
    this.OPTION(() => {
      this.CONSUME(t.Less);
      this.MANY_SEP({ SEP: t.Comma, DEF: () => args.push(this.SUBRULE(this.signature)) });
      this.CONSUME(t.Greater);
    });
    this.CONSUME(t.LeftParen);
    this.MANY_SEP2({
      SEP: t.Comma,
      DEF: () => {
        const fresh = this.OPTION2({ GATE: () => tokenMatcher(this.LA(2), t.Name), DEF: () => this.CONSUME(k.new) });
        const role = this.SUBRULE(this.role);
        roles.push({ role, fresh: fresh !== undefined, as: this.OPTION3(() => (this.CONSUME(k.as), this.word())) });
      },
    });
    this.CONSUME(t.RightParen);
    this.semicolon();
    return { kind: 'do', protocol, args, roles, start, end: this.end };
  });

  private readonly spawn: Rule<ast.Spawn> = this.RULE('spawning', (): ast.Spawn => {
    const start = this.CONSUME(k.spawn).startOffset;
    const protocol = this.SUBRULE(this.path);
    this.CONSUME(k.as);
    const as = this.word();
    this.semicolon();
    return { kind: 'spawn', protocol, as, start, end: this.end };
  });

  private readonly disconnect: Rule<ast.Disconnect> = this.RULE('disconnection', (): ast.Disconnect => {
    const start = this.CONSUME(k.disconnect).startOffset;
    const from = this.SUBRULE(this.roles);
    const to = this.OPTION(() => (this.CONSUME(k.and), this.SUBRULE2(this.roles)));
    this.require(to !== undefined || this.local, '`and`');
    this.semicolon();
    return { kind: 'disconnect', from: to ? from : NONE, to: to ?? from, start, end: this.end };
  });

  private readonly checkpoint: Rule<ast.Checkpoint> = this.RULE('mark', (): ast.Checkpoint => {
    const start = this.CONSUME(k.checkpoint).startOffset;
    this.semicolon();
    return { kind: 'checkpoint', start, end: this.end };
  });

  private readonly parallel: Rule<ast.Parallel> = this.RULE('parallel', (): ast.Parallel => {
    const start = this.CONSUME(k.par).startOffset;
    const index = this.OPTION(() => this.SUBRULE(this.index));
    const branches: ast.Block[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: k.and, DEF: () => branches.push(this.SUBRULE(this.block)) });
    return { kind: 'par', index, branches, start, end: this.end };
  });

  private readonly foreach: Rule<ast.ForEach> = this.RULE('repetition', (): ast.ForEach => {
    const start = this.CONSUME(k.foreach).startOffset;
    return { kind: 'foreach', index: this.SUBRULE(this.index), body: this.SUBRULE(this.block), start, end: this.end };
  });

  private readonly among: Rule<ast.Roles> = this.RULE(
    'members',
    () => (this.CONSUME(k.among), this.SUBRULE(this.roles)),
  );

  private readonly interruptible: Rule<ast.Interruptible> = this.RULE('scope', (): ast.Interruptible => {
    const start = this.CONSUME(k.interruptible).startOffset;
    const name = this.OPTION({
      GATE: () => this.sees(t.Colon, 2) || this.sees(t.LeftBrace, 2),
      DEF: () => {
        const word = this.word();
        this.OPTION2(() => this.CONSUME(t.Colon));
        return word;
      },
    });
    const among = this.OPTION3({ GATE: () => this.local, DEF: () => this.SUBRULE(this.among) }) ?? NONE;
    const body = this.SUBRULE(this.block);
    const interrupts: ast.Interrupt[] = [];
    this.CONSUME(k.with);
    this.#braces('interrupt', () => interrupts.push(this.SUBRULE(this.interrupt)));
    return { kind: 'interruptible', name, among, body, interrupts, start, end: this.end };
  });

  private readonly interrupt: Rule<ast.Interrupt> = this.RULE('interrupt', (): ast.Interrupt => {
    const start = this.start;
    const thrown = this.OPTION({ GATE: () => this.local, DEF: () => this.CONSUME(k.throws) });
    const caught = this.OPTION2({ GATE: () => this.local && !thrown, DEF: () => this.CONSUME(k.catches) });
    const signatures: ast.Signature[] = [];
    const annotations: ast.Annotation[] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: t.Comma,
      ERR_MSG: 'an interrupt',
      DEF: () => signatures.push(this.SUBRULE(this.signature)),
    });
    this.CONSUME(thrown && !this.RECORDING_PHASE ? k.to : caught ? k.from : k.by);
    const roles = this.SUBRULE(this.roles);
    const end = this.finish(annotations);
    const form = thrown ? 'throws' : caught ? 'catches' : 'by';
    return { form, signatures, by: thrown ? NONE : roles, to: thrown ? roles : NONE, annotations, start, end };
  });

  private readonly try: Rule<ast.Try> = this.RULE('protection', (): ast.Try => {
    const start = this.CONSUME(k.try).startOffset;
    const among = this.OPTION({ GATE: () => this.local, DEF: () => this.SUBRULE(this.among) }) ?? NONE;
    const body = this.SUBRULE(this.block);
    const handlers: ast.Handler[] = [];
    this.AT_LEAST_ONE(() => {
      const start = this.CONSUME(k.handle).startOffset;
      this.CONSUME(t.LeftParen);
      const crashed = this.SUBRULE(this.roles);
      this.CONSUME(t.RightParen);
      handlers.push({ crashed, start, end: this.end, body: this.SUBRULE2(this.block) });
    });
    return { kind: 'try', among, body, handlers, start, end: this.end };
  });

  private readonly loop: Rule<ast.Loop> = this.RULE('escapeLoop', (): ast.Loop => {
    const start = this.CONSUME(k.loop).startOffset;
    const name = this.word();
    const state = this.OPTION(() => this.SUBRULE(this.payload)) ?? NONE;
    const among = this.SUBRULE(this.among);
    const body = this.SUBRULE(this.block);
    const exitStart = this.CONSUME(k.exit).startOffset;
    const exit = { payload: this.OPTION2(() => this.SUBRULE2(this.payload)) ?? NONE, start: exitStart, end: this.end };
    const by = this.OPTION3(() => (this.CONSUME(k.by), this.SUBRULE(this.roles))) ?? NONE;
    this.semicolon();
    return { kind: 'loop', name, state, among, body, exit, by, start, end: this.end };
  });
}
