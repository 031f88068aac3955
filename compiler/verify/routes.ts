import { ONWARD, type Outline, type Part } from '../project/outline.js';
import { ownRoles } from '../project/statements.js';
import type { Bits, BitsOf } from './bits.js';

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

/** Gives the routes of a block, by exit. It remembers them, so nested loops cost no more than their text. */
export function routeFinder(bitsOf: BitsOf): (block: Outline) => Routes {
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
