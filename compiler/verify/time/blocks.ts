import { ensure } from '../../collections.js';
import type { Block, CrashHandler, Message, Parallel, Scope, Try } from '../../resolve/global.js';
import { labelText, listed } from '../words.js';
import { messagesIn, rolesIn, timedEnds } from './contents.js';
import { Cut, type Stay } from './cut.js';
import { copy, latest, type Point, type Timeline } from './timeline.js';
import type { Variable } from './zone.js';

/** Where the runs through a block get to. */
export interface Flow {
  readonly end?: Point;
  /** The loops that never end. */
  readonly endless: readonly Stay[];
}

/** A reset in one of a role's parallel branches, inside a block that can be cut short. A cut cannot tell if it ran. */
export interface TornReset {
  readonly message: Message;
  readonly role: string;
  readonly clock: string;
  readonly saved: Variable;
  readonly point: Point;
}

export interface BlockLowering {
  readonly timeline: Timeline;
  readonly prompt: boolean;
  /** How many statements are open, which keeps the variables of nested blocks apart. */
  readonly depth: number;
  /** Of the open blocks, outermost first. */
  readonly cuts: Cut[];
  readonly tornResets: TornReset[];
  block(block: Block, from: Point): Flow;
  timeMattersAfter(block: Block): boolean;
}

/** Branches share no clock that one of them resets, so they can be taken one after another from the same instant. */
export function lowerParallel(lowering: BlockLowering, { branches }: Parallel, from: Point): Flow {
  const { timeline, depth } = lowering;
  const rolesOf = branches.map(({ body }) => [...rolesIn(body)]);
  const counts = new Map<string, { branches: number }>();
  for (const role of rolesOf.flat()) ensure(counts, role, () => ({ branches: 0 })).branches++;
  const isShared = (role: string): boolean => counts.get(role)!.branches > 1;
  const shared = [...counts.keys()].filter(isShared);
  const forked = (role: string): Variable => timeline.variable(`forked ${depth} ${role}`);
  const joined = (role: string): Variable => timeline.variable(`joined ${depth} ${role}`);

  let point = timeline.steps(
    from,
    shared.map((role) => copy(timeline.cursor(role), [forked(role), joined(role)])),
  );
  const endless: Stay[] = [];
  let busy: string[] | undefined;
  for (const [index, { body }] of branches.entries()) {
    const roles = rolesOf[index]!.filter(isShared);
    const start = timeline.steps(
      point,
      roles.map((role) => copy(forked(role), [timeline.cursor(role), timeline.interrupted(role)])),
    );
    const flow = lowering.block(body, start);
    if (flow.end !== undefined) endless.push(...flow.endless);
    else busy = [...(busy ?? []), ...flow.endless.flatMap((loop) => loop.busy)];
    const end = flow.end ?? timeline.join(flow.endless.map((loop) => loop.point));
    point = timeline.steps(
      end,
      roles.map((role) => latest([joined(role), timeline.cursor(role)], [joined(role)])),
    );
  }
  point = timeline.steps(
    point,
    shared.map((role) => copy(joined(role), [timeline.cursor(role)])),
  );

  for (const cut of lowering.cuts) {
    for (const { role, timing, message } of timedEnds(branches.flatMap(({ body }) => messagesIn(body)))) {
      for (const clock of isShared(role) ? (timing.resets ?? []) : []) {
        lowering.tornResets.push({ message, role, clock, saved: cut.savedClock(role, clock), point });
      }
    }
  }
  return busy ? { endless: [...endless, { point, busy }] } : { end: point, endless };
}

export function lowerScope(lowering: BlockLowering, scope: Scope, from: Point): Flow {
  const { timeline } = lowering;
  if (scope.interrupts.length === 0 || !lowering.timeMattersAfter(scope.body)) return lowering.block(scope.body, from);

  const cut = new Cut(timeline, lowering.depth, scope.roles, [scope.body]);
  const { end, endless, loops } = lowerCuttable(lowering, cut, scope.body, from);
  const causes = scope.interrupts.map(({ by, label }) => ({
    by: [by],
    text: scope.escape ? `${by} exits the loop` : `${by} interrupts with ${labelText(label)}`,
  }));
  const ends = [
    ...(end === undefined ? [] : [end, cut.leave(end, causes, { finished: scope.roles })]),
    ...loops.map((stay) => cut.leave(stay.point, causes, { finished: outside(cut, stay) })),
    ...endless.map((stay) => cut.leave(idle(cut, stay), causes)),
  ];
  return { end: timeline.join(ends), endless: [] };
}

/** A handler takes over from the body, or from a handler for fewer crashes. Survivors leave the block together. */
export function lowerTry(lowering: BlockLowering, { roles, body, handlers }: Try, from: Point): Flow {
  const { timeline } = lowering;
  if (!lowering.timeMattersAfter(body)) return lowering.block(body, from);

  const levels: Pick<CrashHandler, 'crashed' | 'body'>[] = [{ crashed: [], body }, ...handlers];
  levels.sort((a, b) => a.crashed.length - b.crashed.length);
  const cut = new Cut(
    timeline,
    lowering.depth,
    roles,
    levels.map((level) => level.body),
  );
  const abandoned: { crashed: readonly string[]; point: Point }[] = [];
  const ends: Point[] = [];
  const endless: Stay[] = [];

  for (const { crashed, body } of levels) {
    const earlier = abandoned.filter((level) => level.crashed.every((role) => crashed.includes(role)));
    const news = [{ by: roles, text: `the others learn that ${listed(crashed)} crashed` }];
    const start =
      crashed.length === 0 ? from : cut.leave(timeline.join(earlier.map(({ point }) => point)), news, { crashed });
    const flow = lowerCuttable(lowering, cut, body, start);
    endless.push(...flow.endless);
    const unfinished = [...flow.loops, ...flow.endless].map((stay) => idle(cut, stay));
    if (flow.end !== undefined) {
      const survivors = roles.filter((role) => !crashed.includes(role));
      const cursors = survivors.map((role) => timeline.cursor(role));
      const allDone = timeline.variable('all done');
      const waiting = timeline.step(
        flow.end,
        latest(cursors.length > 0 ? cursors : roles.map((role) => timeline.cursor(role)), [allDone]),
      );
      ends.push(timeline.step(waiting, copy(allDone, cursors)));
      // A role that has done its part waits for the others, and nothing bounds how long a crash takes to be noticed.
      const until = lowering.prompt ? allDone : undefined;
      unfinished.push(survivors.reduce((point, role) => cut.mayLeave(point, role, until), waiting));
    }
    abandoned.push({ crashed, point: timeline.join(unfinished) });
  }
  return { end: ends.length > 0 ? timeline.join(ends) : undefined, endless };
}

function lowerCuttable(lowering: BlockLowering, cut: Cut, body: Block, from: Point): Flow & { loops: Stay[] } {
  lowering.cuts.push(cut);
  const flow = lowering.block(body, cut.enter(from));
  lowering.cuts.pop();
  return { ...flow, loops: cut.loops.splice(0) };
}

const outside = ({ roles }: Cut, { busy }: Stay): string[] => [...roles].filter((role) => !busy.includes(role));

/** The roles outside the loop wait for the cut, however long it takes. */
function idle(cut: Cut, stay: Stay): Point {
  return outside(cut, stay).reduce((point, role) => cut.mayLeave(point, role), stay.point);
}
