import { threadId } from 'node:worker_threads';
import { defineActor } from '../../../runtime/actors/index.js';

export const Miner = defineActor('Miner', {
  state: { shifts: 0 },
  methods: {
    /** Keeps its thread busy, and gives the id of that. */
    dig(self, milliseconds: number) {
      for (const end = performance.now() + milliseconds; performance.now() < end;);
      self.state.shifts++;
      return threadId;
    },
    hang: () => void setTimeout(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0), 200),
    collapse: () => void setTimeout(() => process.exit(7), 20),
  },
  queries: { shifts: (self) => self.state.shifts },
});
