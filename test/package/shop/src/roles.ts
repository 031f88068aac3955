import { Quote } from './generated/Quote';

export const Buyer = Quote.role('Buyer', async (me) => {
  const { payload, next } = await me.send('Seller', 'ask', { item: 'tea' }).receive();
  return next.end(payload[0]);
});

export const Seller = Quote.role('Seller', {
  state: { perLetter: 2 },
  on: { ask: ({ perLetter }, { payload: [order] }, me) => me.send('Buyer', 'price', order.item.length * perLetter) },
});
