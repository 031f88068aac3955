// A question goes to every agent that has registered. One of them dies, and the asker finishes with the others' answers.
import { createSystem } from 'scribble-ts/runtime';
import { AskEverybody } from '../generated/AskEverybody.js';

// No timeout: only the death of an agent ends the wait for it.
const system = createSystem({ patience: Infinity, recovery: 'none' });

const stations: Record<string, () => string> = {
  north: () => 'snow',
  east: () => {
    throw new Error('the station is flooded');
  },
  south: () => 'sun',
  west: () => 'rain',
};
for (const [name, lookUp] of Object.entries(stations)) {
  system.register(AskEverybody, 'Agent', {
    on: { question: (_state, _message, me) => me.send('Asker', 'answer', `${name}: ${lookUp()}`) },
  });
}

const Asker = AskEverybody.role('Asker', async (me) => {
  const { values, next } = await me.sendAll('Agent', 'question', 'weather').parEach(async (state) => {
    const answer = await state.receive();
    return answer.next.end(answer.missed ? [] : answer.payload);
  });
  return next.end(values.flat());
});

// The stub was generated with --runtime-param, so each session can have as many agents as there are.
const session = system.start(AskEverybody, { Asker }, { params: { N: Object.keys(stations).length } });
session.observe((event) => event.type === 'lost' && console.log(`${event.role} is gone: ${String(event.error)}`));
console.log(`Answers: ${(await session.done).Asker?.join('; ')}`);
