import { EOF, type IToken } from 'chevrotain';
import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from './ast.js';
import { unquote, type Rule } from './expression-parser.js';
import { rangeOf } from './lexer.js';
import { StatementParser } from './statement-parser.js';
import * as t from './tokens.js';
import { keyword as k } from './tokens.js';

const DECLARATION_WORDS = new Set([k.module, k.import, k.type, k.data, k.sig, k.const]);

function isBalanced(tokens: readonly IToken[]): boolean {
  let depth = 0;
  for (const { tokenType } of tokens) {
    if (tokenType === t.LeftBrace) depth++;
    else if (tokenType === t.RightBrace && depth > 0) depth--;
  }
  return depth === 0;
}

/** The whole grammar. */
export class ModuleParser extends StatementParser {
  /** `validate` has Chevrotain check the grammar itself, which is too slow to do at every start. */
  constructor(validate = false) {
    super(validate);
    this.performSelfAnalysis();
  }

  readonly file: Rule<ast.Module> = this.RULE('file', () => {
    const declarations: ast.Declaration[] = [];
    this.incomplete = false;
    this.ACTION(() => (this.balanced = isBalanced(this.input)));
    this.nesting = 0;
    this.items(
      'declaration',
      () => true,
      () => declarations.push(this.SUBRULE(this.declaration)),
      () => {
        this.incomplete = true;
        this.#skipDeclaration();
      },
    );
    return { declarations, complete: !this.incomplete };
  });

