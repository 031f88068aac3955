import type { Role } from '../../monitor/format/machine.js';
import { reachable } from '../collections.js';
import type { Diagnostics } from '../diagnostics.js';
import { ONWARD, rolesOf, type Outline, type Part } from '../project/outline.js';
import { ownRoles } from '../project/statements.js';
import type { Message, Rec, Try } from '../resolve/global.js';
import { bitsOfNames, meet, type Bits } from './bits.js';
import type { Point } from './flow.js';
import { messageText } from './words.js';

type BitsOf = (names: Iterable<string>) => Bits;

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
  const bitsOf = bitsOfNames();
  const routesOf = routeFinder(bitsOf);
  const invitations = new Set(
    roles.flatMap(({ late, regions }) => {
      const initial = regions[0]!.states[0]!;
      return late && initial.kind === 'action' ? initial.transitions.flatMap(({ interactions }) => interactions) : [];
    }),
  );
  const reported = new Set<string>();

  for (const head of points) {
    const part = head.part!;
    if (!part.loops) continue;
    const loop = part.statement as Rec;
    const place = JSON.stringify(loop.span);
    if (reported.has(place)) continue;

    const certain = head.beyond && firstHeldUp(head.beyond, bitsOf(rolesOf(part)), false, invitations, bitsOf);
    const busy = routesOf(part.blocks[0]!).get(loop.id)?.busy;
    const found = certain ?? (busy === undefined ? undefined : firstHeldUp(head, busy, true, invitations, bitsOf));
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

/** The nearest statement ahead that needs both a busy role and one that is not. */
function firstHeldUp(
  start: Point,
  busy: Bits,
  pastGuards: boolean,
  invitations: ReadonlySet<number>,
  bitsOf: BitsOf,
): { statement: Message | Try; outsider: string } | undefined {
  let found: { statement: Message | Try; outsider: string } | undefined;
  reachable([start], ({ part, inner, next, closes, beyond }) => {
    if (found || (!pastGuards && closes && closes.kind !== 'par')) return [];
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
    return [...(inner ?? []), ...next, ...(beyond ? [beyond] : [])];
  });
  return found;
}

/** The paths to one exit of a block. */
interface Route {
  /** Nobody acts on one of them. */
  readonly silent: boolean;
  /** The roles that act on all of the others. Absent if there are no others. */
  readonly busy?: Bits;
}

type Routes = ReadonlyMap<number, Route>;

const common = (...sets: (Bits | undefined)[]): Bits | undefined =>
  sets.reduce((a, b) => (a === undefined || b === undefined ? (a ?? b) : a & b));

const either = (a: Route | undefined, b: Route): Route =>
  a ? { silent: a.silent || b.silent, busy: common(a.busy, b.busy) } : b;

const both = (a: Route, b: Route): Route => ({
  silent: a.silent && b.silent,
  busy: common(
    a.busy !== undefined && b.busy !== undefined ? a.busy | b.busy : undefined,
    a.silent ? b.busy : undefined,
    b.silent ? a.busy : undefined,
  ),
});

function routeFinder(bitsOf: BitsOf): (block: Outline) => Routes {
  const known = new Map<Outline, Routes>();

  function ofBlock(block: Outline): Routes {
    if (known.has(block)) return known.get(block)!;
    const routes = new Map<number, Route>();
    let sofar: Route | undefined = { silent: true };
    for (const part of block.parts) {
      const ahead = ofPart(part);
      for (const [exit, route] of ahead)
        if (exit !== ONWARD) routes.set(exit, either(routes.get(exit), both(sofar, route)));
      sofar = ahead.has(ONWARD) ? both(sofar, ahead.get(ONWARD)!) : undefined;
      if (!sofar) break;
    }
    if (sofar) routes.set(ONWARD, sofar);
    known.set(block, routes);
    return routes;
  }

  function ofPart({ statement, blocks }: Part): Routes {
    if (statement.kind === 'continue') return new Map([[statement.target, { silent: true }]]);
    if (statement.kind === 'choice' || statement.kind === 'rec') {
      const routes = new Map<number, Route>();
      for (const block of blocks)
        for (const [exit, route] of ofBlock(block)) routes.set(exit, either(routes.get(exit), route));
      if (statement.kind === 'rec') routes.delete(statement.id);
      return routes;
    }
    if (statement.kind === 'par' || statement.kind === 'checkpoint') {
      const branches = blocks.flatMap((block) => ofBlock(block).get(ONWARD) ?? []);
      return new Map(branches.length < blocks.length ? [] : [[ONWARD, branches.reduce(both, { silent: true })]]);
    }
    return new Map([[ONWARD, { silent: false, busy: bitsOf(ownRoles(statement)) }]]);
  }

  return ofBlock;
}
