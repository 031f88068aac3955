// One actor sells to many buyers and orders from a dealer, with one stock behind all of its sessions.
import { createSystem } from 'scribble-ts/runtime';
import { Purchase } from '../generated/Purchase.js';
import { Supply } from '../generated/Supply.js';

const system = createSystem();
const warehouse = system.actor({ name: 'warehouse', state: { stock: new Map([['tea', 1]]) } });
const stockOf = (product: string): number => warehouse.state.stock.get(product) ?? 0;
const restock = (product: string, change: number): void =>
  void warehouse.state.stock.set(product, stockOf(product) + change);

const seller = Purchase.role('Seller', {
  on: {
    login: (_, { payload: [name] }, me) => me.send('Gatekeeper', 'verify', name),
    granted() {},
    denied() {},
    quit() {},
    enquire: (_, { payload: [product] }, me) => me.send('Buyer', 'available', stockOf(product)),
    async buy(_, { payload: [product] }, me) {
      // Shared state is not rolled back, so the sale is an effect, which a recovery does not repeat.
      const sold = await me.effect('sell', () => {
        if (stockOf(product) === 0) return false;
        restock(product, -1);
        if (stockOf(product) === 0) warehouse.engagements({ protocol: 'Supply' })[0]?.cue('reorder', product);
        return true;
      });
      await (sold ? me.send('Buyer', 'shipped') : me.send('Buyer', 'soldOut'));
    },
  },
});

const store = Supply.role('Store', {
  cues: {
    reorder: (_, [product]: [product: string], me) => me.send('Dealer', 'order', product, 5),
    close: (_, __, me) => me.send('Dealer', 'close'),
  },
  on: { delivery: (_, { payload: [product, count] }, me) => me.effect('shelve', () => restock(product, count)) },
});

// Buyers do not know which warehouse will serve them: their sessions invite whoever has registered.
system.register(Purchase, 'Seller', warehouse.play(seller));
system.register(Purchase, 'Gatekeeper', async (me) => {
  const { payload, next } = await me.receive();
  if (payload[0] === 'stranger') return next.send('Seller', 'denied').send('Buyer', 'denied');
  return next.send('Seller', 'granted').send('Buyer', 'granted');
});

const supply = system.start(Supply, {
  Store: warehouse.play(store),
  Dealer: {
    state: 0,
    on: {
      order: (orders, { payload }, me) => me.send('Store', 'delivery', ...payload).then(() => orders + 1),
      close() {},
    },
  },
});

for (const name of ['first', 'stranger', 'second']) {
  const purchase = system.start(Purchase, {
    async Buyer(me) {
      const verdict = await me.send('Seller', 'login', name).receive();
      if (verdict.label === 'denied') return verdict.next.end('is turned away');
      const offer = await verdict.next.send('Seller', 'enquire', 'tea').receive();
      const outcome = await offer.next.send('Seller', 'buy', 'tea').receive();
      return outcome.next.end(`sees ${offer.payload[0]} in stock, and hears "${outcome.label}"`);
    },
  });
  console.log(`The buyer "${name}" ${(await purchase.done).Buyer}.`);
}

supply.cue('Store', 'close');
console.log(`Orders to the dealer: ${(await supply.done).Dealer}. Tea left: ${stockOf('tea')}.`);
