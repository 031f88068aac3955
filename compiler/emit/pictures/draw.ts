import type { Figure, Vertex } from './figure.js';
import { layOut, type Box, type Point, type Route, type Size } from './layout.js';
import { element, type Markup } from './markup.js';
import { largest, LINE_HEIGHT, shortened, textWidth } from './measure.js';

/** Its top left corner is at (0, 0). */
export interface Drawing extends Size {
  readonly markup: readonly Markup[];
}

const STATE_HEIGHT = 24;
const TITLE_HEIGHT = 26;
const PADDING = 12;
const BEND_RADIUS = 20;
const WIDEST_ROW = 760;

/** Each state's element has its name in `data-state`. The classes are those of `style.ts`. */
export function drawFigure(figure: Figure): Drawing {
  const shapes = figure.vertices.map((vertex) => (vertex.title === undefined ? drawState(vertex) : drawBlock(vertex)));
  const { width, height, boxes, routes } = layOut(
    figure,
    shapes.map(({ width, height }) => ({ width, height })),
  );
  const markup = [
    ...boxes.slice(0, 1).map(drawStart),
    ...routes.map((route) => drawArrow(route, boxes[route.arrow.from]!, boxes[route.arrow.to]!)),
    ...shapes.map((shape, index) => {
      const [{ x, y }, { name, kind }] = [boxes[index]!, figure.vertices[index]!];
      return placed(shape, x - shape.width / 2, y - shape.height / 2, { class: `state ${kind}`, 'data-state': name });
    }),
    ...routes.filter(({ arrow }) => arrow.lines.length > 0).map(drawLabel),
  ];
  return { width, height, markup };
}

export function placed({ markup }: Drawing, x: number, y: number, attributes: Markup['attributes'] = {}): Markup {
  return element('g', { ...attributes, transform: `translate(${pair({ x, y })})` }, markup);
}

/** Puts drawings side by side, and starts a new row where one would grow too wide. Each row is filled. */
export function inRows<T extends Size>(cells: readonly T[], widest: number): Size & { cells: (T & Point)[] } {
  const rows: T[][] = [];
  let filled = Infinity;
  for (const cell of cells) {
    if (filled + cell.width > widest) {
      rows.push([]);
      filled = 0;
    }
    rows.at(-1)!.push(cell);
    filled += cell.width;
  }
  const widthOf = (row: readonly T[]): number => row.reduce((sum, cell) => sum + cell.width, 0);
  const width = largest(rows.map(widthOf));
  const spread: (T & Point)[] = [];
  let y = 0;
  for (const row of rows) {
    const [height, slack] = [largest(row.map((cell) => cell.height)), (width - widthOf(row)) / row.length];
    let x = 0;
    for (const cell of row) {
      spread.push({ ...cell, x, y, width: cell.width + slack, height });
      x += cell.width + slack;
    }
    y += height;
  }
  return { cells: spread, width, height: y };
}

function drawState({ name, kind }: Vertex): Drawing {
  const [width, height] = [Math.max(STATE_HEIGHT, textWidth(name) + 8), STATE_HEIGHT];
  const ring = (inset: number): Markup =>
    element('rect', {
      x: inset,
      y: inset,
      width: width - 2 * inset,
      height: height - 2 * inset,
      rx: height / 2 - inset,
    });
  const label = element('text', { x: width / 2, y: height / 2 + 3.5 }, [name]);
  return { width, height, markup: [ring(0), ...(kind === 'end' ? [ring(2.5)] : []), label] };
}

