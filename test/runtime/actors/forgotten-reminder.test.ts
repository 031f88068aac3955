import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { inMemory, network, never } from '../cluster/support.js';

test('a reminder that is forgotten by a call that runs again takes its next call with it', async () => {
  const { node } = network(inMemory, { lease: 150 });
  const Clock = (work: Promise<unknown> | undefined) =>
    defineActor('Clock', {
      state: { ticks: 0 },
      methods: {
        start: (self) => self.remind('beat', { every: 20 }).tick(),
        async tick(self) {
          await work;
          self.state.ticks++;
          self.forget('beat');
        },
      },
      queries: { ticks: (self) => self.state.ticks },
    });
  const [caller, first] = [await node('caller'), await node('first', { actors: [Clock(never)] })];
  const clock = caller.ref(Clock(undefined), 'c');
  // The first tick is running, and the second is stored behind it.
  const trapped = first.pauseAt('after', /call\/0+2".*"reminder":"beat"/);
  await caller.tell(clock).start();
  await trapped;
  await node('second', { actors: [Clock(undefined)] });
  expect(await clock.ticks()).toBe(1);
});
