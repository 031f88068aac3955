// The state that outlives a purchase. None of this code knows that it may be rolled back.
import { defineActor } from 'scribble-ts/actors';

export const Savings = defineActor('Savings', {
  state: { free: 100_000, deposits: [] as number[] },
  methods: {
    setAside(self, amount: number) {
      self.state.free -= amount;
      self.state.deposits.push(amount);
    },
  },
  queries: { statement: (self) => self.state },
});

export const LoanBook = defineActor('LoanBook', {
  state: { funds: 1_000_000, loans: [] as number[] },
  methods: {
    lend(self, amount: number) {
      self.state.loans.push(amount);
      return (self.state.funds -= amount);
    },
  },
  queries: { statement: (self) => self.state },
});

export const LandRegistry = defineActor('LandRegistry', {
  state: { searches: 0 },
  methods: {
    ownerOf(self, house: string) {
      console.log(`The registry searches the title of ${house}.`);
      self.state.searches++;
      return 'the seller';
    },
  },
  queries: { searches: (self) => self.state.searches },
});
