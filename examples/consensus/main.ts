// Three roles agree although a third of their messages are lost and one of them may die.
import { createSimulator } from 'scribble-ts/testing';
import { Consensus } from '../generated/Consensus.js';
import { agree } from './roles.js';

for (const seed of [1, 2, 3, 4, 5]) {
  const { system, run, events } = createSimulator({ seed, faults: { drop: 0.33, loss: 0.05 } });
  const session = system.start(Consensus.compiled, {
    A: (me) => agree(me, 0),
    B: (me) => agree(me, 1),
    C: (me) => agree(me, 1),
  });
  const decisions = Object.entries(await run(session)).map(
    ([role, value]) => `${role} ${typeof value === 'number' ? `decides ${value}` : 'died'}`,
  );
  const missed = events.filter(({ type }) => type === 'skip').length;
  console.log(`Seed ${seed}: ${decisions.join(', ')} (${missed} messages missed)`);
}
