// Never run. Each marked line must fail to compile, and no other may.
import { defineActor, type Ref } from 'scribble-ts/actors';
import { createSystem } from 'scribble-ts/runtime';
import type { AgentStart } from '../../typed/generated/Broker.js';
import { Quote, type BuyerStart, type SellerEndpoint } from '../../typed/generated/Quote.js';
import { Scatter } from '../../typed/generated/Scatter.js';
import { Till } from '../../typed/generated/Till.js';
import { Account, account } from './account.js';
import { Reader, Topic } from './calls.js';
import { typeOf } from './exact.js';
import { Shop, type Shopper } from './roles.js';

const system = createSystem();

// @ts-expect-error the assertions of the other programs do not take `any` for a type
typeOf(JSON.parse('1')).is<number>();
// @ts-expect-error nor within a type
typeOf(Promise.resolve(JSON.parse('1'))).is<Promise<number>>();

export function calls(buyer: BuyerStart, seller: SellerEndpoint) {
  // @ts-expect-error misspelt method
  account.deposti(5);
  // @ts-expect-error misspelt method in a tell
  system.tell(account).deposti(5);
  // @ts-expect-error misspelt method in a function
  buyer.ref(Account, 'a').deposti(5);
  // @ts-expect-error misspelt method in a handler
  seller.tell(account).deposti(5);
  // @ts-expect-error wrong argument
  account.deposit('5');
  // @ts-expect-error wrong argument in a tell
  system.tell(account).deposit('5');
  // @ts-expect-error missing argument
  account.pay('a-2');
  // @ts-expect-error surplus argument
  account.balance(1);
  // @ts-expect-error a reference has no state
  void account.state;
  // @ts-expect-error missing key
  system.ref(Account);
  // @ts-expect-error a key is a string
  system.ref(Account, 1);
  // @ts-expect-error a type is no reference
  system.tell(Account);
  // @ts-expect-error a reference is no type
  createSystem({ actors: [account] });
  // @ts-expect-error an account cannot be notified
  system.ref(Topic, 't').subscribe(account);
  // @ts-expect-error a reader is no account
  system.ref(Topic, 't').payTo(system.ref(Reader, 'r'));
  // @ts-expect-error an object with the right methods is no reference
  system.ref(Topic, 't').subscribe({ notify: async () => {} });
}

defineActor('Methods', {
  state: { count: 0 },
  methods: {
    tick(self, other: Ref<typeof Account>) {
      // @ts-expect-error misspelt method of its own
      self.me.tock();
      // @ts-expect-error misspelt method in a tell to itself
      self.tell(self.me).tock();
      // @ts-expect-error misspelt method in a reminder
      self.remind('soon', { after: 5 }).tock();
      // @ts-expect-error misspelt time
      self.remind('soon', { afterwards: 5 }).tick();
      // @ts-expect-error misspelt method in a tail call to itself
      self.tailCall(self.me).tock();
      // @ts-expect-error misspelt method in a tail call
      self.tailCall(other).deposti(5);
      // @ts-expect-error wrong argument in a tail call
      self.tailCall(other).deposit('5');
      // @ts-expect-error misspelt method in a tell
      self.tell(other).deposti(5);
      // @ts-expect-error it lacks the method that a listener needs
      self.ref(Topic, 't').subscribe(self.me);
      // @ts-expect-error misspelt field
      self.state.cuont++;
      // @ts-expect-error wrong state
      self.state = { count: 'one' };
    },
  },
  queries: {
    peek(self) {
      // @ts-expect-error a query cannot tell
      self.tell(account);
      // @ts-expect-error a query cannot run an effect
      self.effect('roll', Math.random);
      // @ts-expect-error a query cannot set a reminder
      self.remind('soon', { after: 5 });
      // @ts-expect-error a query cannot replace the state
      self.state = { count: 1 };
    },
  },
  // @ts-expect-error it gives another shape
  migrate: () => ({ total: 0 }),
});

const Checked = defineActor('Checked', {
  methods: {
    add(self, amount: number) {
      // @ts-expect-error a reference that is taken from the type has its arguments checked
      self.tell(self.ref(Checked, self.key)).add(String(amount));
    },
  },
});

// @ts-expect-error misspelt option
defineActor('Options', { method: {} });
// @ts-expect-error a method is a function
defineActor('Values', { methods: { count: 1 } });

// @ts-expect-error no such role
Account.plays(Quote, 'Vendor', { on: {} });
// @ts-expect-error missing handler
Account.plays(Quote, 'Seller', { on: {} });
// @ts-expect-error misspelt handler
Account.plays(Quote, 'Seller', { on: { aks() {} } });
// @ts-expect-error surplus handler
Account.plays(Quote, 'Seller', { on: { ask() {}, beg() {} } });
// @ts-expect-error misspelt hook
Account.plays(Quote, 'Seller', { on: { ask() {} }, crahsed() {} });
// @ts-expect-error nothing makes the first move
Account.plays(Quote, 'Buyer', { on: { price() {} } });

Account.plays(Quote, 'Seller', {
  state: { quoted: 0 },
  on: {
    ask(self, { payload }, me) {
      // @ts-expect-error wrong label
      me.send('Buyer', 'cost', 1);
      // @ts-expect-error wrong peer
      me.send('Seller', 'price', 1);
      // @ts-expect-error wrong payload
      me.send('Buyer', 'price', payload[0]);
      // @ts-expect-error wrong state of the role
      me.state.quoted = 'one';
      // @ts-expect-error effects belong to `self`
      me.effect('roll', Math.random);
      // @ts-expect-error so do calls
      me.ref(Account, 'a');
      // @ts-expect-error misspelt method in a reminder
      self.remind('soon', { after: 5 }).deposti(5);
      // @ts-expect-error wrong argument in a reminder
      self.remind('soon', { after: 5 }).deposit('5');
    },
  },
});

export async function casts(agent: AgentStart, shop: Ref<typeof Shop>, shopper: Ref<typeof Shopper>) {
  // @ts-expect-error it plays nothing
  system.start(Quote, { Seller: account });
  // @ts-expect-error it plays the other role
  system.start(Quote, { Buyer: shop });
  // @ts-expect-error it plays in other protocols
  system.start(Till, { Till: shop });
  // @ts-expect-error it plays the family, and not its master
  system.start(Scatter, { Master: shop });
  // @ts-expect-error a type is no reference
  system.start(Quote, { Seller: Shop });
  // @ts-expect-error it plays the other role
  system.register(Quote, 'Buyer', shop);
  // @ts-expect-error it plays the other role
  (await agent.receive()).next.spawn({ Seller: shopper });

  const session = system.start(Quote, { Buyer: shopper, Seller: shop });
  // @ts-expect-error misspelt cue
  session.cue('Buyer', 'wnat', 'tea');
  // @ts-expect-error wrong argument of a cue
  session.ask('Buyer', 'want', [1]);
  // @ts-expect-error the seller has no cues
  session.cue('Seller', 'want', 'tea');
}
