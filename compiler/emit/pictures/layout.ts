import * as dagre from '@dagrejs/dagre';
import type { Arrow, Figure } from './figure.js';
import { largest, LINE_HEIGHT, shortened, textWidth } from './measure.js';

export interface Point {
  x: number;
  y: number;
}

export interface Size {
  width: number;
  height: number;
}

/** The point is the centre. */
export interface Box extends Point, Size {}

export interface Layout extends Size {
  /** For each vertex. */
  readonly boxes: readonly Box[];
  readonly routes: readonly Route[];
}

export interface Route {
  readonly arrow: Arrow;
  /** The bends between the two ends. */
  readonly via: readonly Point[];
  readonly label: Box;
}

/** The part of dagre that we use. Its own declarations do not resolve under Node's rules for modules. */
interface Dagre {
  Graph: new (options: { multigraph: true }) => {
    setGraph(options: object): void;
    setNode(name: string, box: Box): void;
    setEdge(from: string, to: string, label: object, name: string): void;
  };
  layout(graph: object): void;
}

/** Dagre recurses along paths, so a larger graph could overflow the stack. A ladder counts as one. */
const MOST_NODES = 1500;

export class TooLargeToDraw extends Error {}

const START_HEIGHT = 24;
const MARGIN = 4;
const SHORTEST_LADDER = 8;

/** Places one region from top to bottom, given the size of each vertex. Room for the start mark is left on top. */
export function layOut(figure: Figure, sizes: readonly Size[]): Layout {
  const boxes = sizes.map((size) => ({ ...size, x: 0, y: 0 }));
  const ladders = laddersOf(figure).map((rungs) => ladder(rungs, boxes));
  const groupOf = new Map(ladders.flatMap(({ members }) => members.map((member) => [member, members[0]!])));
  const nameOf = (vertex: number): string => `v${groupOf.get(vertex) ?? vertex}`;
  const rungs = new Set(ladders.flatMap(({ routes }) => routes.map(({ arrow }) => arrow)));

  const nodes = boxes.length - rungs.size;
  if (nodes > MOST_NODES) {
    throw new TooLargeToDraw(`a machine has ${nodes} states to arrange in one region, and the limit is ${MOST_NODES}`);
  }

  const library = dagre as unknown as Dagre;
  const graph = new library.Graph({ multigraph: true });
  graph.setGraph({ nodesep: 28, edgesep: 14, ranksep: figure.arrows.length < boxes.length ? 30 : 48 });
  for (const [vertex, box] of boxes.entries()) if (!groupOf.has(vertex)) graph.setNode(nameOf(vertex), box);
  for (const { members, frame } of ladders) graph.setNode(nameOf(members[0]!), frame);
  const edges = figure.arrows
    .filter((arrow) => !rungs.has(arrow))
    .map((arrow, index) => {
      const label = { ...labelSize(arrow), x: 0, y: 0, labelpos: 'c', points: [] as Point[] };
      graph.setEdge(nameOf(arrow.from), nameOf(arrow.to), label, `e${index}`);
      return { arrow, label };
    });
  if (boxes.length > 0) library.layout(graph);

  // A route runs straight down through each rank, and crosses over only in between, where it can hit no label.
  const rankHeights = new Map<number, number>();
  const ranked = [...boxes.filter((_, vertex) => !groupOf.has(vertex)), ...ladders.map(({ frame }) => frame)];
  for (const { y, height } of [...ranked, ...edges.map(({ label }) => label)]) {
    rankHeights.set(y, Math.max(height, rankHeights.get(y) ?? 0));
  }
  const routes: Route[] = edges.map(({ arrow, label: { x, y, width, height, points } }) => {
    if (arrow.from === arrow.to) return selfLoop(arrow, boxes[arrow.from]!, { x, y, width, height });
    const heading = Math.sign(points.at(-1)!.y - points[0]!.y);
    const via = points.slice(1, -1).flatMap((point) => {
      const half = (heading * ((rankHeights.get(point.y) ?? 0) + 8)) / 2;
      return [-half, half].map((offset) => ({ x: point.x, y: point.y + offset }));
    });
    return { arrow, via, label: { width, height, ...(width > 0 ? { x, y } : via[0]!) } };
  });
  for (const { members, frame, routes: inner } of ladders) {
    const parts = [...members.map((member) => boxes[member]!), ...inner.map(({ label }) => label)];
    move(parts, frame.x, frame.y - frame.height / 2);
  }
  return cropped(boxes, [...routes, ...ladders.flatMap((each) => each.routes)]);
}

