import type { Item } from '../../../../compiler/emit/report/chart/items.js';

/** A diagram as one line for each row, indented by its frames. */
export function outline(items: readonly Item[]): string[] {
  return items.flatMap((item) => {
    if (item.kind === 'frame') {
      return item.sections.flatMap(({ keyword, caption, items }) => [
        `${keyword} ${caption}`.trim(),
        ...outline(items).map((line) => `  ${line}`),
      ]);
    }
    if (item.kind !== 'arrow') return item.text;
    const { from, targets, text, aside, windows, notes, fate } = item;
    const ends = `${from}>${targets.map(({ role }) => role).join()}`;
    return [ends, text, aside, windows?.join('|'), ...notes, fate].filter(Boolean).join(' ');
  });
}
