// The white space in a refinement, as in `x: int{x > 0}`, and in the brackets of a loop, as in `rec X [n<A>: int = 0]`.
import { tokenMatcher, type IToken } from 'chevrotain';
import * as t from '../syntax/tokens.js';
import { keyword as k } from '../syntax/tokens.js';
import type { TokenHints } from './token-hints.js';

const NOTHING_BEFORE = new Set([t.Comma, t.Colon, t.RightParen, t.RightBracket, t.LeftBrace, t.RightBrace, t.DotDot]);
const NOTHING_AFTER = new Set([t.LeftParen, t.LeftBracket, t.LeftBrace, t.DotDot]);

/** The gap before each token of those parts. */
export function inlineGaps(tokens: readonly IToken[], { inline }: TokenHints): Map<IToken, 'none' | 'space'> {
  const gaps = new Map<IToken, 'none' | 'space'>();
  for (let first = 0; inline.size > 0 && first < tokens.length; first++) {
    const opening = tokens[first]!;
    const end = inline.get(opening.startOffset);
    if (end === undefined || gaps.has(opening)) continue;
    gaps.set(opening, opening.tokenType === t.LeftBrace ? 'none' : 'space');
    const declares = tokens[first - 2]!.tokenType === k.rec;
    /** From the name of a variable to its colon, where `<` and `>` are brackets. */
    let inName = declares;
    for (let at = first + 1, depth = 0; tokens[at]!.startOffset < end; at++) {
      const { tokenType: type } = tokens[at]!;
      const isSpace = inName ? tokens[at - 1]!.tokenType === t.Comma : isSpaced(tokens, at);
      gaps.set(tokens[at]!, isSpace ? 'space' : 'none');
      depth += Number(type === t.LeftParen) - Number(type === t.RightParen);
      inName = declares && (inName ? type !== t.Colon : type === t.Comma && depth === 0);
    }
  }
  return gaps;
}

function isSpaced(tokens: readonly IToken[], at: number): boolean {
  const [earlier, previous, token] = [tokens[at - 2]!, tokens[at - 1]!, tokens[at]!];
  const [before, type] = [previous.tokenType, token.tokenType];
  if (NOTHING_BEFORE.has(type) || NOTHING_AFTER.has(before)) return false;
  // `a. 1` must not become a decimal.
  if (before === t.Dot) return /^\d/.test(token.image) && /^\d+$/.test(earlier.image);
  if (type === t.Dot || before === t.Bang || (before === t.Less && type === t.Greater)) return false;
  if (before === t.Minus) return endsValue(earlier);
  return (type !== t.LeftParen && type !== t.LeftBracket) || !endsValue(previous);
}

function endsValue(token: IToken): boolean {
  if (/^(and|or|not)$/.test(token.image)) return false;
  return tokenMatcher(token, t.Name) || [t.Decimal, t.Text, t.RightParen, t.RightBracket].includes(token.tokenType);
}
