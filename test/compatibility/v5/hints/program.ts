import { createSystem, type Done } from 'scribble-ts/runtime';
import type { AwaitThisPromise } from 'scribble-ts/typed';
import { Tip, type GuestStart } from './stubs/Tip.js';

async function guest(me: GuestStart): AwaitThisPromise<Done> {
  const { payload, next } = await me.receive();
  return next.send('Waiter', 'tip', payload[0] / 10);
}

export async function program(): Promise<number> {
  const system = createSystem();
  system.register(Tip, 'Guest', guest);
  const session = system.start(Tip, {
    async Waiter(me) {
      const { payload, next } = await me.send('Guest', 'bill', 40).receive();
      return next.end(payload[0]);
    },
  });
  return (await session.done).Waiter;
}
