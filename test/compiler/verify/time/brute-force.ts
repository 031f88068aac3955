// A second opinion on the time checker that shares none of its method: it lists every path through a protocol, and
// runs each on one global clock in small ticks, trying every order of actions.
import type { Block, Message } from '../../../../compiler/resolve/global.js';
import type { Timing } from '../../../../monitor/format/timing.js';

type Allowed = NonNullable<Timing['allowed']>;

interface Action {
  role: string;
  timing?: Timing;
  /** The role's earlier actions, one bit each. */
  after: bigint;
  /** For a receive, the bit of its send. */
  send?: bigint;
  /** The constraints of all the branches that the role can pick here. */
  options?: Allowed;
  /** A `wall` stands for the rounds that were not unrolled, and stops time. An `idle` role waits for an interrupt. */
  never?: 'wall' | 'idle';
}

interface Path {
  actions: Action[];
  past: Record<string, bigint>;
  interrupts: { by: string; after: bigint; skips: bigint }[];
  rounds: number;
  /** The loop that it is about to repeat, or `out` when it has no rounds left. */
  jump?: number | 'out';
}

export interface Search {
  /** Microseconds. */
  tick: number;
  repeats: number;
  waitFree?: boolean;
}

export function canGoWrong(body: Block, search: Search) {
  const start = { actions: [], past: {}, interrupts: [], rounds: search.repeats };
  return unroll(body, start).some((path) => explore(path, search));
}

function add(path: Path, action: Omit<Action, 'after'>): Path {
  const after = path.past[action.role] ?? 0n;
  const past = { ...path.past, [action.role]: after | bit(path.actions.length) };
  return { ...path, past, actions: [...path.actions, { ...action, after }] };
}

function unroll(block: Block, path: Path, options?: Allowed): Path[] {
  const [first, ...rest] = block;
  if (!first || path.jump !== undefined) return [path];
  const then = (paths: Path[]) => paths.flatMap((next) => unroll(rest, next));
  switch (first.kind) {
    case 'message': {
      const sent = add(path, { role: first.from, timing: first.senderTiming, options });
      return then([add(sent, { role: first.to, timing: first.receiverTiming, send: bit(path.actions.length) })]);
    }
    case 'choice': {
      const all = first.branches.flatMap((branch) => (branch[0] as Message).senderTiming?.allowed ?? [[]]);
      return then(first.branches.flatMap((branch) => unroll(branch, path, all)));
    }
    case 'continue':
      return [path.rounds > 0 ? { ...path, jump: first.target, rounds: path.rounds - 1 } : { ...path, jump: 'out' }];
    case 'rec':
      return unroll(first.body, path).flatMap((next) =>
        next.jump === first.id ? unroll(block, { ...next, jump: undefined }) : unroll(rest, next),
      );
    case 'par': {
      const inParallel = (before: Path, body: Block) =>
        unroll(body, { ...before, past: path.past }).map((next) => {
          const past = { ...before.past };
          for (const [role, bits] of Object.entries(next.past)) past[role] = (past[role] ?? 0n) | bits;
          return { ...next, past };
        });
      return then(first.branches.reduce((paths, { body }) => paths.flatMap((one) => inParallel(one, body)), [path]));
    }
    case 'scope':
      return then(
        unroll(first.body, path).map((inside, _, all) => {
          const looping = inside.jump ? inside.actions.slice(path.actions.length).map(({ role }) => role) : [];
          const held = all.every(({ jump }) => jump) ? first.roles : [...new Set(looping)];
          const walled = held.reduce(
            (so, role) => add(so, { role, never: looping.includes(role) ? 'wall' : 'idle' }),
            inside,
          );
          const skips = bit(walled.actions.length) - bit(path.actions.length);
          const own = first.interrupts.map(({ by }) => ({ by, after: path.past[by] ?? 0n, skips }));
          return { ...walled, jump: undefined, interrupts: [...walled.interrupts, ...own] };
        }),
      );
    default:
      throw new Error(`The search does not know ${first.kind}.`);
  }
}

const bit = (index: number) => 1n << BigInt(index);

export function holds(allowed: Allowed = [[]], value: (clock: string) => number) {
  return allowed.some((ranges) =>
    ranges.every(({ clock, min, max }) => {
      const now = value(clock);
      const aboveMin = !min || (min.strict ? now > min.microseconds : now >= min.microseconds);
      return aboveMin && (!max || (max.strict ? now < max.microseconds : now <= max.microseconds));
    }),
  );
}

/** Clocks and bounds are multiples of the tick, so a window that is not empty holds a multiple of half of it. */
export function holdsLater(
  allowed: Allowed | undefined,
  value: (clock: string) => number,
  tick: number,
  limit: number,
) {
  for (let delay = 0; delay <= limit + tick; delay += tick / 2) {
    if (holds(allowed, (clock) => value(clock) + delay)) return true;
  }
  return false;
}

function explore({ actions, interrupts }: Path, { tick, waitFree }: Search) {
  const ranges = actions.flatMap(({ role, timing, options }) =>
    (options ?? timing?.allowed ?? []).flat().map((range) => ({ ...range, name: `${role}.${range.clock}` })),
  );
  const names = [...new Set(ranges.map(({ name }) => name))];
  const limit = Math.max(0, ...ranges.flatMap(({ min, max }) => [min?.microseconds ?? 0, max?.microseconds ?? 0]));
  const reader = (clocks: number[], role: string) => (clock: string) => clocks[names.indexOf(`${role}.${clock}`)]!;
  const isStuck = ({ role, timing, options }: Action, clocks: number[]) =>
    !holdsLater(options ?? timing?.allowed, reader(clocks, role), tick, limit);

  const states = new Map<string, { done: bigint; awaited: bigint; clocks: number[] }>();
  const reach = (done: bigint, awaited: bigint, clocks: number[]) => {
    const key = `${done} ${awaited} ${clocks.join()}`;
    if (!states.has(key)) states.set(key, { done, awaited, clocks });
  };
  reach(
    0n,
    0n,
    names.map(() => 0),
  );

  for (const { done, awaited, clocks } of states.values()) {
    const has = (bits = 0n) => (done & bits) === bits;
    const next = actions.filter((action, index) => !has(bit(index)) && has(action.after));
    const ready = next.filter((action) => has(action.send));
    if (ready.some((action) => isStuck(action, clocks) || (awaited & (action.send ?? 0n)) !== 0n)) return true;

    for (const action of ready) {
      const { role, timing, never } = action;
      if (never || !holds(timing?.allowed, reader(clocks, role))) continue;
      const isReset = (name: string) => timing?.resets?.some((clock) => name === `${role}.${clock}`);
      reach(
        done | bit(actions.indexOf(action)),
        awaited,
        clocks.map((value, i) => (isReset(names[i]!) ? 0 : value)),
      );
    }
    for (const { by, after, skips } of interrupts) {
      const movedOn = actions.some(({ role }, index) => role === by && bit(index) > skips && has(bit(index)));
      if (has(after) && !movedOn) reach(done | skips, awaited, clocks);
    }

    // All values past the largest bound behave alike, which keeps the search finite.
    const later = clocks.map((value) => Math.min(value + tick, limit + tick));
    if (ready.some((action) => action.never === 'wall' || isStuck(action, later))) continue;
    const waiting = next.filter(
      ({ send, timing, role }) =>
        waitFree && !has(send) && timing?.allowed && holds(timing.allowed, reader(clocks, role)),
    );
    reach(
      done,
      waiting.reduce((bits, { send }) => bits | send!, awaited),
      later,
    );
  }
  return false;
}
