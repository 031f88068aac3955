import { Trading } from '../generated/Trading.js';

// The first of a team names a price, and each one after takes a little off it.
export const teamA = Trading.role('A', {
  start: (_, me) => (me.index === 1 ? me.send('A[2]', 'quote', 120) : undefined),
  on: {
    quote(_, { payload: [price] }, me) {
      const next = me.members('A')[me.index];
      return next ? me.send(next, 'quote', price - 10) : me.send('C', 'quote', price - 10);
    },
  },
});

export const teamB = Trading.role('B', {
  start: (_, me) => (me.index === 1 ? me.send('B[2]', 'quote', 115) : undefined),
  on: {
    quote(_, { payload: [price] }, me) {
      const next = me.members('B')[me.index];
      return next ? me.send(next, 'quote', price - 5) : me.send('D', 'quote', price - 5);
    },
  },
});

export const leaderC = Trading.role('C', async (me) => {
  const quote = await me.receive();
  const verdict = await quote.next.send('E', 'offer', quote.payload[0]).receive();
  return verdict.next.end(verdict.label);
});

export const leaderD = Trading.role('D', async (me) => {
  const quote = await me.receive();
  const verdict = await quote.next.send('E', 'offer', quote.payload[0]).receive();
  return verdict.next.end(verdict.label);
});

export const trader = Trading.role('E', async (me) => {
  const fromC = await me.receive();
  const fromD = await fromC.next.receive();
  const [[c], [d]] = [fromC.payload, fromD.payload];
  if (c <= d) return fromD.next.send('C', 'accept').send('D', 'reject').end(c);
  return fromD.next.send('C', 'reject').send('D', 'accept').end(d);
});