  #skipDeclaration(): void {
    // After a word that we do not know, as in `nested protocol`, the header is not a fresh start.
    if (this.sees(k.protocol) && !this.startsLine()) this.SKIP_TOKEN();
    while (!this.sees(EOF) && !this.seesProtocol()) {
      if (DECLARATION_WORDS.has(this.LA(1).tokenType) && this.startsLine() && !this.sees(t.LeftParen, 2)) return;
      if (this.sees(t.LeftBrace)) this.SUBRULE(this.block);
      else this.SKIP_TOKEN();
    }
  }

  private readonly declaration: Rule<ast.Declaration> = this.RULE('declaration', () =>
    this.OR<ast.Declaration>({
      ERR_MSG: 'a protocol or another declaration',
      DEF: [
        { ALT: () => this.SUBRULE(this.protocol) },
        {
          ALT: () => {
            const declaration = this.OR2<ast.Declaration>([
              { ALT: () => (this.CONSUME(k.module), { kind: 'module', path: this.SUBRULE(this.path) }) },
              { ALT: () => this.SUBRULE(this.import) },
              { ALT: () => this.SUBRULE(this.type) },
              { ALT: () => this.SUBRULE(this.constant) },
            ]);
            this.semicolon();
            return declaration;
          },
        },
      ],
    }),
  );

  private readonly import: Rule<ast.Import> = this.RULE('importing', (): ast.Import => {
    this.CONSUME(k.import);
    return { kind: 'import', path: this.SUBRULE(this.path), alias: this.SUBRULE(this.alias) };
  });

  private readonly alias: Rule<ast.Name | undefined> = this.RULE('alias', () =>
    this.OPTION(() => (this.CONSUME(k.as), this.word())),
  );

  private readonly type: Rule<ast.TypeDeclaration> = this.RULE('typeDeclaration', (): ast.TypeDeclaration => {
    const kind = this.sees(k.sig) ? 'sig' : 'type';
    this.OR([k.type, k.data, k.sig].map((word) => ({ ALT: () => this.CONSUME(word) })));
    this.CONSUME(t.Less);
    const words: string[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: t.Minus, ERR_MSG: 'a language', DEF: () => words.push(this.word().text) });
    this.CONSUME(t.Greater);
    const foreignName = this.SUBRULE(this.text);
    this.CONSUME(k.from);
    const origin = this.SUBRULE2(this.text);
    this.CONSUME(k.as);
    return { kind, language: words.join('-'), foreignName, origin, name: this.word(1) };
  });

  private readonly text: Rule<ast.Name> = this.RULE('text', () => {
    const token = this.CONSUME(t.Text);
    // A backslash in a Windows path is no escape.
    return { text: /\\["']/.test(token.image) ? unquote(token.image) : token.image.slice(1, -1), ...rangeOf(token) };
  });

  private readonly constant: Rule<ast.Constant> = this.RULE('constant', (): ast.Constant => {
    this.CONSUME(k.const);
    const name = this.word();
    this.CONSUME(t.Equals);
    return { kind: 'const', name, value: this.SUBRULE(this.expression) };
  });

  private readonly protocol: Rule<ast.Protocol> = this.RULE('protocolDeclaration', (): ast.Protocol => {
    const start = this.start;
    const dropped = this.dropped;
    const modifiers = new Set<string>();
    const modifier = [k.aux, k.explicit, k.timed, k.global, k.local];
    this.MANY(() => this.OR(modifier.map((word) => ({ ALT: () => modifiers.add(this.CONSUME(word).image) }))));
    this.local = modifiers.has('local');
    this.unclosed = false;
    this.CONSUME(k.protocol);
    const name = this.word();
    let selfAlias: ast.Name | undefined;
    let self = this.OPTION({
      GATE: () => this.local,
      DEF: () => {
        this.CONSUME(k.at);
        const role = this.SUBRULE(this.role);
        selfAlias = this.SUBRULE(this.alias);
        return role;
      },
    });
    const parameters = this.OPTION2(() => this.SUBRULE(this.parameters)) ?? [];
    const roles: ast.RoleDeclaration[] = [];
    this.require(!this.local || self !== undefined || this.sees(t.LeftParen), '`at`');
    this.CONSUME(t.LeftParen);
    this.AT_LEAST_ONE_SEP({
      SEP: t.Comma,
      ERR_MSG: '`role`',
      DEF: () => {
        const isSelf = this.sees(k.self);
        const role = this.SUBRULE(this.roleDeclaration);
        if (isSelf) self ??= { name: { ...role.name }, start: role.name.start, end: role.name.end };
        if (roles.push(role) <= LIMITS.roles) return;
        throw new LimitExceeded(
          this.source.span(role.name),
          'roles',
          'this header',
          'roles in a protocol',
          'split the work among several sessions',
        );
      },
    });
    this.require(this.sees(t.RightParen), '`,` or `)`');
    this.require(!this.local || self !== undefined, '`at` and a role after the name of a local protocol');
    this.CONSUME(t.RightParen);
    this.ACTION(() => {
      const own = self?.name.text;
      // The thesis lists only the peers.
      if (self && !self.index && !roles.some(({ name, alias }) => name.text === own || alias?.text === own)) {
        roles.unshift({ kind: 'role', name: { ...self.name }, alias: selfAlias, robust: false });
      }
    });
    const projects = this.OPTION3({
      GATE: () => this.local,
      DEF: () => (this.CONSUME(k.projects), this.SUBRULE(this.path)),
    });
    const body = this.SUBRULE(this.block);
    const [aux, explicit, damaged] = [modifiers.has('aux'), modifiers.has('explicit'), this.dropped > dropped];
    return {
      kind: 'protocol',
      name,
      aux,
      explicit,
      self,
      projects,
      parameters,
      roles,
      body,
      damaged,
      start,
      end: this.end,
    };
  });

  private readonly parameters: Rule<ast.Parameter[]> = this.RULE('parameters', () => {
    const parameters: ast.Parameter[] = [];
    this.CONSUME(t.Less);
    this.AT_LEAST_ONE_SEP({
      SEP: t.Comma,
      ERR_MSG: '`sig` or `type`',
      DEF: () => {
        const kind = this.sees(k.sig) ? 'sig-parameter' : 'type-parameter';
        this.OR([k.type, k.data, k.sig].map((word) => ({ ALT: () => this.CONSUME(word) })));
        parameters.push({ kind, name: this.word() });
      },
    });
    this.CONSUME(t.Greater);
    return parameters;
  });

  private readonly roleDeclaration: Rule<ast.RoleDeclaration> = this.RULE(
    'roleDeclaration',
    (): ast.RoleDeclaration => {
      const robust = this.OPTION(() => this.CONSUME(k.robust)) !== undefined;
      this.OR({
        ERR_MSG: '`role`',
        DEF: [{ ALT: () => this.CONSUME(k.role) }, { GATE: () => this.local, ALT: () => this.CONSUME(k.self) }],
      });
      const name = this.word();
      const family = this.OPTION2(() => this.SUBRULE(this.index));
      return { kind: 'role', name, family, alias: this.SUBRULE(this.alias), robust };
    },
  );
}
