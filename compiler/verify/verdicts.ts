import type { Diagnostics, Span } from '../diagnostics.js';
import { outline, rolesOf } from '../project/outline.js';
import { openingsOf, ownRoles } from '../project/statements.js';
import type { Choice, GlobalProtocol } from '../resolve/global.js';
import { bitsOfNames, meet, type Bits } from './bits.js';
import { flowOf, type Point } from './flow.js';
import { blockText } from './words.js';

/** What holds at a point, on the way from the decision of a race. */
interface News {
  /** The contenders that may not have had a verdict yet. */
  readonly untold: Bits;
  /** The roles that are sure to have heard from the arbiter since, directly or not. */
  readonly informed: Bits;
}

/**
 * The next thing that a contender does, whoever won, is to take a message that can be sent only once the race is decided.
 * So it stands in the race until then, and an opening that it sends later is for a later race.
 */
export function checkVerdicts(global: GlobalProtocol, self: string | undefined, diagnostics: Diagnostics): void {
  if (!global.messages.some(({ opening }) => opening)) return;
  for (const point of flowOf(outline(global.body, self !== undefined))) {
    const race = point.part!.statement;
    if (race.kind === 'choice' && race.race) checkRace(race, point, self, diagnostics);
  }
}

function checkRace(race: Choice, start: Point, self: string | undefined, diagnostics: Diagnostics): void {
  const contenders = [...new Set(openingsOf(race).map(({ from }) => from))].filter((role) => role === (self ?? role));
  const bitsOf = bitsOfNames();
  const known = new Map<Point, News>();
  const pending = new Set<Point>();

  function reach(point: Point, { untold, informed }: News): void {
    const before = known.get(point);
    const now = before
      ? { untold: untold | before.untold, informed: informed & before.informed }
      : { untold, informed };
    if (untold === 0n || (now.untold === before?.untold && now.informed === before.informed)) return;
    known.set(point, now);
    pending.add(point);
  }

  /** Gives what an untold contender would do at the point, if any would. */
  function pass(point: Point, { untold, informed }: News): Complaint | undefined {
    const { part } = point;
    if (!part) return { among: untold, deed: 'it is never told the outcome of', span: race.span };
    const { statement } = part;
    const { span } = statement;
    let acting = untold & bitsOf(ownRoles(statement));
    if (statement.kind === 'message' && !meet(untold, bitsOf([statement.from])) && !statement.opening) {
      const [sender, receiver] = [bitsOf([statement.from]), bitsOf([statement.to])];
      const tells = self !== undefined || meet(informed, sender);
      if (acting && !tells) return { among: acting, deed: 'this can be sent before the end of', span };
      [untold, acting] = [untold & ~receiver, 0n];
      if (tells && !statement.unreliable) informed |= receiver;
    } else if (statement.kind === 'par') {
      const inSeveral = [...rolesOf(part)].filter((role) => part.blocksByRole!.get(role)!.length > 1);
      acting = untold & bitsOf(inSeveral);
      for (const [index, { partsByRole }] of part.blocks.entries())
        reach(point.inner![index]!, { untold: untold & bitsOf(partsByRole.keys()), informed });
      untold &= ~bitsOf(rolesOf(part));
    }
    const doing = point.inner ? `it enters this ${blockText(statement as never)} block` : 'it acts here';
    if (acting) return { among: acting, deed: `${doing} before it is told the outcome of`, span };
    for (const next of point.beyond ? [...point.next, point.beyond] : point.next) reach(next, { untold, informed });
    return undefined;
  }

  for (const branch of start.next) {
    const first = branch.part?.statement;
    const isOpening = first?.kind === 'message' && first.opening && race.branches.some(([own]) => own === first);
    reach(isOpening ? branch.next[0]! : branch, { untold: bitsOf(contenders), informed: bitsOf([race.at]) });
  }
  for (const point of pending) {
    pending.delete(point);
    const complaint = pass(point, known.get(point)!);
    if (!complaint) continue;
    const role = contenders.find((contender) => meet(complaint.among, bitsOf([contender])))!;
    const message = `${role} is a contender, and ${complaint.deed} ${complaint.span === race.span ? 'this' : 'the'} race`;
    return diagnostics.error('untold-contender', complaint.span, message, {
      help: `in every branch, first send ${role} a message from ${race.at}${point.inner ? ', before the block' : ''}, since it cannot know whether it has won`,
      related: complaint.span === race.span ? [] : [{ message: 'the race is here', span: race.span }],
    });
  }
}

interface Complaint {
  readonly among: Bits;
  /** Follows "A is a contender, and", and comes before "the race". */
  readonly deed: string;
  readonly span: Span;
}
