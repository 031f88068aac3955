// A program as a user of the first release wrote it.
import { createSystem, recordLog } from 'scribble-ts/runtime';
import { Backup } from './stubs/Backup.js';
import { Beacon } from './stubs/Beacon.js';
import { Shop } from './stubs/Shop.js';

export async function program(log: { write(line: string): unknown }): Promise<unknown[]> {
  const system = createSystem({ recovery: { strategy: 'protocol', maxRestarts: 2 } });
  let crashes = 1;
  const shop = system.start(
    Shop,
    {
      async Buyer(me) {
        const { payload, next } = await me.send('Seller', 'order', { name: 'tea' }, 100).receive();
        const outcome = await next.scope(async (state, interrupt) => {
          const moved = await state.receive();
          await moved.next.send('Seller', 'seen').receive();
          return interrupt('enough');
        });
        return outcome.next.end(payload[0]);
      },
      async Seller(me) {
        const order = await me.receive();
        const stock = await order.next.parEach(async (state) => {
          const { payload, next } = await state.send('Depot', 'stock').receive();
          return next.end(payload[0]);
        });
        const taxed = await stock.next.spawn({
          async Payer(me) {
            const { payload, next } = await me.send('Office', 'net', 10).receive();
            return next.end(payload[0]);
          },
          Office: { on: { net: (_, { payload }, me) => me.send('Payer', 'gross', payload[0] * 2) } },
        });
        const outcome = await taxed.next.send('Buyer', 'price', taxed.results.Payer as number).scope(async (state) => {
          for (let step = 1; ; step++) state = (await state.send('Buyer', 'moved', step).receive()).next;
        });
        return outcome.next.end(stock.values);
      },
      Depot: {
        on: {
          stock(_state, _message, me) {
            if (crashes-- > 0) throw new Error('flaky');
            return me.send('Seller', 'count', me.index);
          },
        },
      },
    },
    { id: 'shop' },
  );
  shop.observe(recordLog(log));

  const backup: { lose(role: 'Main'): void; done: Promise<{ Store: unknown }> } = system.start(Backup, {
    async Store(me) {
      const { crashed, next } = await me.try(async (state) => (await state.send('Main', 'copy').receive()).next, {});
      return next.end(crashed);
    },
    Main: { on: { copy: () => backup.lose('Main') }, cues: {} },
  });

  const beacon = system.start(Beacon, {
    async Light(me) {
      const { payload, next } = await me.loop(async (state) => {
        for (;;) state = await state.send('Ship', 'flash');
      });
      return next.end(payload[0]);
    },
    Ship: { on: { flash: (_state, _message, me) => me.interrupt('exit', 7), exit() {} } },
  });

  const { Buyer, Seller } = await shop.done;
  const results = [Buyer, Seller, (await backup.done).Store, (await beacon.done).Light];
  await system.close();
  return results;
}
