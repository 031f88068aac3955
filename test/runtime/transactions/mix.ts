// Random transactions and plain calls, on actors with and without tables, in the terms of `history.ts`.
import { defineActor, table } from '../../../runtime/actors/index.js';
import type { System } from '../../../runtime/index.js';
import type { History, Recorded } from './history.js';

/** `state`, the key of a row, or a group of rows. */
const PLACES = ['state', 'x', 'y', 'red', 'blue'] as const;
const isGroup = (place: string) => place === 'red' || place === 'blue';

interface Step {
  /** Even ones have tables. */
  readonly actor: number;
  readonly place: (typeof PLACES)[number];
  readonly writes: boolean;
  /** The actor through which it is called, if any. */
  readonly via?: number;
}

export interface Job {
  readonly id: string;
  /** Keeps the actors of one history apart from those of others. */
  readonly round: number;
  readonly kind: 'plain' | 'declared' | 'undeclared';
  readonly steps: readonly Step[];
  readonly isParallel: boolean;
  readonly throws: boolean;
}

export type Ending = Pick<Recorded, 'status' | 'reads'> & { readonly error?: string };

const code = {
  state: [] as string[],
  methods: {
    async write(self, place: string, id: string) {
      if (place === 'state') self.state.push(id);
      else if (isGroup(place)) await self.tables.items.put(`${id} ${place}`, { group: place, id });
      else await self.tables.lists.put(place, [...((await self.tables.lists.get(place)) ?? []), id]);
    },
    relay: (_, to, method: string, place: string, id: string) => to[method](place, id),
  },
  queries: {
    async read(self, place: string): Promise<string[]> {
      if (place === 'state') return self.state;
      if (isGroup(place)) return (await self.tables.items.find('group', place)).map(({ row }) => row.id);
      return (await self.tables.lists.get(place)) ?? [];
    },
  },
};

const tables = { lists: table<string[]>(), items: table<{ group: string; id: string }>({ indexes: ['group'] }) };
export const CELLS = [defineActor('Shelf', { ...code, tables }), defineActor('Cell', code)];
const ACTORS = 4;

const placesOf = (actor: number) => (actor % 2 === 0 ? PLACES : (['state'] as const));
const itemOf = ({ actor, place }: Pick<Step, 'actor' | 'place'>) => `${actor}.${place}`;
const cellOf = (caller: Pick<System, 'ref'>, round: number, actor: number) =>
  caller.ref(CELLS[actor % 2], `${round}-${actor}`);

/** Anomalies need transactions that meet in a few places. Plain and declared ones would keep them apart. */
const FOCUSES = [undefined, ['red', 'blue'], ['state', 'x']] as const;

export function randomJob(random: () => number, round: number, id: string): Job {
  const below = (limit: number) => Math.floor(random() * limit);
  const focus = FOCUSES[round % FOCUSES.length];
  const kind = (['plain', 'declared'] as const)[below(focus ? 16 : 4)] ?? 'undeclared';
  const isParallel = kind !== 'plain' && below(4) === 0;
  const steps = new Map<string, Step>();
  for (let count = kind === 'plain' ? 1 : 1 + below(4); count > 0; count--) {
    const actor = focus ? 2 * below(ACTORS / 2) : below(ACTORS);
    const places = focus ?? placesOf(actor);
    const via = !isParallel && !focus && below(3) === 0 ? (actor + 1 + below(ACTORS - 1)) % ACTORS : undefined;
    const step = { actor, place: places[below(places.length)], writes: below(2) === 0, via };
    steps.set(isParallel ? String(actor) : `${itemOf(step)} ${step.writes}`, step);
  }
  return { id, round, kind, steps: [...steps.values()], isParallel, throws: kind !== 'plain' && below(8) === 0 };
}

export const writesOf = ({ steps }: Job) => steps.filter(({ writes }) => writes).map(itemOf);

/** It never rejects. `onRun` is called for each run of a transaction's function. */
export async function perform(system: System, job: Job, onRun = () => {}): Promise<Ending> {
  const { id, round, kind, steps } = job;
  async function work(caller: Pick<System, 'ref'>) {
    const take = async (step: Step) => {
      const [cell, method] = [cellOf(caller, round, step.actor), step.writes ? 'write' : 'read'];
      const seen = await (step.via === undefined
        ? cell[method](step.place, id)
        : cellOf(caller, round, step.via).relay(cell, method, step.place, id));
      return step.writes ? [] : [[itemOf(step), (seen as string[]).filter((writer) => writer !== id)] as const];
    };
    onRun();
    const reads = job.isParallel ? await Promise.all(steps.map(take)) : [];
    for (const step of job.isParallel ? [] : steps) reads.push(await take(step));
    if (job.throws) throw new Error('regretted');
    return reads.flat();
  }
  const actors = steps.flatMap(({ actor, via = actor }) => [actor, via].map((one) => cellOf(system, round, one)));
  try {
    const options = { timeout: Infinity, ...(kind === 'declared' && { actors }) };
    return { status: 'committed', reads: await (kind === 'plain' ? work(system) : system.transaction(work, options)) };
  } catch (error) {
    const { code, message } = error as { code?: string; message: string };
    if (!message.endsWith('the system was closed.')) return { status: 'failed', reads: [], error: code ?? message };
    // A transaction that gives `closed` has changed nothing.
    const isUnknown = kind === 'plain' || code === 'outcome-unknown';
    return { status: isUnknown ? 'unknown' : 'failed', reads: [], error: 'closed' };
  }
}

/** Plain calls that go through another actor may wait for each other in a cycle. */
export const mayEndSo = ({ kind, throws }: Job, { error }: Ending) =>
  error === (throws ? 'regretted' : undefined) || (kind === 'plain' && error === 'deadlock');

export async function finalsOf(system: System, round: number): Promise<Omit<History, 'transactions'>> {
  const [lists, groups] = [new Map<string, string[]>(), new Map<string, string[]>()];
  const items = [...Array(ACTORS).keys()].flatMap((actor) => placesOf(actor).map((place) => ({ actor, place })));
  const read = async (item: (typeof items)[number]) =>
    (isGroup(item.place) ? groups : lists).set(itemOf(item), await cellOf(system, round, item.actor).read(item.place));
  await Promise.all(items.map(read));
  return { lists, groups };
}
