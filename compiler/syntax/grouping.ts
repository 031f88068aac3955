// nuscr groups some operators otherwise than we do. Where that would change a meaning, brackets have to settle it.
import type { IToken } from 'chevrotain';
import type { Diagnostics } from '../diagnostics.js';
import type * as ast from './ast.js';
import { rangeOf, tokenize, type Tokens } from './lexer.js';
import type { Range, Source } from './source.js';
import * as t from './tokens.js';
import { loopValuesOf, refinementsOf, walk } from './walk.js';

/** An operator, the later ones that nuscr groups otherwise with it, and the two ways to write brackets. */
const CLASHES: readonly (readonly [first: string, later: readonly string[], forms: string])[] = [
  ['||', ['&&'], '`(a || b) && c` or `a || (b && c)`'],
  ['not', ['&&', '||'], '`not (a && b)` or `(not a) && b`'],
  ['leading -', ['+', '-'], '`-(a + b)` or `(-a) + b`'],
];

/** Looks at every refinement, and under nuscr's pragma for refinements also at the values of loop variables. */
export function checkGrouping(module: ast.Module, file: Tokens, source: Source, diagnostics: Diagnostics): void {
  const hasPragma = file.comments.some(({ image }) => /^\(\*#[^]*\bRefinementTypes\b/.test(image));
  const check = (range: Range): void => {
    const [token, forms] = firstClash(tokenize(source, range).tokens) ?? [];
    if (!token) return;
    const message = `nuscr groups this \`${token.image}\` otherwise than scribble-ts, so it needs brackets`;
    diagnostics.error('unsupported-syntax', source.span(rangeOf(token)), message, { help: `write ${forms}` });
  };
  for (const declaration of module.declarations) {
    if (declaration.kind !== 'protocol') continue;
    walk(declaration.body, (statement) => {
      refinementsOf(statement).forEach(check);
      if (hasPragma && loopValuesOf(statement).length > 0) check(valuesOf(statement as ast.Rec | ast.Continue));
    });
  }
}

const valuesOf = (loop: ast.Rec | ast.Continue): Range => (loop.kind === 'rec' ? loop.variables : loop.values)!;

const OPENING = new Set([t.LeftParen, t.LeftBracket, t.LeftBrace]);
const CLOSING = new Set([t.RightParen, t.RightBracket, t.RightBrace]);

function firstClash(tokens: readonly IToken[]): [IToken, forms: string] | undefined {
  /** For each open bracket, what has stood in it since it began, or since its last comma. */
  const groups = [new Set<string>()];
  for (const token of tokens) {
    const { tokenType, image } = token;
    const seen = groups.at(-1)!;
    const clash = CLASHES.find(([first, later]) => seen.has(first) && later.includes(image));
    if (clash) return [token, clash[2]];
    // An initial value begins after the `=` that follows a variable's type.
    if (tokenType === t.Comma || (tokenType === t.Equals && seen.has(':'))) seen.clear();
    else seen.add(image === '-' && seen.size === 0 ? 'leading -' : image);
    if (/^[<>=]/.test(image)) seen.delete('leading -');
    if (OPENING.has(tokenType)) groups.push(new Set());
    else if (CLOSING.has(tokenType) && groups.length > 1) groups.pop();
  }
  return undefined;
}
