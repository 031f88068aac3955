import { defineActor } from '../../../runtime/actors/index.js';

export function mix(seed: number, rounds: number) {
  for (let round = 0; round < rounds; round++) seed = Math.imul(seed ^ (seed >>> 15), 0x2c1b3c6d) + round;
  return seed;
}

export const Hasher = defineActor('Hasher', {
  state: 1,
  methods: { mix: (self, rounds: number) => (self.state = mix(self.state, rounds)) },
});