function labelSize({ lines }: Arrow): Size {
  if (lines.length === 0) return { width: 0, height: 0 };
  const width = largest(lines.map(({ text }) => textWidth(shortened(text))));
  return { width: width + 10, height: lines.length * LINE_HEIGHT + 4 };
}

/** Dagre keeps room for the label to the right of the state. A block's own end loops above its interrupts. */
function selfLoop(arrow: Arrow, state: Box, label: Box): Route {
  const side = state.x + state.width / 2;
  const middle = state.y + (arrow.lines.length === 0 ? -22 : arrow.interrupt ? 22 : 0);
  const bend = (x: number, y: number): Point => ({ x: side + x, y: middle + y });
  const via = [bend(10, -17), bend(27, -9), bend(27, 9), bend(10, 17)];
  return { arrow, via, label: { ...label, x: side + 28 + label.width / 2, y: middle } };
}

/** Long stretches without a fork or a join. Each goes to dagre as one node, which is far quicker and less tall. */
function laddersOf({ vertices, arrows }: Figure): Arrow[][] {
  const entering = vertices.map((_, index) => Number(index === 0));
  const leaving = vertices.map((): Arrow[] => []);
  for (const arrow of arrows) {
    entering[arrow.to]!++;
    leaving[arrow.from]!.push(arrow);
  }
  const isPlain = (vertex: number): boolean =>
    vertices[vertex]!.kind === 'action' && entering[vertex] === 1 && leaving[vertex]!.length === 1;
  const rungs = new Map(arrows.filter(({ from, to }) => isPlain(from) && isPlain(to)).map((rung) => [rung.from, rung]));
  const inner = new Set([...rungs.values()].map(({ to }) => to));
  return [...rungs.values()]
    .filter(({ from }) => !inner.has(from))
    .map((first) => {
      const chain = [first];
      for (let next; (next = rungs.get(chain.at(-1)!.to));) chain.push(next);
      return chain;
    })
    .filter((chain) => chain.length >= SHORTEST_LADDER);
}

/** Stacks the states below (0, 0), with the labels beside the arrows. */
function ladder(rungs: readonly Arrow[], boxes: readonly Box[]): { members: number[]; frame: Box; routes: Route[] } {
  const top = boxes[rungs[0]!.from]!;
  top.y = top.height / 2;
  const routes = rungs.map((arrow) => {
    const [from, to, size] = [boxes[arrow.from]!, boxes[arrow.to]!, labelSize(arrow)];
    to.y = from.y + from.height + size.height - 2;
    return { arrow, via: [], label: { ...size, x: 10 + size.width / 2, y: (from.y + to.y) / 2 } };
  });
  const width = 2 * (10 + largest(routes.map(({ label }) => label.width)));
  const height = boxes[rungs.at(-1)!.to]!.y + top.y;
  return { members: [rungs[0]!.from, ...rungs.map(({ to }) => to)], frame: { x: 0, y: 0, width, height }, routes };
}

function cropped(boxes: readonly Box[], routes: readonly Route[]): Layout {
  const parts: (Point & Partial<Size>)[] = [...boxes, ...routes.flatMap(({ via, label }) => [...via, label])];
  const reach = (axis: keyof Point, size: keyof Size, sign: number): number =>
    parts.reduce((most, part) => Math.max(most, sign * part[axis] + (part[size] ?? 0) / 2), -Infinity);
  if (parts.length === 0) return { width: 0, height: 0, boxes, routes };
  move(parts, reach('x', 'width', -1) + MARGIN, reach('y', 'height', -1) + START_HEIGHT);
  return { width: reach('x', 'width', 1) + MARGIN, height: reach('y', 'height', 1) + MARGIN, boxes, routes };
}

function move(points: readonly Point[], right: number, down: number): void {
  for (const point of points) {
    point.x += right;
    point.y += down;
  }
}
