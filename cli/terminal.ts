import { styleText } from 'node:util';

export interface Output {
  write(text: string): unknown;
  readonly isTTY?: boolean;
  readonly columns?: number;
}

/** What a command may use of its process. */
export interface Streams {
  readonly stdin: NodeJS.ReadableStream;
  readonly stdout: Output;
  readonly stderr: Output;
  readonly env: Readonly<Record<string, string | undefined>>;
}

const PROGRESS_EVERY_MS = 200;
const CLEAR_LINE = '\r\x1b[K';

/** Results go to standard output and messages to standard error. */
export class Terminal {
  /** Starts at the present, so a quick command shows no progress at all. */
  #progressDrawn = Date.now();
  #showsProgress = false;

  constructor(readonly streams: Streams) {}

  get columns(): number {
    return this.streams.stdout.columns || 100;
  }

  hasColour(stream: 'stdout' | 'stderr'): boolean {
    const { NO_COLOR, FORCE_COLOR } = this.streams.env;
    if (NO_COLOR) return false;
    return FORCE_COLOR === undefined ? this.#isScreen(stream) : !['0', 'false'].includes(FORCE_COLOR);
  }

  paint(stream: 'stdout' | 'stderr', style: Parameters<typeof styleText>[0], text: string): string {
    return this.hasColour(stream) ? styleText(style, text, { validateStream: false }) : text;
  }

  /** Writes a result. A final line break is added where there is none. */
  print(text: string): void {
    this.#write(this.streams.stdout, text);
  }

  printJson(value: unknown): void {
    this.print(JSON.stringify(value, undefined, 2));
  }

  /** Writes a message. */
  tell(text: string): void {
    this.#write(this.streams.stderr, text);
  }

  error(message: string, help?: string): void {
    this.tell(`${this.paint('stderr', ['bold', 'red'], 'error')}: ${message}${help ? `\n  = help: ${help}` : ''}`);
  }

  note(message: string): void {
    this.tell(`${this.paint('stderr', ['bold', 'cyan'], 'note')}: ${message}`);
  }

  /** Shows a line that the next one replaces, on a terminal only. It uses no timer, so call it as the work goes. */
  progress(describe: () => string): void {
    if (!this.#isScreen('stderr') || Date.now() - this.#progressDrawn < PROGRESS_EVERY_MS) return;
    const { stderr } = this.streams;
    stderr.write(CLEAR_LINE + describe().slice(0, (stderr.columns || 80) - 1));
    this.#progressDrawn = Date.now();
    this.#showsProgress = true;
  }

  endProgress(): void {
    if (this.#showsProgress) this.streams.stderr.write(CLEAR_LINE);
    this.#showsProgress = false;
  }

  #isScreen(stream: 'stdout' | 'stderr'): boolean {
    return this.streams[stream].isTTY === true && this.streams.env['TERM'] !== 'dumb';
  }

  #write(output: Output, text: string): void {
    this.endProgress();
    output.write(text.endsWith('\n') ? text : `${text}\n`);
  }
}

/** For example `1 error` or `1,200 lines`. */
export function counted(count: number, noun: string): string {
  // `toLocaleString` would load ICU, which slows the start of every command.
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
}
