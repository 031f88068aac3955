import type { Span } from '../diagnostics.js';

/** Offsets into a source text. The end is exclusive. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

/** A file's text, with the means to turn offsets into lines and columns. */
export class Source {
  readonly text: string;
  readonly #lineStarts = [0];

  constructor(
    readonly file: string,
    text: string,
  ) {
    this.text = text.startsWith('\ufeff') ? text.slice(1) : text;
    const lineBreak = /\r\n?|\n/g;
    while (lineBreak.test(this.text)) this.#lineStarts.push(lineBreak.lastIndex);
  }

  span({ start, end }: Range): Span {
    const line = this.lineOf(start);
    const endLine = this.lineOf(end);
    return {
      file: this.file,
      line,
      column: start - this.#lineStarts[line - 1]! + 1,
      endLine,
      endColumn: end - this.#lineStarts[endLine - 1]! + 1,
    };
  }

  lineOf(offset: number): number {
    let low = 0;
    let high = this.#lineStarts.length;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if (this.#lineStarts[middle]! <= offset) low = middle;
      else high = middle;
    }
    return low + 1;
  }

  slice({ start, end }: Range): string {
    return this.text.slice(start, end);
  }
}
