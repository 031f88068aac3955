// An observer sends every step the long way, so a session with one is the oracle for the same session without.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createSystem, type Cast, type CompiledProtocol, type Options } from '../../runtime/index.js';
import type { LiveSession } from '../../runtime/sessions/live-session.js';
import { protocolOf } from '../support/compile.js';
import { validProtocols } from '../support/random-protocols.js';
import { mix, playersFor } from './recovery/players.js';

/** The outcome of a session, and the history of each role as it was at the end. */
async function run(protocol: CompiledProtocol, roles: Cast, options: Options, isObserved: boolean) {
  const system = createSystem(options);
  if (isObserved) system.observe(() => {});
  const session = system.start(protocol, roles) as unknown as LiveSession;
  const done = session.done.catch((error: Error) => error.message.replaceAll(session.id, ''));
  await session.accepted;
  const runners = [...session.runners.values()];
  expect(runners.some(({ isPlain }) => isPlain)).toBe(!isObserved);
  const outcome = await done;
  expect(runners).toHaveLength(protocol.roles.length);
  const histories = runners.map(({ history }) => [history?.entries, history?.snapshots]);
  return { outcome, histories };
}

test('random roles take the same steps in the same order either way, and recover alike', async () => {
  const style = fc.constantFrom('function', 'saving function', 'handlers', 'sync handlers', 'typed states');
  const scenario = fc.record({
    styles: fc.array(style, { minLength: 4, maxLength: 4 }),
    mailboxSize: fc.constantFrom(1, 2, 1024),
    recovery: fc.constantFrom('protocol', 'protocol', 'all', 'none'),
    crashAt: fc.nat(20),
  });
  const features = { payload: 'int', length: 3, choices: true, loops: true, retained: true, checkpoints: true };
  let crashes = 0;
  const property = fc.asyncProperty(
    validProtocols(features),
    fc.array(scenario, { minLength: 4, maxLength: 4 }),
    async (source, scenarios) => {
      const protocol = protocolOf(source);
      for (const { styles, crashAt, ...options } of scenarios) {
        const play = async (isObserved: boolean) => {
          const decisions: number[] = [];
          const decide = (digest: number) => {
            if (decisions.push(digest) !== crashAt) return mix(digest, 1);
            crashes++;
            throw new Error('a crash');
          };
          const roles = playersFor(protocol, (index) => styles[index % styles.length]!, decide);
          return { decisions, ...(await run(protocol, roles, options, isObserved)) };
        };
        expect(await play(false)).toEqual(await play(true));
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 25, endOnFailure: true });
  expect(crashes).toBeGreaterThan(20);
});

const stream = protocolOf('protocol P(role A, role B) { rec L { m(int) from A to B; continue L; } }');

// The first message is handed to a receiver that waits, and the later ones are taken from its mailbox.
test.each([
  { refusedBy: 'sender', bad: 0, sent: [1, 2], taken: [1, 2] },
  { refusedBy: 'receiver', bad: 0, sent: [0, 1, 2], taken: [1, 2] },
  { refusedBy: 'receiver', bad: 2, sent: [0, 1, 2], taken: [0, 1] },
])('the $refusedBy checks the payload of message $bad', async ({ refusedBy, bad, ...expected }) => {
  let passes = refusedBy === 'sender' ? 0 : 1;
  const system = createSystem({ validators: { int: (value) => value !== bad || passes-- > 0 } });
  const [sent, taken] = [[] as number[], [] as unknown[]];
  system.start(stream, {
    async A(me) {
      await Promise.resolve();
      await Promise.allSettled([0, 1, 2].map((value) => me.send('B', 'm', value).then(() => sent.push(value))));
      await new Promise(() => {});
    },
    async B(me) {
      for (;;) taken.push((await me.receive()).payload[0]);
    },
  });
  await new Promise(setImmediate);
  await system.close();
  expect({ sent, taken }).toEqual(expected);
});

test('a transport of `null`, as a program in JavaScript may give, counts as none', async () => {
  const once = protocolOf('protocol P(role A, role B) { m(int) from A to B; }');
  const { done } = createSystem({ transport: null as never }).start(once, {
    A: (me) => me.send('B', 'm', 7),
    B: async (me) => (await me.receive()).payload[0],
  });
  expect((await done)['B']).toBe(7);
});
