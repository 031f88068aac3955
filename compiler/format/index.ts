import type { IToken } from 'chevrotain';
import { Diagnostics, type Diagnostic } from '../diagnostics.js';
import { parse } from '../syntax/index.js';
import { endOf, tokenize } from '../syntax/lexer.js';
import { Source } from '../syntax/source.js';
import * as t from '../syntax/tokens.js';
import { TokenHints } from './token-hints.js';
import { layOut, type Gap, type Placed } from './layout.js';

export interface Formatted {
  /** Absent when the source has syntax errors. */
  readonly text?: string;
  readonly diagnostics: readonly Diagnostic[];
}

const INDENT = '  ';

/** Changes white space only, so every comment and the meaning stay. The file keeps its kind of line break. */
export function format(text: string, file: string): Formatted {
  const source = new Source(file, text);
  const diagnostics = new Diagnostics();
  const module = parse(source, diagnostics);
  if (diagnostics.errorCount > 0) return { diagnostics: diagnostics.list() };

  const { tokens, comments } = tokenize(source);
  const writer = new Writer(source);
  let next = 0;
  const commentsBefore = (offset: number): IToken[] => {
    const first = next;
    while (next < comments.length && comments[next]!.startOffset < offset) next++;
    return comments.slice(first, next);
  };
  for (const placed of layOut(tokens, new TokenHints(module)))
    writer.write(commentsBefore(placed.token.startOffset), placed);
  writer.write(commentsBefore(Infinity));
  return { text: writer.finish(/\r\n?|\n/.exec(text)?.[0] ?? '\n'), diagnostics: [] };
}

const isLineComment = ({ tokenType, image }: IToken): boolean =>
  tokenType === t.Comment && /^(\/\/|\(\*\))/.test(image);

class Writer {
  #out = '';
  #previous: IToken | undefined;

  constructor(readonly source: Source) {}

  /** Writes a token after the comments that precede it. A comment stays on the line that it shared with code. */
  write(comments: readonly IToken[], placed?: Placed): void {
    const { token, depth = 0, gap = 'line' } = placed ?? {};
    const closes = token?.tokenType === t.RightBrace && !placed?.isInline;
    const startsLine = gap === 'line' || gap === 'blank' || closes || !this.#previous;
    const continues =
      !startsLine && gap !== 'kept' && this.#previous?.tokenType !== t.RightBrace && token?.tokenType !== t.LeftBrace;
    const inner = depth + Number(closes || continues);
    let blankOwed = gap === 'blank';
    let brokeLine = !this.#previous;

    for (const comment of comments) {
      const breaks = this.#breaksBefore(comment);
      const hugs = this.#previous?.tokenType === t.LeftParen && comment.image.startsWith('/*');
      if (breaks === 0) this.#put(comment, hugs ? 'none' : 'space', inner);
      else {
        this.#put(comment, blankOwed || (breaks > 1 && startsLine) ? 'blank' : 'line', inner);
        blankOwed = false;
        brokeLine = true;
      }
    }
    if (!token) return;

    const breaks = this.#breaksBefore(token);
    const afterComment = comments.length > 0;
    let chosen: Gap;
    if (closes) chosen = afterComment ? 'line' : gap;
    else if (startsLine) chosen = blankOwed || breaks > 1 ? 'blank' : brokeLine && breaks === 0 ? 'space' : 'line';
    else if (afterComment)
      chosen = isLineComment(comments.at(-1)!) || ((brokeLine || gap === 'kept') && breaks > 0) ? 'line' : 'space';
    else chosen = gap === 'kept' ? (breaks > 0 ? 'line' : 'space') : gap;
    this.#put(token, chosen, depth + Number(continues));
  }

  finish(lineBreak: string): string {
    return this.#out === '' ? '' : `${this.#out}\n`.replaceAll('\n', lineBreak);
  }

  #breaksBefore(token: IToken): number {
    return this.#previous ? this.source.lineOf(token.startOffset) - this.source.lineOf(endOf(this.#previous)) : 0;
  }

  #put(token: IToken, gap: Gap, depth: number): void {
    const indent = INDENT.repeat(depth);
    if (!this.#previous) gap = 'none';
    if (gap === 'blank' && this.#previous?.tokenType === t.LeftBrace) gap = 'line';
    this.#out += gap === 'blank' ? `\n\n${indent}` : gap === 'line' ? `\n${indent}` : gap === 'space' ? ' ' : '';
    this.#out += textOf(token, indent);
    this.#previous = token;
  }
}

function textOf({ tokenType, image }: IToken, indent: string): string {
  if (tokenType !== t.Comment && tokenType !== t.Annotation) return image;
  const lines = image.split(/\r\n?|\n/);
  if (tokenType === t.Annotation) {
    const inside = image.slice(2, -1).trim();
    return image.startsWith('@{') && lines.length === 1 && inside !== '' ? `@{ ${inside} }` : lines.join('\n');
  }
  // Only a comment with a margin of stars is known to survive a change of indentation.
  const starred = lines.slice(1).every((line) => line.trimStart().startsWith('*'));
  return lines.map((line, at) => (at > 0 && starred ? `${indent} ${line.trim()}` : line.trimEnd())).join('\n');
}
