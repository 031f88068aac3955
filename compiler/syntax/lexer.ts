import { Lexer, tokenMatcher, type IToken, type TokenType } from 'chevrotain';
import { LimitExceeded, LIMITS } from '../limits.js';
import { isUnclosed } from './delimited.js';
import type { Range, Source } from './source.js';
import * as t from './tokens.js';
import { keyword as k } from './tokens.js';

export interface Tokens {
  readonly tokens: IToken[];
  readonly comments: IToken[];
}

const lexer = new Lexer(t.lexed, { positionTracking: 'onlyOffset', skipValidations: true });

/** Words that open or continue a statement, and so compete with a label of the same spelling. */
// prettier-ignore
const STATEMENT_WORDS = new Set([
  k.accept, k.and, k.catches, k.checkpoint, k.choice, k.connect, k.continue, k.disconnect, k.do, k.foreach, k.handle,
  k.interruptible, k.loop, k.or, k.par, k.race, k.rec, k.retained, k.spawn, k.throws, k.try, k.unreliable, k.weak, k.with,
]);
const AFTER_LABEL = new Set(['from', 'to', 'connect', 'accept', 'by', 'introduces']);

export const endOf = (token: IToken): number => token.startOffset + token.image.length;

export const rangeOf = (token: IToken): Range => ({ start: token.startOffset, end: endOf(token) });

export const isName = (text: string): boolean => /^[\p{L}\p{N}\p{M}_]+$/u.test(text);

/** Splits all of a source into tokens, or only the `part` inside an annotation. */
export function tokenize(source: Source, part?: Range): Tokens {
  const text = part ? annotationText(source, part) : source.text;
  checkSize(source, text);
  const { tokens, groups } = lexer.tokenize(text);
  for (const token of tokens) {
    if (part) token.startOffset += part.start;
    if (token.tokenType === t.Text && isUnclosed(token.image)) retag(token, t.Stray);
    if (token.tokenType !== t.Word) continue;
    if (token.image.length > LIMITS.nameLength) {
      throw new LimitExceeded(source.span(rangeOf(token)), 'nameLength', 'this name', 'characters', 'shorten it');
    }
    const keyword = t.keywords.get(token.image);
    if (keyword) retag(token, keyword);
    else if (/\W/.test(token.image) && !isName(token.image)) retag(token, t.Stray);
  }
  if (!part) demoteLabels(tokens);
  return { tokens, comments: groups.comments ?? [] };
}

/** Inside `@"…"` a string is written `\"a\"`. Spaces take the place of the backslashes, so that offsets stay true. */
function annotationText(source: Source, inside: Range): string {
  const text = source.slice(inside);
  let seen = 0;
  return source.text[inside.start - 1] === '"' ? text.replace(/\\"/g, () => (seen++ % 2 === 0 ? ' "' : '" ')) : text;
}

function checkSize(source: Source, text: string): void {
  if (text.length <= LIMITS.tokens) return;
  const start = source.span({ start: 0, end: 0 });
  const help = 'split it into modules, or write repeated parts once with `do` or a role family';
  if (text.length > LIMITS.fileSize) throw new LimitExceeded(start, 'fileSize', 'this file', 'characters', help);
  const piece = /\w+|\S/g;
  for (let count = 0; piece.test(text); count++) {
    if (count === LIMITS.tokens) throw new LimitExceeded(start, 'tokens', 'this file', 'words and symbols', help);
  }
}

/** Turns `try` in `try() from A to B` back into a plain word, so that the parser needs one token of lookahead. */
function demoteLabels(tokens: IToken[]): void {
  let inTimeBracket = false;
  tokens.forEach((token, at) => {
    if (token.tokenType === t.AtSign) inTimeBracket = tokens[at - 1]?.tokenType === t.LeftBracket;
    else if (inTimeBracket) inTimeBracket = token.tokenType !== t.RightBracket || isRoleEnd(tokens, at);
    else if (STATEMENT_WORDS.has(token.tokenType) && isLabel(tokens, at)) retag(token, t.Word);
  });
}

const isRoleEnd = (tokens: IToken[], at: number): boolean => tokens[at + 1]?.tokenType === t.Colon;

function isLabel(tokens: IToken[], at: number): boolean {
  const word = tokens[at]!.tokenType;
  const next = tokens[at + 1];
  switch (next?.tokenType) {
    case undefined:
      return false;
    case t.Dot:
    case t.Comma:
      return true;
    case t.LeftParen:
      return word !== k.handle || after(tokens, at + 1, t.LeftParen, t.RightParen) !== t.LeftBrace;
    case t.LeftBracket:
      return after(tokens, at + 1, t.LeftBracket, t.RightBracket) === k.introduces;
  }
  const third = tokens[at + 2];
  if (!third || !tokenMatcher(third, t.Name) || !AFTER_LABEL.has(next!.image)) return false;
  // `connect to B` and `accept from A` are the local forms of a connection.
  if (word === k.connect) return next!.image !== 'to';
  if (word !== k.accept || next!.image !== 'from') return true;
  const fourth = tokens[at + 3]?.tokenType;
  return (fourth === t.LeftBracket ? after(tokens, at + 3, fourth, t.RightBracket) : fourth) === k.to;
}

/** The type of the token that follows the bracket opened at `at`. */
function after(tokens: IToken[], at: number, open: TokenType, close: TokenType): TokenType | undefined {
  const stop = Math.min(tokens.length, at + LIMITS.expressionSize);
  for (let depth = 0; at < stop; at++) {
    if (tokens[at]!.tokenType === open) depth++;
    else if (tokens[at]!.tokenType === close && --depth === 0) return tokens[at + 1]?.tokenType;
  }
  return undefined;
}

function retag(token: IToken, type: TokenType): void {
  token.tokenType = type;
  token.tokenTypeIdx = type.tokenTypeIdx!;
}
