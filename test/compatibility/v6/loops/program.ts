import { createSystem, Violation } from 'scribble-ts/runtime';
import { Budget } from './stubs/Budget.js';

export async function program(): Promise<unknown[]> {
  const system = createSystem();
  system.register(Budget, 'Bank', async (me) => {
    let [rest, payments] = [10, 0];
    for (let state = await me.send('Buyer', 'grant', rest); ; payments++) {
      const message = await state.receive();
      if (message.label === 'close') return message.next.send('Buyer', 'statement', rest, payments);
      rest -= message.payload[0];
      state = message.next;
    }
  });
  const session = system.start(Budget, {
    async Buyer(me) {
      let state = (await me.receive()).next;
      const refused: string[] = [];
      for (const amount of [6, 5, 3]) {
        try {
          state = await state.send('Bank', 'pay', amount);
        } catch (error) {
          refused.push(`${amount} ${error instanceof Violation && error.code}`);
        }
      }
      const { payload, next } = await state.send('Bank', 'close').receive();
      return next.end([...refused, ...payload]);
    },
  });
  return (await session.done).Buyer;
}
