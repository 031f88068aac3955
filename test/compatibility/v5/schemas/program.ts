import { createSystem } from 'scribble-ts/runtime';
import { Till, type Item } from './stubs/Till.js';

export const buy = (item: Item, total: number): Promise<unknown> =>
  createSystem()
    .start(Till, {
      async Buyer(me) {
        const { payload, next } = await me.send('Seller', 'buy', item).receive();
        return next.end(payload[0].total);
      },
      Seller: { on: { buy: (_state, _message, me) => me.send('Buyer', 'paid', { total, voucher: null }) } },
    })
    .done.then(
      ({ Buyer }) => Buyer,
      (error: { code: string }) => error.code,
    );
