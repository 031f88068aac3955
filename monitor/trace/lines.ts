/** Characters in one line of a log. */
export const LONGEST_LINE = 8_000_000;

/** Cuts text that comes in pieces into lines, which end with LF, CRLF or CR. */
export class Lines {
  /** The number of the line that was given last. */
  count = 0;
  /** The start of a line that is not over yet. Undefined while the rest of an overlong line is passed over. */
  #partial: string | undefined = '';
  #afterReturn = false;

  /** `onLine` gets no text for a line that is too long. */
  constructor(private readonly onLine: (text: string | undefined, line: number) => void) {}

  write(piece: string): void {
    if (piece === '') return;
    let text = this.#afterReturn && piece.startsWith('\n') ? piece.slice(1) : piece;
    this.#afterReturn = piece.endsWith('\r');
    if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
    let start = 0;
    for (let end; (end = text.indexOf('\n', start)) >= 0; start = end + 1) {
      this.#extend(text.slice(start, end));
      if (this.#partial !== undefined) this.onLine(this.#partial, ++this.count);
      this.#partial = '';
    }
    this.#extend(text.slice(start));
  }

  end(): void {
    if (this.#partial) this.write('\n');
  }

  #extend(text: string): void {
    if (this.#partial === undefined) return;
    this.#partial = this.#partial.length + text.length > LONGEST_LINE ? undefined : this.#partial + text;
    if (this.#partial === undefined) this.onLine(undefined, ++this.count);
  }
}
