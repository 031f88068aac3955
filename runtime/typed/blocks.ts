import { familyOf } from '../../monitor/format/rounds.js';
import type { Endpoint } from '../endpoint.js';
import { UsageError } from '../errors.js';
import { Place } from './place.js';
import { borrow, lend, Step } from './step.js';

/** The code of a role or of a block. What follows the state depends on the kind of block. */
export type BlockCode = (state: Step, extra?: unknown) => unknown;

/** A `Done` that has a result. The last state itself is one without. */
export class Ending {
  constructor(readonly result: unknown) {}
}

export async function run(code: BlockCode, me: Endpoint, parent?: Place, extra?: unknown): Promise<unknown> {
  return resultOf(await code(Step.first(new Place(me, parent)), extra));
}

const resultOf = (done: unknown): unknown =>
  done instanceof Ending ? done.result : done instanceof Step ? undefined : done;

export async function parallel(place: Place, branches: readonly BlockCode[]): Promise<unknown> {
  const values = await place.me.par(branches.map((code) => (me: Endpoint) => run(code, me, place)));
  return { values, next: new Step(place) };
}

export async function parallelEach(place: Place, code: BlockCode): Promise<unknown> {
  const values = await place.me.par((me, position) => run(code, me, place, position));
  return { values, next: new Step(place) };
}

/** With `label`, the body's second argument can throw only that interrupt, and takes just its payload. */
export async function scope(place: Place, body: BlockCode, ...label: [] | [string]): Promise<unknown> {
  const outcome = await place.me.scope((me) =>
    run(body, me, place, async (...args: unknown[]) => {
      const [name, ...payload] = [...label, ...args];
      await me.interrupt(name as string, ...lend(payload));
    }),
  );
  if (outcome.interrupted) borrow(outcome.payload);
  return { ...outcome, next: after(place) };
}

export async function tryBlock(
  place: Place,
  body: BlockCode,
  handlers: Readonly<Record<string, BlockCode | undefined>>,
): Promise<unknown> {
  const outcome = await place.me.try((me, crashed) => {
    if (crashed.length === 0) return run(body, me, place);
    const key = [...new Set(crashed.map(familyOf))].join(', ');
    const handler = Object.hasOwn(handlers, key) ? handlers[key] : undefined;
    if (handler) return run(handler, me, place, crashed);
    if (me.allowed().length === 0) return undefined;
    throw new UsageError(`${me.role} has no crash handler for ${JSON.stringify(key)}.`);
  });
  return { ...outcome, next: after(place) };
}

/** A block can be over before its code has resumed, and a later pass through it starts afresh. */
function after(place: Place): Step {
  place.unresumed?.splice(0);
  return new Step(place);
}
