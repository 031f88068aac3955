import { defineActor } from 'scribble-ts/actors';
import { Order } from '../generated/Order.js';

interface Account {
  purchases: string[];
  unread: string[];
  /** In cents. */
  credit: number;
}

/** A customer's account. It plays the buyer in each of their orders, and takes their clicks as cues. */
export const Customer = defineActor('Customer', {
  state: (): Account => ({ purchases: [], unread: [], credit: 0 }),
  methods: {
    notify(self, text: string) {
      self.state.unread.push(text);
    },
    topUp: (self, cents: number) => (self.state.credit += cents),
    spend(self, cents: number, items: readonly string[]) {
      if (cents > self.state.credit) throw new Error(`${self.key} has only ${self.state.credit} cents of credit.`);
      self.state.credit -= cents;
      self.state.purchases.push(...items);
    },
    readMail: (self) => self.state.unread.splice(0),
  },
  queries: { purchases: (self) => self.state.purchases },
}).plays(Order, 'Buyer', {
  state: 'open',
  cues: {
    choose: (self, [item]: [string], me) => me.send('Seller', 'reserve', self.key, item),
    pay: (_self, [card]: [string], me) => me.send('Cashier', 'pay', card),
  },
  on: {
    soldOut: (_self, _message, me) => (me.state = 'sold out'),
    reserved: (_self, _message, me) => (me.state = 'reserved'),
    declined: (_self, _message, me) => (me.state = 'declined'),
    refunded: (_self, _message, me) => (me.state = 'refunded'),
    shipped(self, { payload: [item] }, me) {
      self.state.purchases.push(item);
      me.state = 'shipped';
    },
  },
});
