import { Malformed, parseEntry, type Entry } from './entry.js';
import { JsonValues } from './json-values.js';
import { Lines } from './lines.js';

/** An array of objects, or of none. A first line such as `[INFO] ready` does not start one. */
const ARRAY = /^\s*(\[\s*\]\s*)*\[([\s[]*\{|\s*\]\s*$)/;
const PRETTY_OBJECT = /^\s*\{[ \t]*[\r\n]\s*"/;
const UNDECIDED = /^([\s[\]]*|\s*\{\s*)$/;
const LONGEST_HEAD = 4096;

export interface LogListener {
  /** Gets nothing for a blank line. */
  entry(entry: Entry | Malformed | undefined, line: number): void;
  note(note: string): void;
}

/** Reads the entries of a log whose text comes in pieces. Its start shows whether it is JSON Lines or other JSON. */
export class LogReader {
  #head = '';
  #cutter: Lines | JsonValues | undefined;

  constructor(private readonly listener: LogListener) {}

  get lines(): number {
    return this.#cutter?.count ?? 0;
  }

  write(piece: string): void {
    if (this.#cutter) return this.#cutter.write(piece);
    this.#head += piece;
    if (this.#head.length >= LONGEST_HEAD || !UNDECIDED.test(this.#head)) this.#begin();
  }

  end(): void {
    const cutter = this.#cutter ?? this.#begin();
    cutter.end();
    if (cutter instanceof Lines) return;
    if (cutter.isCutShort)
      this.listener.entry(new Malformed('the array has no closing `]`, so the log may be cut short'), cutter.count);
    if (cutter.hasSharedLine) this.listener.note('entries that share a line were numbered as if each had its own');
  }

  #begin(): Lines | JsonValues {
    const head = this.#head;
    const isJson = [ARRAY, PRETTY_OBJECT].some((start) => start.test(head.slice(0, LONGEST_HEAD)));
    const [Cutter, unit] = isJson ? [JsonValues, 'entry'] : [Lines, 'line'];
    this.#head = '';
    this.#cutter = new Cutter((text, line) => this.listener.entry(parseEntry(text, line, unit), line));
    this.#cutter.write(head);
    return this.#cutter;
  }
}
