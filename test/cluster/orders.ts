// The roles of the sessions in test/compatibility/v*/orders*.sql. Each store was written by a process that cued Shop
// with `order` 1, 2 and 3 and then `close`, and was killed while Bank slept on the third order. So the cue `close` is
// still waiting, three effects have the results 100, 200 and 300, and Audit has two unread messages.
import type { Behaviour, Endpoint } from '../../runtime/index.js';

export interface World {
  /** The effect of Bank. */
  charge(order: number): number;
  /** Audit reads nothing before this settles. */
  readonly opening: Promise<void>;
  audited(session: string, receipts: number[]): void;
}

export const ordersIn = (world: World): Record<'Shop' | 'Bank' | 'Audit', Behaviour> => ({
  Shop: {
    cues: {
      order: (_state, [order], me) => me.send('Bank', 'charge', order),
      async close(_state, _values, me) {
        await me.send('Bank', 'close');
        await me.send('Audit', 'close');
      },
    },
    on: { paid: (_state, { payload }, me) => me.send('Audit', 'note', payload[0]) },
  },
  async Bank(me: Endpoint) {
    for (let message; (message = await me.receive()).label === 'charge';) {
      const order = message.payload[0] as number;
      const receipt = await me.effect('charge', () => world.charge(order));
      await me.sleep(order === 3 ? 1000 : 1);
      await me.send('Shop', 'paid', receipt);
    }
  },
  async Audit(me: Endpoint) {
    await world.opening;
    const receipts: number[] = [];
    for (let message; (message = await me.receive()).label === 'note';) receipts.push(message.payload[0] as number);
    world.audited(me.session, receipts);
  },
});