function drawBlock({ title = '', parts }: Vertex): Drawing {
  const cells = parts.map(({ caption = '', figure }) => {
    const drawing = drawFigure(figure);
    const top = caption ? LINE_HEIGHT + PADDING : PADDING / 2;
    const inner = Math.max(drawing.width, textWidth(caption), parts.length === 1 ? textWidth(title) : 0);
    return { drawing, caption, top, width: inner + 2 * PADDING, height: top + drawing.height + PADDING };
  });
  const grid = inRows(cells, WIDEST_ROW);
  const [width, height] = [grid.width, TITLE_HEIGHT + grid.height];
  const inside = grid.cells.flatMap(({ drawing, caption, top, x, ...cell }) => {
    const y = TITLE_HEIGHT + cell.y;
    const borders = [
      x > 0 ? `M${pair({ x, y })}v${round(cell.height)}` : '',
      x === 0 && cell.y > 0 ? `M0,${y}h${width}` : '',
    ].join('');
    return [
      ...(borders ? [element('path', { class: 'divider', d: borders })] : []),
      ...(caption ? [element('text', { class: 'caption', x: x + PADDING, y: y + LINE_HEIGHT + 3 }, [caption])] : []),
      placed(drawing, x + (cell.width - drawing.width) / 2, y + top),
    ];
  });
  const frame = [
    element('rect', { class: 'outline', width, height, rx: 9 }),
    element('path', { class: 'rule', d: `M0,${TITLE_HEIGHT}h${width}` }),
    element('text', { class: 'title', x: PADDING, y: 17 }, [title]),
  ];
  return { width, height, markup: [...frame, ...inside] };
}

function drawStart({ x, y, height }: Box): Markup {
  const [dot, tip] = [y - height / 2 - 19, y - height / 2 - 1];
  return element('g', { class: 'arrow' }, [
    element('circle', { class: 'tip', cx: round(x), cy: round(dot), r: 3.5 }),
    ...curve([dot, tip].map((at) => ({ x, y: at }))),
  ]);
}

function drawArrow({ arrow, via }: Route, from: Box, to: Box): Markup {
  const points = [borderOf(from, via[0] ?? to), ...via, borderOf(to, via.at(-1) ?? from)];
  return element('g', { class: arrow.interrupt ? 'arrow interrupt' : 'arrow' }, curve(points));
}

/** A line with rounded bends, and its head. Heads are shapes, since a marker would not take the line's colour. */
function curve(points: readonly Point[]): Markup[] {
  const [before, tip] = points.slice(-2) as [Point, Point];
  const angle = Math.atan2(tip.y - before.y, tip.x - before.x);
  const back = (length: number, turn: number): string =>
    pair({ x: tip.x - length * Math.cos(angle + turn), y: tip.y - length * Math.sin(angle + turn) });
  const near = (bend: Point, other: Point): string => {
    const share = Math.min(0.5, BEND_RADIUS / Math.hypot(other.x - bend.x, other.y - bend.y));
    return pair({ x: bend.x + (other.x - bend.x) * share, y: bend.y + (other.y - bend.y) * share });
  };
  const bends = points
    .slice(1, -1)
    .map((bend, index) => `L${near(bend, points[index]!)}Q${pair(bend)} ${near(bend, points[index + 2]!)}`);
  return [
    element('path', { class: 'line', d: `M${pair(points[0]!)}${bends.join('')}L${back(5, 0)}` }),
    element('path', { class: 'tip', d: `M${pair(tip)}L${back(8, 0.42)}L${back(8, -0.42)}z` }),
  ];
}

/** Where a line that comes from `other` meets the box: a state is round, and a block is met head on. */
function borderOf({ x, y, width, height }: Box, other: Point): Point {
  const [across, down] = [width / 2 + 1, height / 2 + 1];
  if (height > STATE_HEIGHT) {
    const clamp = (offset: number, most: number): number => Math.max(-most, Math.min(most, offset));
    const inset = Math.abs(other.y - y) > down ? PADDING : 0;
    return { x: x + clamp(other.x - x, across - inset), y: y + clamp(other.y - y, down) };
  }
  const scale = 1 / Math.hypot((other.x - x) / across, (other.y - y) / down);
  return { x: x + (other.x - x) * scale, y: y + (other.y - y) * scale };
}

function drawLabel({ arrow, label: { x, y, width, height } }: Route): Markup {
  const lines = arrow.lines.map(({ text, tone }, index) => {
    const shown = shortened(text);
    const tooltip = shown === text ? [] : [element('title', {}, [text])];
    return element('text', { class: tone, x: width / 2, y: (index + 1) * LINE_HEIGHT - 2 }, [shown, ...tooltip]);
  });
  const markup = [element('rect', { width, height, rx: 5 }), ...lines];
  return placed({ width, height, markup }, x - width / 2, y - height / 2, { class: 'label' });
}

const round = (value: number): number => Math.round(value * 10) / 10;

const pair = ({ x, y }: Point): string => `${round(x)},${round(y)}`;
