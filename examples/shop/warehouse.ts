import { defineActor, type Ref } from 'scribble-ts/actors';
import { Order } from '../generated/Order.js';
import { Customer } from './customer.js';

interface Shelf {
  count: number;
  readonly cents: number;
  /** For how many milliseconds a reservation lasts. */
  readonly holdFor: number;
}

interface Hold {
  readonly item: string;
  readonly customer: Ref<typeof Customer>;
}

interface Stock {
  /** By item. */
  readonly shelves: Map<string, Shelf>;
  /** By order. */
  readonly holds: Map<string, Hold>;
}

/** Plays the seller in all orders. It takes one message at a time, so no item is promised twice. */
export const Warehouse = defineActor('Warehouse', {
  state: (): Stock => ({ shelves: new Map(), holds: new Map() }),
  methods: {
    fill(self, item: string, shelf: Shelf) {
      self.state.shelves.set(item, shelf);
    },
    /** Gives its price. */
    take(self, item: string) {
      const shelf = self.state.shelves.get(item);
      if (!shelf?.count) throw new Error(`No ${item} is left.`);
      shelf.count--;
      return shelf.cents;
    },
    expire(self, order: string) {
      const hold = putBack(self.state, order);
      if (hold) self.tell(hold.customer).notify(`Your ${hold.item} is no longer reserved.`);
    },
  },
  queries: {
    count: (self, item: string) => self.state.shelves.get(item)?.count ?? 0,
    worth: (self) => [...self.state.shelves.values()].reduce((sum, { count, cents }) => sum + count * cents, 0),
  },
}).plays(Order, 'Seller', {
  on: {
    async reserve(self, { payload: [customer, item] }, me) {
      const shelf = self.state.shelves.get(item);
      if (!shelf?.count) {
        await me.send('Buyer', 'soldOut');
        return me.send('Cashier', 'soldOut');
      }
      shelf.count--;
      self.state.holds.set(me.session, { item, customer: self.ref(Customer, customer) });
      // The hold stands even if the order fails or is cancelled, so it needs an end of its own.
      self.remind(me.session, { after: shelf.holdFor }).expire(me.session);
      await me.send('Buyer', 'reserved');
      return me.send('Cashier', 'bill', shelf.cents);
    },
    declined(self, _message, me) {
      self.forget(me.session);
      putBack(self.state, me.session);
    },
    async paid(self, _message, me) {
      const hold = self.state.holds.get(me.session);
      if (!hold) return me.send('Cashier', 'expired');
      self.forget(me.session);
      self.state.holds.delete(me.session);
      await me.send('Buyer', 'shipped', hold.item);
      return me.send('Cashier', 'shipped', hold.item);
    },
  },
});

function putBack({ shelves, holds }: Stock, order: string): Hold | undefined {
  const hold = holds.get(order);
  const shelf = hold && shelves.get(hold.item);
  if (shelf) shelf.count++;
  holds.delete(order);
  return hold;
}
