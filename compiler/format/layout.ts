import { tokenMatcher, type IToken } from 'chevrotain';
import * as t from '../syntax/tokens.js';
import { keyword as k } from '../syntax/tokens.js';
import type { TokenHints } from './token-hints.js';

/** What goes before a token. `kept` is a line break if the author wrote one, and else a space. */
export type Gap = 'none' | 'space' | 'kept' | 'line' | 'blank';

export interface Placed {
  readonly token: IToken;
  readonly gap: Gap;
  /** Its indentation, should it start a line. */
  readonly depth: number;
}

const WIDTH = 100;
const AFTER_BLOCK = new Set([k.or, k.and, k.with, k.handle]);
const NOTHING_BEFORE = new Set([t.Semicolon, t.Comma, t.Colon, t.RightParen, t.RightBracket, t.Dot, t.DotDot]);
const NOTHING_AFTER = new Set([t.LeftParen, t.LeftBracket, t.Dot, t.DotDot, t.AtSign, t.Bang]);
const TYPE_WORDS = new Set([k.type, k.data, k.sig]);

/** Decides the white space between the tokens of a module without syntax errors. Comments are woven in later. */
export function layOut(tokens: readonly IToken[], hints: TokenHints): Placed[] {
  let depth = 0;
  /** The first token of the statement or declaration. */
  let head = tokens[0]!;
  let brackets = 0;
  let timeEnd = -1;
  let windowEnd = -1;
  let durationEnd = -1;
  let headerBroken = false;

  function gapBefore(at: number): Gap {
    const [token, previous] = [tokens[at]!, tokens[at - 1]!];
    const [type, before, offset] = [token.tokenType, previous.tokenType, token.startOffset];
    if (hints.protocolStarts.has(offset) || hints.protocolEnds.has(previous.startOffset)) return 'blank';
    if (type === t.RightBrace) return before === t.LeftBrace ? 'none' : 'line';
    if (before === t.LeftBrace) return 'line';
    if (before === t.RightBrace) return AFTER_BLOCK.has(type) || hints.exits.has(offset) ? 'space' : 'line';
    if (hints.trailing.has(offset)) return 'space';
    if (hints.trailing.has(previous.startOffset)) return 'line';
    if (before === t.Semicolon) return offset < timeEnd ? 'space' : offset < windowEnd ? 'none' : 'line';
    if (headerBroken && brackets === 0 && (before === t.LeftParen || before === t.Comma || type === t.RightParen))
      return 'line';
    if (previous.startOffset === timeEnd - 1 || (before === t.Annotation && type !== t.Semicolon)) return 'kept';
    return spaced(at) ? 'space' : 'none';
  }

  function spaced(at: number): boolean {
    const [token, previous] = [tokens[at]!, tokens[at - 1]!];
    const [type, before, offset] = [token.tokenType, previous.tokenType, token.startOffset];
    const [word, wordBefore] = [isWord(token), isWord(previous)];
    if (word && wordBefore) return true;
    // `a. 1` must not become a decimal.
    if (before === t.Dot && /^\d/.test(token.image) && /^\d+$/.test(tokens[at - 2]!.image)) return true;
    if (NOTHING_BEFORE.has(type) || NOTHING_AFTER.has(before) || type === t.AtSign) return false;
    if (
      hints.timeBrackets.has(offset) ||
      hints.windows.has(previous.startOffset) ||
      hints.durations.has(previous.startOffset) ||
      hints.exits.has(previous.startOffset)
    )
      return true;
    if (type === t.LeftBracket) return false;

    const inTime = offset < timeEnd;
    if (brackets > (inTime ? 1 : 0) && offset >= windowEnd) return before === t.Comma;
    if (offset < windowEnd) return before === k.resetting || before === t.Comma || type === k.using || type === k.and;
    if (inTime || offset < durationEnd || head.tokenType === k.const) {
      if (before === t.Minus)
        return isWord(tokens[at - 2]!)
          ? !tokenMatcher(tokens[at - 2]!, t.Operator)
          : tokens[at - 2]!.tokenType === t.RightParen;
      return type !== t.LeftParen || !wordBefore || before === k.not || tokenMatcher(previous, t.Operator);
    }
    if (type === t.Less) return previous === head && TYPE_WORDS.has(before);
    if (before === t.Less || type === t.Greater || type === t.Minus || before === t.Minus) return false;
    return (
      type !== t.LeftParen || before === t.Comma || (before === k.handle && tokens[at - 2]?.tokenType === t.RightBrace)
    );
  }

  return tokens.map((token, at) => {
    const { tokenType: type, startOffset: offset } = token;
    const gap = at === 0 ? 'none' : gapBefore(at);
    if ((gap === 'line' || gap === 'blank') && !headerBroken) head = token;
    if (type === t.RightBrace) depth--;
    if (type === t.RightParen && headerBroken && brackets === 0) [headerBroken, depth] = [false, depth - 1];
    const placed = { token, gap, depth };

    if (type === t.LeftBrace) depth++;
    timeEnd = hints.timeBrackets.get(offset) ?? timeEnd;
    windowEnd = hints.windows.get(offset) ?? windowEnd;
    durationEnd = hints.durations.get(offset) ?? durationEnd;
    if (offset >= windowEnd) brackets += Number(type === t.LeftBracket) - Number(type === t.RightBracket);
    if (
      type === t.LeftParen &&
      brackets === 0 &&
      depth === 0 &&
      hints.protocolStarts.has(head.startOffset) &&
      isLong(tokens, at, head)
    ) {
      [headerBroken, depth] = [true, depth + 1];
    }
    return placed;
  });
}

const isWord = (token: IToken): boolean => tokenMatcher(token, t.Name) || token.tokenType === t.Decimal;

/** Whether the header that starts at `head` and has its parenthesis at `at` is too long for a line. */
function isLong(tokens: readonly IToken[], at: number, head: IToken): boolean {
  let width = 0;
  for (let next = tokens.lastIndexOf(head, at); tokens[next]!.tokenType !== t.LeftBrace; next++) {
    const token = tokens[next]!;
    const spaceAfter = token.tokenType === t.Comma || (isWord(token) && isWord(tokens[next + 1]!));
    width += token.image.length + Number(spaceAfter);
  }
  return width + ' {'.length > WIDTH;
}
