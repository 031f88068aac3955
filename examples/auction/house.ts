import { Auction, type HouseEndpoint } from '../generated/Auction.js';
import { Takings } from './takings.js';

type Bidder = 'Left' | 'Right';

const rivalOf = (bidder: Bidder): Bidder => (bidder === 'Left' ? 'Right' : 'Left');

async function sell(me: HouseEndpoint, buyer: Bidder, price: number): Promise<void> {
  await me.ref(Takings, 'all').add(price);
  await me.send('Left', 'sold', buyer, price);
  await me.send('Right', 'sold', buyer, price);
}

/** Its state is the price. It checks no bid, since the monitor has. */
export const house = Auction.role('House', {
  state: 10,
  async start(price, me) {
    await me.send('Left', 'lot', 'A brass telescope');
    await me.send('Right', 'lot', 'A brass telescope');
    await me.send('Left', 'turn', price);
  },
  on: {
    async bid(_, { from, payload: [amount] }, me) {
      await (from === 'Left' ? me.send('Right', 'turn', amount) : me.send('Left', 'turn', amount));
      return amount;
    },
    pass: (price, { from }, me) => sell(me, rivalOf(from), price),
  },
});
