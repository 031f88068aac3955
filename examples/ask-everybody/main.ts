// A question goes to every agent that has registered. One of them dies, and the asker finishes with the others' answers.
import { createSystem } from 'scribble-ts/runtime';
import { AskEverybody } from '../generated/AskEverybody.js';

// No timeout: only the death of an agent ends the wait for it.
const system = createSystem({ patience: Infinity, recovery: 'none' });

function enlist(name: string, lookUp: () => string): void {
  system.register(AskEverybody, 'Agent', {
    on: { question: (_state, _message, me) => me.send('Asker', 'answer', `${name}: ${lookUp()}`) },
  });
}
enlist('north', () => 'snow');
enlist('east', () => {
  throw new Error('the station is flooded');
});
enlist('south', () => 'sun');

const session = system.start(AskEverybody, {
  async Asker(me) {
    const { values, next } = await me.sendAll('Agent', 'question', 'weather').parEach(async (state) => {
      const answer = await state.receive();
      return answer.next.end(answer.missed ? [] : answer.payload);
    });
    return next.end(values.flat());
  },
});
session.observe((event) => event.type === 'lost' && console.log(`${event.role} is gone: ${String(event.error)}`));
console.log(`Answers: ${(await session.done).Asker?.join('; ')}`);
