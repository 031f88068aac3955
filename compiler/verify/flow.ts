import { isEndless, type Outline, type Part } from '../project/outline.js';
import type { Message, Statement } from '../resolve/global.js';

/** A place in the global protocol's control-flow graph: just before a statement, or at the end of a block. */
export interface Point {
  readonly id: number;
  /** Absent at the end of a block or of the protocol. */
  readonly part?: Part;
  readonly next: Point[];
  /** For a `par`, scope or `try`: where each of its blocks starts. Their ends lead to `next`. */
  readonly inner?: readonly Point[];
  /** The `par`, scope or `try` that ends here. */
  readonly closes?: Statement;
  /** For a loop that never ends: where the roles that are not in it carry on. */
  readonly beyond?: Point;
}

/** All points, in the order of the text. `continue` and `checkpoint` have none. */
export function flowOf(body: Outline): Point[] {
  const points: Point[] = [];
  const heads = new Map<number, Point>();
  let count = 0;
  const point = (fields: Omit<Point, 'id'>): Point => ({ id: count++, ...fields });

  const block = ({ parts }: Outline, next: Point): Point =>
    parts.reduceRight((after, part) => enter(part, after), next);
  const blocks = (part: Part, next: Point): Point[] =>
    part.blocks
      .toReversed()
      .map((inner) => block(inner, next))
      .reverse();

  function enter(part: Part, next: Point): Point {
    const { statement } = part;
    if (statement.kind === 'checkpoint') return next;
    if (statement.kind === 'continue') return heads.get(statement.target)!;
    let entry: Point;
    if (statement.kind === 'rec') {
      entry = point({ part, next: [], beyond: isEndless(part) ? next : undefined });
      heads.set(statement.id, entry);
      entry.next.push(block(part.blocks[0]!, next));
    } else if (statement.kind === 'choice') {
      entry = point({ part, next: blocks(part, next) });
    } else {
      const inner = part.blocks.length > 0 ? blocks(part, point({ closes: statement, next: [next] })) : undefined;
      entry = point({ part, next: [next], inner });
    }
    points.push(entry);
    return entry;
  }

  block(body, point({ next: [] }));
  return points.reverse();
}

export const successors = ({ inner = [], next, beyond }: Point): Point[] => [
  ...inner,
  ...next,
  ...(beyond ? [beyond] : []),
];

/** The messages on a shortest way through the text from one point to another. */
export function shortestPathTo(start: Point, goal: Point): Message[] {
  const before = new Map<Point, Point | undefined>([[start, undefined]]);
  for (const point of before.keys()) {
    if (point === goal) break;
    for (const next of successors(point)) {
      if (!before.has(next)) before.set(next, point);
    }
  }
  const messages: Message[] = [];
  for (let point = before.get(goal); point; point = before.get(point)) {
    const statement = point.part?.statement;
    if (statement?.kind === 'message' || statement?.kind === 'connect') messages.push(statement);
  }
  return messages.reverse();
}
