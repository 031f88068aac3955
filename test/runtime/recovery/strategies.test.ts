import { describe, expect, test } from 'vitest';
import type { Cast, Endpoint, Options, RoleFunction, SessionEvent } from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { shorthand } from '../../monitor/recovery/support.js';
import { protocolOf } from '../../support/compile.js';

const FORWARD = protocolOf(`global protocol Forward(role A, role B, role C) {
  a(int) from A to B;
  b(int) from B to C;
}`);

const value = async (me: Endpoint) => (await me.receive()).payload[0] as number;
const relay: RoleFunction = async (me) => me.send('C', 'b', await value(me));
const source: RoleFunction = (me) => me.send('B', 'a', 1);
const error = new Error('out of order');

/** Takes its message and then throws, in its first `times` runs. */
function failing(times: number): RoleFunction {
  return async (me) => {
    const taken = await value(me);
    if (times-- > 0) throw error;
    return taken;
  };
}

function start(cast: Cast, recovery?: Options['recovery'], protocol = FORWARD) {
  const { system, run, events } = createSimulator({ seed: 1, latency: [0, 0], recovery });
  const session = system.start(protocol, cast, { id: 's' });
  const ofType = <Type extends SessionEvent['type']>(type: Type) =>
    events.filter((event): event is Extract<SessionEvent, { type: Type }> => event.type === type);
  return { session, done: run(session), ofType };
}

test('events say who failed, who was reset and to where', async () => {
  const { done, ofType } = start({ A: source, B: relay, C: failing(1) });
  await done;
  expect(ofType('crash')).toMatchObject([{ role: 'C', error }]);
  expect(ofType('recovery')).toMatchObject([
    {
      role: 'C',
      cause: 'crash',
      strategy: 'protocol',
      attempt: 1,
      resets: [
        { role: 'A', interaction: 1, line: 2 },
        { role: 'B', interaction: 1, line: 2 },
        { role: 'C', interaction: 2, line: 3 },
      ],
    },
  ]);
});

describe('limits', () => {
  test('restarts back off, and then the session fails with the original error', async () => {
    const { done, ofType } = start({ A: source, B: relay, C: failing(9) }, { maxRestarts: 4, maxBackoff: 30 });
    await expect(done).rejects.toBe(error);
    expect(ofType('crash').map(({ time }) => Math.round(time * 1000))).toEqual([0, 0, 10, 30, 60]);
  });

  test('`retry` escalates to `protocol`, which gets the failed role a fresh value', async () => {
    let next = 0;
    const picky: RoleFunction = async (me) => (await value(me)) || Promise.reject(error);
    const { done, ofType } = start({ A: (me) => me.send('B', 'a', next++), B: relay, C: picky }, 'retry');
    expect(await done).toMatchObject({ C: 1 });
    expect(ofType('recovery').map(({ strategy }) => strategy)).toEqual(['retry', 'retry', 'retry', 'protocol']);
  });

  test('`none` fails at once', async () => {
    await expect(start({ A: source, B: relay, C: failing(1) }, 'none').done).rejects.toBe(error);
  });

  test('a wrong message is not retried', async () => {
    const { done, ofType } = start({ A: (me) => me.send('B', 'a', 'one'), B: relay, C: failing(0) });
    await expect(done).rejects.toMatchObject({ code: 'bad-payload' });
    expect(ofType('recovery')).toEqual([]);
  });
});

test('the run that was given up can no longer send', async () => {
  const runs: Endpoint[] = [];
  const { done } = start({ A: source, B: (me) => (runs.push(me), relay(me)), C: failing(1) });
  await done;
  await expect(runs[0]!.send('C', 'b', 1)).rejects.toMatchObject({ code: expect.stringMatching(/abandoned|closed/) });
  expect(runs).toHaveLength(2);
});

test('a replay that sends another value widens the rollback to that send', async () => {
  let next = 0;
  const twice = protocolOf('global protocol Twice(role A, role B, role C) { a(int) from A to B; b(int) from A to C; }');
  const A: RoleFunction = async (me) => {
    await me.send('B', 'a', Math.min(++next, 2));
    await me.send('C', 'b', 0);
  };
  const { done, ofType } = start({ A, B: value, C: failing(1) }, undefined, twice);
  expect(await done).toMatchObject({ B: 2 });
  expect(ofType('recovery').map(({ cause, resets }) => [cause, resets.map(({ role }) => role)])).toEqual([
    ['crash', ['A', 'C']],
    ['divergence', ['A', 'B']],
  ]);
});

describe('effects', () => {
  async function keysOfRuns(A: RoleFunction, failsItself = 0) {
    const keys: string[] = [];
    const B: RoleFunction = async (me) => {
      const taken = await value(me);
      const charged = await me.effect('charge', ({ key }) => {
        keys.push(key);
        if (failsItself-- > 0) throw error;
        return taken;
      });
      await me.send('C', 'b', charged);
    };
    await start({ A, B, C: failing(1) }).done;
    return keys;
  }

  test('one that was undone does not run again when its inputs are the same', async () => {
    expect(await keysOfRuns(source)).toEqual(['s/B/charge/1']);
  });

  test('it keeps its inputs, although its sender would now compute others', async () => {
    let next = 0;
    expect(await keysOfRuns((me) => me.send('B', 'a', next++))).toEqual(['s/B/charge/1']);
  });

  test('one that failed runs again with the same key', async () => {
    expect(await keysOfRuns(source, 1)).toEqual(['s/B/charge/1', 's/B/charge/1']);
  });
});

describe('a long loop', () => {
  const loop = shorthand('rec Again { choice at A { a: A>B; b: B>A; continue Again; } or { c: A>B; } }');

  function run(saves: boolean, crashAt: number) {
    let rounds = 0;
    const A: RoleFunction = async (me) => {
      for (let round = (me.saved as number | undefined) ?? 0; round < 1000; round++) {
        if (saves) me.save(round);
        await me.send('B', 'a');
        await me.receive();
        if (++rounds === crashAt) throw error;
      }
      await me.send('B', 'c');
      return rounds;
    };
    const B = { on: { a: (_: unknown, __: unknown, me: Endpoint) => me.send('A', 'b'), c() {} } };
    return start({ A, B }, { historyLimit: 100 }, loop).done;
  }

  test('a role that saves does one round again', async () => {
    expect(await run(true, 900)).toMatchObject({ A: 1001 });
  });

  test('a role that never saves runs on past the history limit', async () => {
    expect(await run(false, -1)).toMatchObject({ A: 1000 });
  });

  test('only a crash that needs the lost history fails, and says what to do', async () => {
    await expect(run(false, 900)).rejects.toMatchObject({
      code: 'cannot-recover',
      cause: error,
      message: expect.stringContaining('Call `save` in its loop'),
    });
  });
});
