import { largest, shortened, textWidth } from '../../pictures/measure.js';
import type { Column } from './fold.js';
import { arrowsOf, type Arrow, type Item } from './items.js';

/** Where things stand from left to right, in pixels. The browser stacks the rows. */
export interface Spacing {
  readonly width: number;
  /** Of each column's lifeline. */
  readonly centres: readonly number[];
  readonly columnOf: ReadonlyMap<string, number>;
  /** The chart is wider than its room. */
  readonly scrolls: boolean;
}

/** The columns between which a label is centred. */
interface Label {
  readonly first: number;
  readonly last: number;
  readonly width: number;
}

/** The margin that holds the numbers, and how far each frame stands inside the one around it. */
export const GUTTER = 44;
export const INDENT = 9;

const COMFORTABLE_WIDTH = 620;
const WIDEST_PLAIN_GAP = 340;
const LABEL_PADDING = 36;
const NAME_PADDING = 24;
const LEAST_MARGIN = 40;
/** Each label has a row to itself, so where room is short it may be wider than its arrow. */
const SQUEEZES = [1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4];

/** The loosest spacing that fits into `room`, or else the tightest. */
export function spacingOf(columns: readonly Column[], items: readonly Item[], room: number): Spacing {
  const columnOf = new Map(columns.flatMap(({ roles }, index) => roles.map((role) => [role, index])));
  const halves = columns.map(({ name }) => (textWidth(name) + NAME_PADDING) / 2);
  const labels = arrowsOf(items)
    .map((arrow) => labelOf(arrow, columnOf))
    .sort((a, b) => a.last - a.first - (b.last - b.first));
  const indent = depthOf(items) * INDENT;

  const spaced = (squeeze: number): Spacing => {
    const offsets = offsetsOf(halves, labels, squeeze);
    const reach = (sign: number): number[] =>
      labels.map(({ first, last, width }) => (sign * (offsets[first]! + offsets[last]!) + width) / 2 + INDENT);
    const left = GUTTER + indent + largest([LEAST_MARGIN, halves[0]!, ...reach(-1)]);
    const right = largest([offsets.at(-1)! + Math.max(LEAST_MARGIN, halves.at(-1)!), ...reach(1)]) + indent;
    const width = Math.ceil(left + right);
    return { width, centres: offsets.map((offset) => Math.round(left + offset)), columnOf, scrolls: width > room };
  };
  return spaced(SQUEEZES.find((squeeze) => !spaced(squeeze).scrolls) ?? SQUEEZES.at(-1)!);
}

/** How far each lifeline is from the first. Short arrows come first, since the room that they take helps longer ones. */
function offsetsOf(halves: readonly number[], labels: readonly Label[], squeeze: number): number[] {
  const plain = squeeze * Math.min(WIDEST_PLAIN_GAP, COMFORTABLE_WIDTH / (halves.length - 1));
  const gaps = halves.slice(1).map((half, index) => Math.max(plain, half + halves[index]!));
  for (const { first, last, width } of labels) {
    let lacks = squeeze * (width + LABEL_PADDING);
    for (let index = first; lacks > 0 && index < last; index++) lacks -= gaps[index]!;
    for (let index = first; lacks > 0 && index < last; index++) gaps[index]! += lacks / (last - first);
  }
  const offsets = [0];
  for (const gap of gaps) offsets.push(offsets.at(-1)! + gap);
  return offsets;
}

function labelOf(
  { from, targets, text, aside, fate, notes, windows = ['', ''] }: Arrow,
  columnOf: Spacing['columnOf'],
): Label {
  const ends = [from, ...targets.map(({ role }) => role)].map((role) => columnOf.get(role)!);
  const [first, last] = [Math.min(...ends), Math.max(...ends)];
  const title = [shortened(text), aside, fate === 'violation' && fate].filter(Boolean).join(' ');
  const times = windows.filter(Boolean).map((window) => `[${window}]`);
  const width = largest([title, ...notes.map(shortened), times.join(' ')].map(textWidth));
  // An arrow within a folded column reaches towards the next one, which the family's last member has.
  return { first, last: Math.max(last, first + 1), width };
}

function depthOf(items: readonly Item[]): number {
  const sections = items.flatMap((item) => (item.kind === 'frame' ? item.sections : []));
  return largest(sections.map((section) => 1 + depthOf(section.items)));
}
