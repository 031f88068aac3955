/** Labels are set in a monospaced font, so that their width is known without a browser. */
export const FONT = 'ui-monospace, "SF Mono", "Cascadia Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace';
export const FONT_SIZE = 12;
export const LINE_HEIGHT = 16;

const CHARACTER_WIDTH = 0.61;
const WIDE = /[\p{Script=Han}\p{Script=Hangul}\p{Script=Hiragana}\p{Script=Katakana}\p{Emoji_Presentation}]/gu;
const LONGEST_LINE = 64;

export function textWidth(text: string): number {
  return Math.ceil((text.length + (text.match(WIDE)?.length ?? 0)) * FONT_SIZE * CHARACTER_WIDTH);
}

/** Whoever shortens a text also offers the whole of it as a tooltip. */
export function shortened(text: string): string {
  const characters = [...text];
  return characters.length > LONGEST_LINE ? `${characters.slice(0, LONGEST_LINE - 1).join('')}…` : text;
}

/** Like `Math.max`, for lists too long to spread, and 0 for an empty one. */
export const largest = (values: readonly number[]): number => values.reduce((a, b) => Math.max(a, b), 0);
