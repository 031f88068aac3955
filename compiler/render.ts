import type { Diagnostic, Span } from './diagnostics.js';

export interface RenderOptions {
  /** Use ANSI colours. */
  readonly color?: boolean;
}

const EXCERPT_WIDTH = 120;
const STYLES = { error: '1;31', warning: '1;33', frame: '36', strong: '1' };

/** Draws each diagnostic with an excerpt from its file in `sources`. There is no final line break. */
export function renderDiagnostics(
  diagnostics: readonly Diagnostic[],
  sources: ReadonlyMap<string, string>,
  { color = false }: RenderOptions = {},
): string {
  const paint = (style: keyof typeof STYLES, text: string): string =>
    color ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
  const lines = new Map<string, string[] | undefined>();

  function draw(diagnostic: Diagnostic): string {
    const { severity, code, message, file, line, help, related = [], run = [] } = diagnostic;
    if (!lines.has(file))
      lines.set(
        file,
        sources
          .get(file)
          ?.replace(/^\ufeff/, '')
          .split(/\r\n?|\n/),
      );
    const text = lines.get(file)?.[line - 1];
    const margin = ' '.repeat(String(line).length);
    const note = (content: string): string => `${margin} ${paint('frame', '=')} ${printable(content)}`;
    const out = [
      `${paint(severity, `${severity}[${code}]`)}: ${paint('strong', printable(message))}`,
      `${margin} ${paint('frame', '┌─')} ${printable(place(diagnostic))}`,
    ];
    if (text !== undefined) {
      const [before, marked, after] = excerpt(text, diagnostic);
      out.push(
        `${paint('frame', `${line} │`)} ${before}${marked}${after}`.trimEnd(),
        `${margin} ${paint('frame', '│')} ${' '.repeat(width(before))}${paint(severity, '^'.repeat(width(marked) || 1))}`,
      );
    }
    for (const other of related) out.push(note(`${other.message}, at ${place(other.span)}`));
    if (run.length > 0) out.push(note('a run that shows it:'));
    for (const step of run) out.push(`${margin}     ${printable(step)}`);
    if (help) out.push(note(`help: ${help}`));
    return out.join('\n');
  }

  return diagnostics.map(draw).join('\n\n');
}

const place = ({ file, line, column }: Span): string => `${file}:${line}:${column}`;

/** The user's text must not drive the terminal. */
const printable = (text: string): string =>
  text.replaceAll('\t', '    ').replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '\ufffd');

/** The line before, in and after the span, cut down to a window if it is long. */
function excerpt(text: string, { line, column, endLine, endColumn }: Span): [string, string, string] {
  const start = column - 1;
  const end = endLine === line ? endColumn - 1 : Math.max(start, text.trimEnd().length);
  const from = end > EXCERPT_WIDTH ? Math.max(0, start - EXCERPT_WIDTH / 3) : 0;
  const to = from + EXCERPT_WIDTH;
  const before = (from > 0 ? '…' : '') + text.slice(from, start);
  const after = text.slice(end, to) + (text.length > to ? '…' : '');
  return [printable(before), printable(text.slice(start, Math.min(end, to))), printable(after)];
}

const WIDE = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60\p{Emoji_Presentation}]/gu;

/** In terminal cells. */
const width = (text: string): number => [...text.replace(/\p{M}/gu, '').replace(WIDE, '..')].length;
