import { Auction } from '../../generated/Auction.js';

interface Bidding {
  item: string;
  price: number;
  log: string[];
  buyer?: string;
}

const BEFORE: Bidding = { item: '', price: 0, log: [] };

/** Both bidders have the same messages, so one code plays either. */
export const bidder = Auction.role('Left', {
  state: BEFORE,
  on: {
    lot: (state, { payload: [item] }) => ({ ...state, item }),
    turn: (state, { payload: [price] }) => ({ ...state, price, log: [...state.log, `The price is ${price}.`] }),
    sold: (state, { payload: [buyer, price] }) => ({ ...state, buyer, price }),
  },
  cues: {
    async bid(state, [amount]: [number], me) {
      await me.send('House', 'bid', amount);
      return { ...state, price: amount, log: [...state.log, `You bid ${amount}.`] };
    },
    pass: (_, _none: [], me) => me.send('House', 'pass'),
  },
});
