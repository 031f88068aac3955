// Unnamed actors and placement as a user of the fourth release wrote them. `jobs.sql` is a store that these actors left behind.
import { ActorError, defineActor, type Ref } from 'scribble-ts/actors';
import { actorFigures, findActor, joinCluster, memoryStore } from 'scribble-ts/cluster';

export const Job = defineActor('Job', {
  state: { label: '', next: [] as Ref[] },
  methods: { begin: (self, label: string, ...next: Ref[]) => void (self.state = { label, next }) },
  queries: { label: (self) => self.state.label },
  collected: (self): void => self.tell(self.ref(Board, 'main')).note(self.state.label),
});

type Labelled = Ref<{ label(): Promise<string> }>;

export const Board = defineActor('Board', {
  state: { jobs: [] as Labelled[], ended: [] as string[] },
  tables: { shelf: {} },
  methods: {
    async open(self, label: string): Promise<Labelled> {
      const job = self.spawn(Job);
      await job.begin(label);
      self.state.jobs.push(job);
      return job;
    },
    shelve: (self, job: Labelled) => self.tables.shelf.put('job', job),
    note: (self, label: string) => void self.state.ended.push(label),
    async clear(self) {
      self.state.jobs = [];
      await self.tables.shelf.delete('job');
    },
  },
  queries: {
    ended: (self) => [...self.state.ended].sort(),
    async labels(self) {
      const jobs = [...self.state.jobs, (await self.tables.shelf.get('job')) as Labelled];
      return Promise.all(jobs.map((job) => job.label()));
    },
  },
});

const Price = defineActor('Price', { state: 0, replicas: 1, queries: { get: (self) => self.state } });

export async function program(): Promise<unknown[]> {
  const [store, actors] = [memoryStore(), [Board, Job, Price]];
  const north = await joinCluster({ store, actors, name: 'north', placement: 'manual' });
  const south = await joinCluster({ store, actors, name: 'south', placement: 'auto', imbalance: 4 });
  const board = north.ref(Board, 'main');
  const [kept, loose] = [await board.open('kept'), await north.spawn(Job)];
  await north.move(kept, south.name);
  await loose.begin('loose');
  for (const job of [kept, loose]) north.release(job);
  await north.collect();
  await north.idle();
  const seen = [
    ...[south.name, await north.locate(kept), (await north.whyAlive(kept))?.map(({ kind }) => kind), await kept.label()],
    await board.ended(),
    await loose.label().catch((error: unknown) => error instanceof ActorError && error.code),
    await north.whyAlive(loose),
  ];
  const { types } = await actorFigures(store);
  const details = await findActor(store, 'Job', String(kept).slice('Job/'.length));
  await Promise.all([north.close(), south.close()]);
  return [...seen, ...types.map(({ type, named, unnamed }) => [type, named, unnamed]), details?.keptBy?.[0]?.name];
}
