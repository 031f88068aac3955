import { describe, expect, test } from 'vitest';
import { createSystem, type Endpoint, type SessionEvent, type Violation } from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { protocolOf } from '../../support/compile.js';
import { gate, network, storeAlone } from '../cluster/support.js';

const P = protocolOf(`global protocol P(role A, role B) {
  a(n: int) from A to B @{ n > 0 };
  par { b() from A to B; } and { c() from A to B; }
  ok() from B to A;
  checkpoint;
  done() from A to B;
}`);

const B = { on: { a() {}, b() {}, c: (_state, _message, me: Endpoint) => me.send('A', 'ok'), done() {} } };

const MISTAKES: Record<string, [code: string, make: (me: Endpoint) => Promise<unknown>]> = {
  'a bad payload': ['bad-payload', (me) => me.send('B', 'a', 1.5)],
  'a failed assertion': ['assertion-failed', (me) => me.send('B', 'a', 0)],
  'a message out of turn': ['unexpected-message', (me) => me.send('B', 'done')],
  'a receive out of turn': ['unexpected-message', (me) => me.receive('B')],
};

describe.each(Object.entries(MISTAKES))('a role that has caught the violation for %s', (_, [code, mistake]) => {
  /** It makes further mistakes at the end of a branch, and between its last step and an effect. */
  function role(afterEffect: () => unknown) {
    const paid: string[] = [];
    async function A(me: Endpoint) {
      const codes: string[] = [];
      const heed = (error: unknown) => void codes.push((error as Violation).code);
      await mistake(me).catch(heed);
      await me.send('B', 'a', 1);
      await me.par([
        (one) => one.send('B', 'b').then(() => one.send('B', 'b').catch(heed)),
        (two) => two.send('B', 'c'),
      ]);
      await me.receive();
      await me.send('B', 'a', 1).catch(heed);
      await me.effect('pay', ({ key }) => paid.push(key));
      await afterEffect();
      await me.send('B', 'done');
      return codes;
    }
    return { A, paid };
  }
  const codes = [code, 'unexpected-message', 'unexpected-message'];

  test('gets it again in a replay', async () => {
    let crashes = 1;
    const { A, paid } = role(() => crashes-- > 0 && Promise.reject(new Error('crash')));
    const session = createSystem({ recovery: 'retry' }).start(P, { A, B });
    const events: SessionEvent[] = [];
    session.observe((event) => events.push(event));
    expect((await session.done)['A']).toEqual(codes);
    expect(events.filter(({ type }) => type === 'recovery')).toMatchObject([{ cause: 'crash' }]);
    expect(paid).toHaveLength(1);
  });

  test('goes on in another process', async () => {
    const [reached, moved] = [gate(), gate()];
    const { A, paid } = role(() => (reached.open(), moved.opened));
    const net = network(storeAlone, { lease: 200 });
    const [first, second] = [await net.node('first'), await net.node('second')];
    first.register(P, 'A', A);
    const session = second.start(P, { B });
    await reached.opened;
    await first.close();
    moved.open();
    second.register(P, 'A', A);
    expect((await session.done)['A']).toEqual(codes);
    expect(paid).toHaveLength(1);
  });
});

test('a step that only the replay makes, and that the monitor refuses, is a divergence', async () => {
  let runs = 0;
  async function A(me: Endpoint) {
    await me.send('B', 'a', ++runs === 2 ? 0 : 1);
    if (runs === 1) throw new Error('crash');
    await me.par([(one) => one.send('B', 'b'), (two) => two.send('B', 'c')]);
    await me.receive();
    await me.send('B', 'done');
  }
  const session = createSystem({ recovery: 'retry' }).start(P, { A, B });
  const causes: string[] = [];
  session.observe((event) => event.type === 'recovery' && causes.push(event.cause));
  await session.done;
  expect(causes).toEqual(['crash', 'divergence']);
});

test('so are several receives that only the replay asks for, although the code outlasts the refusal of the first', async () => {
  let runs = 0;
  async function A(me: Endpoint) {
    if (++runs === 2)
      await Promise.any([me.receive(), me.receive(), me.receive()]).catch(({ errors }) => Promise.reject(errors[2]));
    await me.send('B', 'a', 1);
    if (runs === 1) throw new Error('crash');
    await me.par([(one) => one.send('B', 'b'), (two) => two.send('B', 'c')]);
    await me.receive();
    await me.send('B', 'done');
  }
  const { system, run, events } = createSimulator({ seed: 1, recovery: 'retry' });
  await run(system.start(P, { A, B }));
  expect(events.flatMap((event) => (event.type === 'recovery' ? event.cause : []))).toEqual(['crash', 'divergence']);
});
