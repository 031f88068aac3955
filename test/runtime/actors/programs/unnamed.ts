import { defineActor, type Ref } from '../../../../runtime/actors/index.js';
import { createSystem } from '../../../../runtime/index.js';

const Job = defineActor('Job', {
  state: { steps: 0 },
  methods: { step: (self, by: number) => (self.state.steps += by) },
  collected(self) {
    // @ts-expect-error it has the actor's state
    void self.state.stops;
  },
});

const Board = defineActor('Board', {
  state: [] as Ref<typeof Job>[],
  methods: {
    open(self) {
      const job = self.spawn(Job);
      // @ts-expect-error wrong argument
      self.tell(job).step('1');
      self.state.push(job);
      return job;
    },
  },
});

const system = createSystem({ actors: [Job, Board] });

export async function program(): Promise<number> {
  using own = await system.spawn(Job);
  using given = await system.ref(Board, 'main').open();
  // @ts-expect-error misspelt method
  await own.stop(1);
  // @ts-expect-error it has not been awaited
  system.release(system.spawn(Job));
  // @ts-expect-error a type is no reference
  await system.whyAlive(Job);
  // @ts-expect-error a reference is no type
  await system.spawn(own);
  await system.move(given, await system.locate(own));
  return given.step(await own.step(1));
}
