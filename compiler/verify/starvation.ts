import type { Role } from '../../monitor/format/machine.js';
import { reachable } from '../collections.js';
import type { Diagnostics } from '../diagnostics.js';
import { rolesOf } from '../project/outline.js';
import { ownRoles } from '../project/statements.js';
import type { Message, Rec, Try } from '../resolve/global.js';
import { bitsOfNames, meet, type Bits, type BitsOf } from './bits.js';
import { isBounded } from './bounded-loops.js';
import { successors, type Point } from './flow.js';
import { routeFinder } from './routes.js';
import { messageText } from './words.js';

/**
 * A loop that goes on for ever keeps some roles busy. Whatever lies ahead between one of them and another role then
 * never happens. That is certain when the loop has no way out, and otherwise takes an unfair run of choices.
 */
export function checkStarvation(
  roles: readonly Role[],
  points: readonly Point[],
  unfair: boolean,
  diagnostics: Diagnostics,
): void {
  const heads = points.filter(({ part }) => part!.loops);
  if (heads.length === 0) return;
  const bitsOf = bitsOfNames();
  const rolesAhead = rolesFrom(points, bitsOf);
  const routesOf = routeFinder(bitsOf);
  const invitations = new Set(
    roles.flatMap(({ late, regions }) => {
      const initial = regions[0]!.states[0]!;
      return late && initial.kind === 'action' ? initial.transitions.flatMap(({ interactions }) => interactions) : [];
    }),
  );
  const heldUpForGood = heldUpFinder(false, invitations, rolesAhead, bitsOf);
  const heldUp = heldUpFinder(true, invitations, rolesAhead, bitsOf);
  const reported = new Set<string>();

  for (const head of heads) {
    const part = head.part!;
    const loop = part.statement as Rec;
    const place = JSON.stringify(loop.span);
    if (reported.has(place)) continue;

    const certain = head.beyond && heldUpForGood(head.beyond, bitsOf(rolesOf(part)));
    const busy = isBounded(loop) ? undefined : routesOf(part.blocks[0]!).get(loop.id)?.busy;
    const found = certain ?? (busy === undefined ? undefined : heldUp(head, busy));
    if (!found) continue;
    reported.add(place);

    const { statement, outsider } = found;
    const verb = certain ? '' : 'may ';
    const harm =
      statement.kind === 'try'
        ? `${outsider} ${verb}wait${certain ? 's' : ''} for ever at this \`try\``
        : statement.to === outsider
          ? `${outsider} ${verb}wait${certain ? 's' : ''} for ever for ${messageText(statement)}`
          : `${messageText(statement)} ${certain ? 'is never' : 'may never be'} received`;
    const related = [{ message: `the loop ${loop.name} can go round without ${outsider}`, span: loop.span }];
    if (certain) {
      diagnostics.error('starvation', statement.span, `${harm} once the endless loop ${loop.name} has begun`, {
        help: `give the loop a way out, or move this into the branches that do not enter it and tell ${outsider} which was taken`,
        related,
      });
    } else {
      diagnostics[unfair ? 'error' : 'warning'](
        'unfair-starvation',
        statement.span,
        `${harm} if the loop ${loop.name} keeps going round`,
        {
          help: `make sure that the role code does not always choose so, or send ${outsider} a message in every round`,
          related,
        },
      );
    }
  }
}

/** Gives the roles that act anywhere from a point on. */
function rolesFrom(points: readonly Point[], bitsOf: BitsOf): (point: Point) => Bits {
  const known = new Map<Point, Bits>();
  const rolesAt = (point: Point): Bits => (point.closes ? rolesAt(point.next[0]!) : (known.get(point) ?? 0n));
  for (let grown = true; grown;) {
    grown = false;
    for (const point of points.toReversed()) {
      const roles = successors(point).reduce(
        (all, next) => all | rolesAt(next),
        bitsOf(ownRoles(point.part!.statement)),
      );
      grown ||= roles !== rolesAt(point);
      known.set(point, roles);
    }
  }
  return rolesAt;
}

interface HeldUp {
  readonly statement: Message | Try;
  readonly outsider: string;
}

/** Gives a search for the nearest statement ahead that needs both a busy role and one that is not. */
function heldUpFinder(
  pastGuards: boolean,
  invitations: ReadonlySet<number>,
  rolesAhead: (point: Point) => Bits,
  bitsOf: BitsOf,
): (start: Point, busy: Bits) => HeldUp | undefined {
  // A row of loops among the same roles looks ahead only once.
  let last = { busy: 0n, clear: new Set<Point>() };
  return (start, looping) => {
    if (last.busy !== looping) last = { busy: looping, clear: new Set() };
    let busy = looping;
    let found: HeldUp | undefined;
    const ahead = reachable([start], (point) => {
      const { part, closes } = point;
      if (found || last.clear.has(point) || !meet(busy, rolesAhead(point))) return [];
      if (!pastGuards && closes && closes.kind !== 'par') return [];
      const statement = part?.statement;
      if (statement?.kind === 'message' || statement?.kind === 'connect' || statement?.kind === 'try') {
        const roles = ownRoles(statement);
        const outsider = roles.find((role) => !meet(busy, bitsOf([role])));
        if (outsider !== undefined && meet(busy, bitsOf(roles))) {
          // A role that is never invited has not started, so it does not starve.
          const invited = statement.kind === 'connect' && statement.to === outsider && invitations.has(statement.id);
          if (invited) busy |= bitsOf([outsider]);
          else if (statement.kind === 'try' || !statement.unreliable) found = { statement, outsider };
        }
      }
      return successors(point);
    });
    if (!found && busy === looping) for (const point of ahead) last.clear.add(point);
    return found;
  };
}
