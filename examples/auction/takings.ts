import { defineActor } from 'scribble-ts/actors';

/** What the house has sold in all its auctions. Every page watches it. */
export const Takings = defineActor('Takings', {
  state: { lots: 0, total: 0 },
  methods: {
    add(self, price: number) {
      self.state.lots++;
      self.state.total += price;
    },
  },
  queries: { summary: (self) => self.state },
});
