// The first example of named actors, with no annotation but those of its arguments.
import { defineActor } from 'scribble-ts/actors';
import { createSystem } from 'scribble-ts/runtime';

const Account = defineActor('Account', {
  state: { balance: 0 }, // plain data, or (key) => state
  methods: {
    deposit(self, amount: number) {
      self.state.balance += amount;
      return self.state.balance;
    },
    async pay(self, to: string, amount: number) {
      if (self.state.balance < amount) throw new Error('insufficient funds');
      self.state.balance -= amount;
      await self.ref(Account, to).deposit(amount);
    },
  },
  queries: { balance: (self) => self.state.balance }, // may change nothing, and may call only queries
});

const system = createSystem({ actors: [Account] }); // the types that this process can host
const account = system.ref(Account, 'a-1'); // exists as soon as it is named
await account.deposit(5);
await system.tell(account).deposit(5); // resolves once it is queued, and stored if there is a store

export { Account, account };
