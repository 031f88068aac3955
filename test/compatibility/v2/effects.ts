// A program as a user of the second release wrote it, with effects and a question for a person.
import { createSystem, cue, SessionError } from 'scribble-ts/runtime';
import { Tax } from '../v1/stubs/Tax.js';

const approve = cue<[amount: number]>('approve');

export async function program(): Promise<unknown[]> {
  const seen: unknown[] = [];
  const system = createSystem({
    effects: {
      charge: { undo: ({ key, result, session, role }) => seen.push([key, result, session, role]) },
      email: { final: true },
      rate: { repeatable: true },
    },
  });
  system.observe((event) => {
    if (event.type === 'refusal') seen.push(event.cue);
    if (event.type === 'undo') seen.push(event.effect);
    if (event.type === 'end') seen.push(event.standing);
  });
  const session = system.start(
    Tax,
    {
      async Payer(me) {
        const [amount] = await me.cued(approve, { state: 'ready' });
        if (amount < 0) throw new Error('not an amount');
        await me.effect('charge', () => amount);
        await me.effect('email', () => {});
        return (await me.send('Office', 'net', amount).receive()).next;
      },
      Office: { on: { net() {} }, cues: { answer: (_, [gross]: [number], me) => me.send('Payer', 'gross', gross) } },
    },
    { id: 'tax' },
  );
  const codeOf = (error: unknown) => seen.push(error instanceof SessionError && error.code);
  const { turn, state, allowed } = await session.turn('Payer');
  seen.push(state, allowed.length);
  await session.ask('Payer', approve, [-1], { turn }).catch(codeOf);
  await session.ask('Payer', approve, [10], { turn, id: 'a' });
  await session.ask('Payer', approve, [10], { turn, id: 'a' });
  await session.ask('Payer', approve, [10], { turn }).catch(codeOf);
  session.cancel();
  await session.done.catch(codeOf);
  await session.ask('Office', 'answer', [20]).catch(codeOf);
  return seen;
}
