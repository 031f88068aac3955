import { defineActor } from 'scribble-ts/actors';

export const Till = defineActor('Till', {
  state: { takings: 0 },
  methods: { take: (self, amount: number) => (self.state.takings += amount) },
});
