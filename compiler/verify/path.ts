import type { Message } from '../resolve/global.js';
import type { Point } from './flow.js';

/** The messages on a shortest way through the text from one point to another. */
export function shortestPathTo(start: Point, goal: Point): Message[] {
  const before = new Map<Point, Point | undefined>([[start, undefined]]);
  for (const point of before.keys()) {
    if (point === goal) break;
    for (const next of [...(point.inner ?? []), ...point.next, ...(point.beyond ? [point.beyond] : [])]) {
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
