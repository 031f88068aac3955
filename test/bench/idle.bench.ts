// The live heap for each role of 100,000 sessions that wait, with monitors and recovery on, and what is left of it when
// they have ended. The frames of the roles' own async functions are included.
import { strictEqual } from 'node:assert';
import { createSystem, type Cast, type Endpoint } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';
import { heapUsed, printTable } from './measure.js';

const SESSIONS = 100_000;
const waiting = protocolOf('protocol P(role A, role B) { hello() from A to B; go() from A to B; done() from B to A; }');
const turn = () => new Promise((resolve) => setTimeout(resolve, 200));

/** Each session exchanges one message, and then waits for a word from outside. */
async function idle(style: string, rolesFor: (gate: Promise<void>) => Cast) {
  let open!: () => void;
  const roles = rolesFor(new Promise((resolve) => (open = resolve)));
  const system = createSystem();
  const before = heapUsed();
  for (let count = 0; count < SESSIONS; count++) system.start(waiting, roles);
  await turn();
  await turn();
  const held = heapUsed() - before;
  strictEqual(system.sessions().length, SESSIONS);
  open();
  while (system.sessions().length > 0) await turn();
  return {
    style,
    'bytes for each role': held / SESSIONS / 2,
    'left after the end': Math.max(0, heapUsed() - before) / SESSIONS / 2,
  };
}

printTable('100,000 idle sessions', [
  await idle('functions', (gate) => ({
    async A(me) {
      await me.send('B', 'hello');
      await gate;
      await me.send('B', 'go');
      await me.receive();
    },
    async B(me) {
      await me.receive();
      await me.receive();
      await me.send('A', 'done');
    },
  })),
  await idle('handlers', (gate) => ({
    A: {
      async start(_, me: Endpoint) {
        await me.send('B', 'hello');
        await gate;
        await me.send('B', 'go');
      },
      on: { done() {} },
    },
    B: { on: { hello() {}, go: (_state, _message, me) => me.send('A', 'done') } },
  })),
]);
