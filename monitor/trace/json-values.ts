import { LONGEST_LINE } from './lines.js';

/**
 * Cuts JSON that comes in pieces into its entries: the items of arrays, or objects that follow each other. It only finds
 * their ends, so an array of any length takes no more memory than its largest entry.
 */
export class JsonValues {
  /** Whether entries have shared a line. Each is counted as a line of its own, so that its number identifies it. */
  hasSharedLine = false;
  #line = 1;
  #lineIsEmpty = true;
  #afterReturn = false;
  #openArrays = 0;
  /** What is being read. Anything but an object is a mistake, which is passed on to be reported. */
  #reading: 'object' | 'other' | undefined;
  #startLine = 0;
  /** What earlier pieces had of this entry. Undefined if it is too long. */
  #partial: string | undefined = '';
  #openBraces = 0;
  #inString = false;
  #afterBackslash = false;

  /** `onEntry` gets the line on which an entry starts, and no text if it is too long. */
  constructor(private readonly onEntry: (text: string | undefined, line: number) => void) {}

  get count(): number {
    return this.#lineIsEmpty ? this.#line - 1 : this.#line;
  }

  /** Whether an array was left open between two entries. */
  get isCutShort(): boolean {
    return this.#openArrays > 0;
  }

  write(piece: string): void {
    let start = 0;
    for (let index = 0; index < piece.length; index++) {
      const char = piece[index]!;
      const isBreak = char === '\n' || char === '\r';
      if (this.#reading === 'other' && (isBreak || (!this.#inString && ',]{'.includes(char))))
        this.#give(piece.slice(start, index));
      if (!this.#reading && this.#begins(char)) start = index;
      if (this.#reading && this.#closes(char, isBreak)) this.#give(piece.slice(start, index + 1));
      if (char === '\r' || (char === '\n' && !this.#afterReturn)) this.#line++;
      this.#afterReturn = char === '\r';
      this.#lineIsEmpty = isBreak;
    }
    if (this.#reading) this.#extend(piece.slice(start));
  }

  end(): void {
    if (!this.#reading) return;
    // The entry shows that the text was cut.
    this.#openArrays = 0;
    this.#give('');
  }

  /** Takes a character between entries, and says whether it is the first of one. */
  #begins(char: string): boolean {
    if (char === '[') this.#openArrays++;
    else if (char === ']' && this.#openArrays > 0) this.#openArrays--;
    else if (char !== ',' && char.trim() !== '') {
      if (this.#line === this.#startLine) [this.#line, this.hasSharedLine] = [this.#line + 1, true];
      this.#startLine = this.#line;
      this.#reading = char === '{' ? 'object' : 'other';
    }
    return this.#reading !== undefined;
  }

  /** Takes a character of an entry, and says whether it is the last of an object. */
  #closes(char: string, isBreak: boolean): boolean {
    // No string has a line break, so a lost quotation mark spoils only its own line.
    if (isBreak) this.#inString = this.#afterBackslash = false;
    else if (this.#afterBackslash) this.#afterBackslash = false;
    else if (char === '"') this.#inString = !this.#inString;
    else if (this.#inString) this.#afterBackslash = char === '\\';
    else if (char === '{') this.#openBraces++;
    else if (char === '}' && this.#reading === 'object') return --this.#openBraces === 0;
    return false;
  }

  #give(rest: string): void {
    this.#extend(rest);
    const text = this.#partial;
    this.#partial = '';
    this.#reading = undefined;
    this.#inString = this.#afterBackslash = false;
    this.onEntry(text, this.#startLine);
  }

  #extend(text: string): void {
    if (this.#partial === undefined) return;
    this.#partial = this.#partial.length + text.length > LONGEST_LINE ? undefined : this.#partial + text;
  }
}
