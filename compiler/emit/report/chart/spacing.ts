import { largest, shortened, textWidth } from '../../pictures/measure.js';
import type { Column } from './fold.js';
import { arrowsOf, type Arrow, type Item } from './items.js';

/** Where things stand from left to right, in pixels. The browser stacks the rows. */
export interface Spacing {
  readonly width: number;
  /** Of each column's lifeline. */
  readonly centres: readonly number[];
  readonly columnOf: ReadonlyMap<string, number>;
}

/** The margin that holds the numbers, and how far each frame stands inside the one around it. */
export const GUTTER = 44;
export const INDENT = 9;

const COMFORTABLE_WIDTH = 620;
const WIDEST_PLAIN_GAP = 340;
const LABEL_PADDING = 36;
const NAME_PADDING = 26;

/** Sets the lifelines as close as their names and the labels between them allow. */
export function spacingOf(columns: readonly Column[], items: readonly Item[]): Spacing {
  const columnOf = new Map(columns.flatMap(({ roles }, index) => roles.map((role) => [role, index])));
  const halves = columns.map(({ name }) => (textWidth(name) + NAME_PADDING) / 2);
  const plain = Math.min(WIDEST_PLAIN_GAP, COMFORTABLE_WIDTH / (columns.length - 1));
  const gaps = halves.slice(1).map((half, index) => Math.max(plain, half + halves[index]!));

  const spans = arrowsOf(items).map((arrow) => {
    const ends = [arrow.from, ...arrow.targets.map(({ role }) => role)].map((role) => columnOf.get(role)!);
    const [first, last] = [Math.min(...ends), Math.max(...ends)];
    // An arrow within a folded column reaches towards the next one.
    return { first, last: Math.max(last, first + 1), needs: labelWidth(arrow) + LABEL_PADDING };
  });
  for (const { first, last, needs } of spans.sort((a, b) => a.last - a.first - (b.last - b.first))) {
    const lacks = gaps.slice(first, last).reduce((rest, gap) => rest - gap, needs);
    for (let index = first; lacks > 0 && index < last; index++) gaps[index]! += lacks / (last - first);
  }

  const indent = depthOf(items) * INDENT;
  const centres = [GUTTER + indent + Math.max(halves[0]!, 52)];
  for (const gap of gaps) centres.push(centres.at(-1)! + gap);
  const width = centres.at(-1)! + Math.max(halves.at(-1)!, 52) + indent;
  return { width: Math.ceil(width), centres: centres.map(Math.round), columnOf };
}

function labelWidth({ text, notes, windows = ['', ''] }: Arrow): number {
  const times = windows.filter(Boolean).map((window) => `[${window}]`);
  return largest([shortened(text), ...notes.map(shortened), times.join(' ')].map(textWidth));
}

function depthOf(items: readonly Item[]): number {
  const sections = items.flatMap((item) => (item.kind === 'frame' ? item.sections : []));
  return largest(sections.map((section) => 1 + depthOf(section.items)));
}
