import { createToken, Lexer, type ITokenConfig, type TokenType } from 'chevrotain';
import { matchAnnotation, matchComment, matchText } from './delimited.js';

const category = (name: string, label: string): TokenType => createToken({ name, label, pattern: Lexer.NA });

/** Any word. Keywords are names too, so each is usable wherever it has no meaning of its own. */
export const Name: TokenType = category('Name', 'a name');
export const Operator: TokenType = category('Operator', 'an operator');

/** In the order in which the lexer tries them. */
export const lexed: TokenType[] = [];

function token(name: string, label: string, pattern: ITokenConfig['pattern'], rest?: Partial<ITokenConfig>): TokenType {
  const type = createToken({ name, label, pattern, line_breaks: false, ...rest });
  lexed.push(type);
  return type;
}

const symbol = (name: string, text: string, ...categories: TokenType[]): TokenType =>
  token(name, `\`${text}\``, text, { categories });

token('Space', 'a space', /[ \t-\r\u0085\u00a0\u1680\u2000-\u200b\u2028\u2029\u202f\u205f\u2060\u3000\ufeff]+/, {
  group: Lexer.SKIPPED,
});
export const Comment: TokenType = token('Comment', 'a comment', matchComment, {
  start_chars_hint: ['/', '('],
  group: 'comments',
});
export const Annotation: TokenType = token('Annotation', 'an annotation', matchAnnotation, { start_chars_hint: ['@'] });
export const Text: TokenType = token('Text', 'text in quotes', matchText, { start_chars_hint: ['"', "'"] });
export const Decimal: TokenType = token('Decimal', 'a number', /[0-9]+\.[0-9]+[a-z]*/);
// Chevrotain drops the `u` flag, so this takes whole scripts and `tokenize` picks out what is no letter.
export const Word: TokenType = token(
  'Word',
  'a name',
  /[0-9A-Z_a-z\u00aa-\u167f\u1681-\u1fff\u2c00-\u2fff\u3001-\ufefe\uff00-\uffef]+/,
  { categories: [Name] },
);
export const Semicolon: TokenType = symbol('Semicolon', ';');
export const Comma: TokenType = symbol('Comma', ',');
export const Colon: TokenType = symbol('Colon', ':');
export const LeftParen: TokenType = symbol('LeftParen', '(');
export const RightParen: TokenType = symbol('RightParen', ')');
export const LeftBrace: TokenType = symbol('LeftBrace', '{');
export const RightBrace: TokenType = symbol('RightBrace', '}');
export const LeftBracket: TokenType = symbol('LeftBracket', '[');
export const RightBracket: TokenType = symbol('RightBracket', ']');
export const DotDot: TokenType = symbol('DotDot', '..');
export const Dot: TokenType = symbol('Dot', '.');
export const AtSign: TokenType = symbol('AtSign', '@');
token('OtherOperator', 'an operator', /&&|\|\||[=!]==?|[<>]=|[+*/%≤≥≠]/, { categories: [Operator] });
export const Less: TokenType = symbol('Less', '<', Operator);
export const Greater: TokenType = symbol('Greater', '>', Operator);
export const Equals: TokenType = symbol('Equals', '=', Operator);
export const Minus: TokenType = symbol('Minus', '-', Operator);
export const Bang: TokenType = symbol('Bang', '!');
/** Anything else. No rule takes it, so the parser reports it in context. */
// eslint-disable-next-line no-control-regex
export const Stray: TokenType = token('Stray', 'a stray character', /[\u0000-\uffff]/);

// prettier-ignore
const KEYWORDS = [
  'accept', 'after', 'among', 'and', 'as', 'at', 'aux', 'by', 'catches', 'checkpoint', 'choice', 'connect', 'const', 'continue',
  'data', 'default', 'disconnect', 'do', 'exit', 'explicit', 'foreach', 'from', 'global', 'handle', 'import',
  'interruptible', 'introduces', 'local', 'loop', 'module', 'new', 'not', 'or', 'par', 'projects', 'protocol', 'race', 'rec',
  'resetting', 'retained', 'robust', 'role', 'self', 'sig', 'spawn', 'throws', 'timed', 'to', 'try', 'type',
  'unreliable', 'using', 'weak', 'with', 'within',
] as const;

export type Keyword = (typeof KEYWORDS)[number];

export const keywords: ReadonlyMap<string, TokenType> = new Map(
  KEYWORDS.map((word) => {
    const categories = word === 'and' || word === 'or' ? [Name, Operator] : [Name];
    return [word, createToken({ name: word.toUpperCase(), label: `\`${word}\``, pattern: Lexer.NA, categories })];
  }),
);

export const keyword: Readonly<Record<Keyword, TokenType>> = Object.fromEntries(keywords) as Record<Keyword, TokenType>;

export const vocabulary: TokenType[] = [...lexed, Name, Operator, ...keywords.values()];
