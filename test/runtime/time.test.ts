import { execFileSync } from 'node:child_process';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { checkLog } from '../../monitor/trace/index.js';
import { createSystem, type Endpoint, type Handlers, recordLog, Violation } from '../../runtime/index.js';
import { createSimulator, VirtualClock } from '../../runtime/testing/index.js';
import { protocolOf } from '../support/compile.js';
import { timedRun } from '../support/timed-run.js';

const DAY = 86_400_000;

const pair = (body: string) => protocolOf(`protocol P(role A, role B) {\n${body}\n}`);
const sendsAt =
  (milliseconds: number, label = 'm') =>
  async (me: Endpoint) => {
    await me.sleep(milliseconds);
    await me.send('B', label);
  };
const receives = async (me: Endpoint) => (await me.receive()).label;
const forever = () => new Promise(() => {});

const window = pair('[@A: 5 <= x <= 10] m() from A to B;');
const timeout = pair('[@A: reset(x)] ask() from A to B;\n[@A: x <= 30] answer() from B to A;');
const asks = async (me: Endpoint) => {
  await me.send('B', 'ask');
  return receives(me);
};
const answersAfter = (delay: () => number) => async (me: Endpoint) => {
  await me.receive();
  await me.sleep(delay());
  await me.send('A', 'answer');
};

describe('detect', () => {
  const detect = { timing: 'detect' } as const;

  it.each([5000, 7500, 10_000])('lets a send at %d ms pass', async (time) => {
    await expect(timedRun(window, { A: sendsAt(time), B: receives }, detect).finish()).resolves.toMatchObject({
      B: 'm',
    });
  });

  it('refuses an early send, and says when its window opens', async () => {
    const run = timedRun(window, { A: sendsAt(4999), B: receives }, { ...detect, id: 's1' });
    await expect(run.finish()).rejects.toMatchObject({
      code: 'too-early',
      line: 2,
      message: expect.stringContaining(
        'A cannot send m() to B: the session is 4.999s old, and 5s <= x <= 10s holds from 5s',
      ),
    });
    expect(run.story()).toEqual(['4.999 A too-early']);
  });

  it('lets the role try again', async () => {
    const A = (me: Endpoint) => me.send('B', 'm').catch(() => sendsAt(5000)(me));
    const run = timedRun(window, { A, B: receives }, detect);
    await run.finish();
    expect(run.story()).toEqual(['0 A too-early', '5 A send m', '5 B receive m']);
  });

  it('keeps a message that is asked for too early', async () => {
    const B = (me: Endpoint) => receives(me).catch(() => me.sleep(3000).then(() => receives(me)));
    const run = timedRun(pair('[@A: x < 1] [@B: y = 3] m() from A to B;'), { A: sendsAt(0), B }, detect);
    await run.finish();
    expect(run.story()).toEqual(['0 A send m', '0 B too-early', '3 B receive m']);
  });

  it.each([
    ['x > 5', 5000, 'too-early'],
    ['x > 5', 5000.001, undefined],
    ['x < 5', 4999.999, undefined],
    ['x < 5', 5000, 'too-late'],
    ['x < 2 or 4 < x < 6', 3000, 'too-early'],
    ['x < 2 or 4 < x < 6', 5000, undefined],
    ['x != 3', 3000, 'too-early'],
  ])('judges %s at %d ms', async (constraint, time, code) => {
    const run = timedRun(pair(`[@A: ${constraint}] m() from A to B;`), { A: sendsAt(time), B: receives }, detect);
    expect(
      await run.finish().then(
        () => undefined,
        (error) => error.code,
      ),
    ).toBe(code);
  });

  it('adds 0.1 and 0.2 to 0.3', async () => {
    const protocol = pair('[@A: x = 0.1, reset(y)] m() from A to B; [@A: y = 0.2 and x = 0.3] n() from A to B;');
    const A = (me: Endpoint) => sendsAt(100)(me).then(() => sendsAt(200, 'n')(me));
    const B = (me: Endpoint) => receives(me).then(() => receives(me));
    await expect(timedRun(protocol, { A, B }, detect).finish()).resolves.toMatchObject({ B: 'n' });
  });
});

describe('enforce', () => {
  it('holds an early send and an early receive until their windows open', async () => {
    const run = timedRun(pair('[@A: 5 <= x <= 10] [@B: y > 12] m() from A to B;'), { A: sendsAt(0), B: receives });
    await run.finish();
    expect(run.story()).toEqual(['5 A send m', '12.000001 B receive m']);
  });

  it('waits for the next of several windows', async () => {
    const run = timedRun(pair('[@A: x < 2 or 4 <= x < 6 or x > 8] m() from A to B;'), {
      A: sendsAt(3000),
      B: receives,
    });
    await run.finish();
    expect(run.story()[0]).toBe('4 A send m');
  });

  it('keeps the order of sends that nobody awaits', async () => {
    const A = (me: Endpoint) => Promise.all([me.send('B', 'm'), me.send('B', 'n')]);
    const B = (me: Endpoint) => receives(me).then(() => receives(me));
    const run = timedRun(pair('[@A: x = 5] m() from A to B; n() from A to B;'), { A, B });
    await run.finish();
    expect(run.story().filter((step) => step.includes('send'))).toEqual(['5 A send m', '5 A send n']);
  });

  it('gives up a held send when its block is interrupted', async () => {
    const protocol = pair('interruptible { [@A: x >= 5] m() from A to B; } with { stop() by B; }');
    const run = timedRun(protocol, {
      A: async (me) => (await me.scope(sendsAt(0))).interrupted,
      B: (me) => me.scope((me) => me.sleep(1000).then(() => me.interrupt('stop'))),
    });
    await expect(run.finish()).resolves.toMatchObject({ A: true });
    expect(run.story()).toEqual(['1 B send stop', '1 A receive stop']);
    expect(run.clock.pending).toBe(0);
  });

  it('does not blame the role when the timer that held it comes late', async () => {
    const virtual = new VirtualClock();
    // Both timers come after a stall, and the one for the deadline first.
    const clock = {
      tolerance: 0,
      now: () => virtual.now(),
      at: (time: number, callback: () => void) => virtual.at(20_000 - time, callback),
    };
    const session = createSystem({ clock }).start(pair('[@A: x = 5] m() from A to B;'), {
      A: (me) => me.send('B', 'm'),
      B: receives,
    });
    await expect(virtual.until(session.done)).resolves.toMatchObject({ B: 'm' });
  });
});

describe('tolerance', () => {
  it.each([
    [4900, true],
    [4899, false],
    [10_100, true],
    [10_101, false],
  ])('of 100 ms, for a send at %d ms', async (time, passes) => {
    const run = timedRun(window, { A: sendsAt(time), B: receives }, { timing: 'detect', tolerance: 100 });
    expect(
      await run.finish().then(
        () => true,
        () => false,
      ),
    ).toBe(passes);
  });

  it('does not let a held action out early', async () => {
    const run = timedRun(window, { A: sendsAt(4950), B: receives }, { tolerance: 100 });
    await run.finish();
    expect(run.story()[0]).toBe('5 A send m');
  });

  it('does not add up through resets', async () => {
    const protocol = pair('rec L { [@A: x = 1, reset(x)] m() from A to B; continue L; }');
    const A = async (me: Endpoint) => {
      for (;;) await sendsAt(1040)(me);
    };
    const run = timedRun(protocol, { A, B: { on: { m() {} } } }, { tolerance: 100 });
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late' });
    expect(run.story().at(-1)).toBe('3.100001 A too-late');
  });
});

describe.each(['detect', 'enforce'] as const)('a deadline that passes in silence, under %s', (timing) => {
  it('fails a waiting receive at that moment, and releases the peer', async () => {
    let peerError: unknown;
    const B = (me: Endpoint) => answersAfter(() => DAY)(me).catch((error) => (peerError = error));
    const run = timedRun(timeout, { A: asks, B }, { timing });
    await run.clock.advance(30_000);
    expect(run.session.status).toBe('running');
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late', role: 'A', clock: 'x', line: 3 });
    expect(run.story().at(-1)).toBe('30.000001 A too-late');
    await run.clock.advance(0);
    expect(peerError).toMatchObject({ code: 'session-failed' });
    expect(run.clock.pending).toBe(0);
  });

  it('aborts the work of the role, with the violation as the reason', async () => {
    let signal!: AbortSignal;
    const A = (me: Endpoint) => ((signal = me.signal), forever());
    const run = timedRun(window, { A, B: receives }, { timing });
    await run.clock.advance(10_000);
    expect(signal.aborted).toBe(false);
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late' });
    expect(signal.reason).toBeInstanceOf(Violation);
  });

  it('is not undone by a role that swallows it and returns', async () => {
    const run = timedRun(timeout, { A: (me) => asks(me).catch(() => 'fine'), B: forever }, { timing });
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late' });
    expect(run.story().filter((step) => step.includes('too-late'))).toHaveLength(1);
  });
});

describe('deadlines', () => {
  const choice = pair('choice at A { [@A: x <= 2] quick() from A to B; } or { [@A: x <= 9] slow() from A to B; }');

  it('in a choice, the last branch to close counts', async () => {
    const run = timedRun(choice, { A: forever, B: receives });
    await expect(run.finish()).rejects.toThrow('slow()');
    expect(run.story()).toEqual(['9.000001 A too-late']);
  });

  it('a closed branch is refused, and an open one can still be taken', async () => {
    const A = (me: Endpoint) => sendsAt(3000, 'quick')(me).catch(() => me.send('B', 'slow'));
    const run = timedRun(choice, { A, B: receives });
    await run.finish();
    expect(run.story()).toEqual(['3 A too-late', '3 A send slow', '3 B receive slow']);
  });

  it('a branch without a deadline leaves the choice without one', async () => {
    const protocol = pair('choice at A { [@A: x <= 2] quick() from A to B; } or { slow() from A to B; }');
    await expect(timedRun(protocol, { A: sendsAt(DAY, 'slow'), B: receives }).finish()).resolves.toMatchObject({
      B: 'slow',
    });
  });

  it('a message that arrived in time must also be taken in time', async () => {
    const run = timedRun(pair('[@A: x < 1] [@B: y < 5] m() from A to B;'), { A: sendsAt(0), B: forever });
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late', role: 'B' });
  });

  it('in a par, each branch has its own, and the first counts for the role', async () => {
    const protocol = pair('par { [@A: x <= 8] m() from A to B; } and { [@A: x <= 3] n() from A to B; }');
    const left: number[] = [];
    const A = (me: Endpoint) => {
      left.push(me.timeLeft());
      return me.par((me) => (left.push(me.timeLeft()), forever()));
    };
    const run = timedRun(protocol, { A, B: (me) => me.par(receives) });
    await expect(run.finish()).rejects.toThrow('n()');
    expect(left).toEqual([3000, 8000, 3000]);
    expect(run.story()).toEqual(['3.000001 A too-late']);
  });

  const afterBlock = pair(
    'interruptible { [@A: x <= 1] m() from A to B; } with { stop() by B; } [@A: x <= 4] n() from A to B;',
  );

  it('the one after a block holds for a role that has not left the block', async () => {
    let signal!: AbortSignal;
    const lingers = async (me: Endpoint) => {
      await me.send('B', 'm');
      signal = me.signal;
      await forever();
    };
    for (const A of [lingers, (me: Endpoint) => me.scope(lingers)]) {
      const run = timedRun(afterBlock, { A, B: (me) => receives(me).then(() => receives(me)) });
      await expect(run.finish()).rejects.toThrow('n()');
      expect(run.story().at(-1)).toBe('4.000001 A too-late');
      expect(signal.reason).toBeInstanceOf(Violation);
    }
  });

  it('the time left counts down, starts again with a reset, and is endless without a deadline', async () => {
    const left: number[] = [];
    const A = async (me: Endpoint) => {
      await me.sleep(1000);
      left.push(me.timeLeft());
      await me.send('B', 'ask');
      left.push(me.timeLeft());
      await me.sleep(12_500);
      left.push(me.timeLeft());
      await me.receive();
    };
    await timedRun(timeout, { A, B: answersAfter(() => 0) }).finish();
    expect(left).toEqual([Infinity, 30_000, 17_500]);
  });

  it('clocks start with the session, however old the system is', async () => {
    const clock = new VirtualClock();
    const system = createSystem({ clock, timing: 'detect' });
    await clock.advance(DAY + 0.001);
    await expect(clock.until(system.start(window, { A: sendsAt(10_000), B: receives }).done)).resolves.toMatchObject({
      B: 'm',
    });
  });

  it('with `warn`, lateness is reported once and the session goes on', async () => {
    const run = timedRun(window, { A: sendsAt(60_000), B: receives }, { monitor: 'warn' });
    await run.finish();
    expect(run.story()).toEqual(['10.000001 A too-late', '60 A send m', '60 B receive m']);
  });

  it('with `warn`, one late branch of a par does not hide another', async () => {
    const protocol = pair('par { [@A: x <= 8] m() from A to B; } and { [@A: x <= 3] n() from A to B; }');
    const A = (me: Endpoint) => me.par([sendsAt(9000), sendsAt(10_000, 'n')]);
    const run = timedRun(protocol, { A, B: (me) => me.par(receives) }, { monitor: 'warn' });
    await run.finish();
    expect(run.story().filter((step) => step.includes('too-late'))).toEqual(['3.000001 A too-late', '9 A too-late']);
  });

  it('with `off`, nothing is held back or watched', async () => {
    for (const time of [0, 60_000]) {
      const run = timedRun(window, { A: sendsAt(time), B: receives }, { monitor: 'off' });
      await run.finish();
      expect(run.story()[0]).toBe(`${time / 1000} A send m`);
    }
  });
});

describe('handling a deadline', () => {
  const protocol = pair(`
    interruptible { [@A: reset(x)] ask() from A to B; [@A: x <= 30] answer() from B to A; } with { giveUp() by A; }`);
  const B = async (me: Endpoint) => (await me.scope(answersAfter(() => DAY))).interrupted;

  it('an async role catches it and interrupts', async () => {
    const A = (me: Endpoint) => me.scope((me) => asks(me).catch(() => me.interrupt('giveUp')));
    const run = timedRun(protocol, { A, B });
    await expect(run.finish()).resolves.toMatchObject({ A: { label: 'giveUp' }, B: true });
    expect(run.story().slice(-2)).toEqual(['30.000001 A send giveUp', '30.000001 B receive giveUp']);
  });

  it('handlers are told through `overdue`', async () => {
    const A: Handlers<string> = {
      start: (_, me) => me.send('B', 'ask'),
      on: { answer: () => 'answered' },
      overdue: async (_, { code }, me) => (await me.interrupt('giveUp'), code),
    };
    await expect(timedRun(protocol, { A, B }).finish()).resolves.toEqual({ A: 'too-late', B: true });
  });

  it('an unreliable message is skipped within its window, and is never too late', async () => {
    const lossy = pair('[@B: 2 <= y <= 4] unreliable m() from A to B;');
    const skipsAt = async (patience: number) => {
      const run = timedRun(lossy, { A: sendsAt(DAY), B: (me) => me.receive('A', { patience }) });
      await expect(run.finish()).resolves.toMatchObject({ B: { missed: true } });
      return run.story()[0];
    };
    expect([await skipsAt(0), await skipsAt(3000), await skipsAt(9000)]).toEqual([
      '2 B skip m',
      '3 B skip m',
      '4 B skip m',
    ]);
  });
});

describe('recovery', () => {
  const recovery = { strategy: 'protocol', backoff: 0 } as const;

  it.each(['protocol', 'retry', 'all'] as const)('%s tries again when that redoes the reset', async (strategy) => {
    const delays = [DAY, 20_000];
    const run = timedRun(timeout, { A: asks, B: answersAfter(() => delays.shift()!) }, { recovery: strategy });
    await expect(run.finish()).resolves.toMatchObject({ A: 'answer' });
    expect(run.story().filter((step) => step.includes(' A '))).toEqual([
      '0 A send ask',
      '30.000001 A too-late',
      '30.000001 A send ask',
      '50.000001 A receive answer',
    ]);
  });

  it('restarts a role that hangs further down the line, or before it has taken the request', async () => {
    const protocol = protocolOf(`protocol P(role A, role B, role C) {
      [@A: reset(x)] ask() from A to B; query() from B to C; rows() from C to B; [@A: x <= 30] answer() from B to A;
    }`);
    const B = async (me: Endpoint) => {
      await me.receive();
      await me.send('C', 'query');
      await me.receive();
      await me.send('A', 'answer');
    };
    let runs = 0;
    const C = async (me: Endpoint) => {
      if (++runs === 1) await forever();
      await me.receive();
      await me.send('B', 'rows');
    };
    await expect(timedRun(protocol, { A: asks, B, C }, { recovery }).finish()).resolves.toMatchObject({ A: 'answer' });
    expect(runs).toBe(2);
  });

  it('tries again for a role that was too slow to send, and for one too slow to take what had come', async () => {
    const slowAnswer = pair('[@B: reset(y)] ask() from A to B; [@B: y <= 1] answer() from B to A;');
    const delays = [5000, 0, 40_000, 0];
    const first = timedRun(slowAnswer, { A: asks, B: answersAfter(() => delays.shift()!) }, { recovery });
    await expect(first.finish()).resolves.toMatchObject({ A: 'answer' });
    const A = (me: Endpoint) =>
      me
        .send('B', 'ask')
        .then(() => me.sleep(delays.shift()!))
        .then(() => receives(me));
    await expect(timedRun(timeout, { A, B: answersAfter(() => 0) }, { recovery }).finish()).resolves.toMatchObject({
      A: 'answer',
    });
    expect(delays).toEqual([]);
  });

  it('fails with the missed deadline once the restarts are used up', async () => {
    const run = timedRun(
      timeout,
      { A: asks, B: answersAfter(() => DAY) },
      { recovery: { ...recovery, maxRestarts: 2 } },
    );
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late' });
    expect(run.story().filter((step) => step.includes('send ask'))).toHaveLength(3);
  });

  it.each([
    ['is never reset', 'ask() from A to B; [@A: x <= 30] answer() from B to A;'],
    [
      'was reset before a checkpoint',
      '[@A: reset(x)] ask() from A to B; checkpoint; [@A: x <= 30] answer() from B to A;',
    ],
    ['of the sender was reset before a checkpoint', 'ask() from A to B; checkpoint; answer() from B to A within 30s;'],
    [
      'was reset with a message that is retained',
      '[@A: reset(x)] retained ask() from A to B; [@A: x <= 30] answer() from B to A;',
    ],
    [
      'is not the one that is reset',
      '[@A: reset(y)] ask() from A to B; [@A: x <= 30 and y <= 40] answer() from B to A;',
    ],
  ])('fails at once when the clock %s', async (_, body) => {
    const run = timedRun(pair(body), { A: asks, B: answersAfter(() => DAY) }, { recovery });
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late' });
    expect(run.events.filter(({ type }) => type === 'recovery')).toEqual([]);
  });

  it.each([
    [
      'tries again for a sender that is late at the start of a round',
      'rec L { ANSWER more() from A to B; continue L; }',
      1,
    ],
    ['does not after a checkpoint within a round', 'rec L { go() from A to B; checkpoint; ANSWER continue L; }', 0],
  ])('%s', async (_, loop, recoveries) => {
    const protocol = pair(`ask() from A to B; ${loop.replace('ANSWER', 'answer() from B to A within 1s;')}`);
    const A = async (me: Endpoint) => {
      for (const label of recoveries ? ['ask'] : ['ask', 'go']) await me.send('B', label);
      await me.receive();
    };
    const B = async (me: Endpoint) => {
      while (!me.canSend('A', 'answer')) await me.receive();
      await me.sleep(DAY);
    };
    const run = timedRun(protocol, { A, B }, { recovery: { ...recovery, maxRestarts: 1 } });
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late' });
    expect(run.events.filter(({ type }) => type === 'recovery')).toHaveLength(recoveries);
  });

  it('gives no time back after a crash', async () => {
    const left: number[] = [];
    const A = async (me: Endpoint) => {
      left.push(me.timeLeft());
      await new Promise<void>((resolve) => run.clock.at(left.length * 4000, resolve));
      throw new Error('crash');
    };
    const run = timedRun(window, { A, B: receives }, { recovery });
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late' });
    expect(left).toEqual([10_000, 6000, 2000]);
  });

  it('replays a kept reset with the time that it first had, and does not wait again', async () => {
    const protocol = pair('[@A: x = 5, reset(x)] m() from A to B; checkpoint; [@A: x <= 10] n() from A to B;');
    const left: number[] = [];
    const A = async (me: Endpoint) => {
      await sendsAt(5000)(me);
      left.push(me.timeLeft());
      await me.sleep(3000);
      if (left.length === 1) throw new Error('crash');
      await me.send('B', 'n');
    };
    const run = timedRun(protocol, { A, B: (me) => receives(me).then(() => receives(me)) }, { recovery });
    await run.finish();
    expect(left).toEqual([10_000, 7000]);
    expect(run.story().filter((step) => step.includes('send'))).toEqual(['5 A send m', '8 A send n']);
  });

  it('does not retry an action that came too early', async () => {
    const run = timedRun(window, { A: sendsAt(0), B: receives }, { recovery, timing: 'detect' });
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-early' });
    expect(run.story()).toEqual(['0 A too-early']);
  });
});

describe('timers', () => {
  afterEach(() => void vi.useRealTimers());
  const distant = pair('[@A: 30d <= x <= 60d] m() from A to B;');
  const fakeTimers = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });

  it('none is left when a session completes or is cancelled', async () => {
    const completed = timedRun(timeout, { A: asks, B: answersAfter(() => 1000) });
    await completed.finish();
    const cancelled = timedRun(window, { A: sendsAt(0), B: (me) => me.sleep(DAY) });
    await cancelled.clock.advance(1000);
    expect(cancelled.clock.pending).toBe(3);
    cancelled.session.cancel();
    expect([completed.clock.pending, cancelled.clock.pending]).toEqual([0, 0]);
  });

  it('the real clock holds a send for longer than one timeout can last', async () => {
    fakeTimers();
    const session = createSystem().start(distant, { A: (me) => me.send('B', 'm'), B: receives });
    await vi.advanceTimersByTimeAsync(30 * DAY - 1);
    expect(session.status).toBe('running');
    await vi.advanceTimersByTimeAsync(1);
    await expect(session.done).resolves.toMatchObject({ B: 'm' });
    expect(vi.getTimerCount()).toBe(0);
  });

  it('the real clock watches a deadline that far off', async () => {
    fakeTimers();
    const session = createSystem().start(distant, { A: forever, B: receives });
    const failure = session.done.catch(({ code }) => code);
    await vi.advanceTimersByTimeAsync(60 * DAY);
    expect(session.status).toBe('running');
    await vi.advanceTimersByTimeAsync(11);
    expect(await failure).toBe('too-late');
  });

  it('a deadline keeps the process alive only for somebody who awaits the session', () => {
    const program = `
      import { createSystem } from './runtime/index.ts';
      const system = createSystem();
      const silent = { A: () => new Promise(() => {}), B: (me) => me.receive() };
      system.start(${JSON.stringify(distant)}, silent);
      const session = system.start(${JSON.stringify(pair('[@A: x < 50ms] m() from A to B;'))}, silent);
      await new Promise(setImmediate);
      console.log(await session.done.catch(({ code }) => code));`;
    const output = execFileSync(process.execPath, ['--import', 'tsx', '--input-type=module', '--eval', program], {
      timeout: 100_000,
    });
    expect(String(output)).toBe('too-late\n');
  });

  it('`sleep` refuses what is not a number', async () => {
    await expect(timedRun(window, { A: sendsAt(NaN), B: receives }).finish()).rejects.toThrow('sleep takes a number');
  });
});

describe('logs', () => {
  const line = (time: unknown, action: string, from?: string, to?: string, label?: string) =>
    JSON.stringify({ time, action, from, to, label });
  const codesIn = (...lines: string[]) =>
    checkLog(window, lines.join('\n'), {}).violations.map(({ code, line }) => `${line} ${code}`);

  it('`trace` checks timestamps, from the start line on', () => {
    const sentAt = (time: number) => codesIn(line(100, 'start'), line(time, 'send', 'A', 'B', 'm'));
    expect([sentAt(104.9), sentAt(105), sentAt(110), sentAt(110.1)]).toEqual([['2 too-early'], [], [], ['2 too-late']]);
  });

  it('`trace` reads dates', () => {
    const sentAt = (date: string) => codesIn(line('2030-01-01T23:59:55Z', 'start'), line(date, 'send', 'A', 'B', 'm'));
    expect([sentAt('2030-01-02T00:00:05Z'), sentAt('2030-01-02T00:00:05.001Z')]).toEqual([[], ['2 too-late']]);
  });

  it('what the runtime records passes `trace`, whatever the delays', async () => {
    const protocol = pair(`
      [@A: x = 1, reset(x)] [@B: y <= 2, reset(y)] ask() from A to B;
      [@B: 1 <= y <= 2] [@A: x <= 4] answer() from B to A;
      thanks() from A to B;`);
    for (let seed = 0; seed < 10; seed++) {
      const { system, run } = createSimulator({ seed, latency: [0, 400] });
      let log = '';
      system.observe(recordLog({ write: (text) => (log += text) }));
      const A = (me: Endpoint) => asks(me).then(() => me.send('B', 'thanks'));
      await run(system.start(protocol, { A, B: (me) => answersAfter(() => 0)(me).then(() => me.receive()) }));
      expect(checkLog(protocol, log, { complete: true }).violations).toEqual([]);
      const times = log
        .trim()
        .split('\n')
        .map((text) => JSON.parse(text).time);
      expect(times).toEqual(times.toSorted((a, b) => a - b));
    }
  });

  it('what the runtime only warned of, `trace` finds', async () => {
    const run = timedRun(window, { A: sendsAt(60_000), B: receives }, { monitor: 'warn' });
    const lines: string[] = [];
    run.session.observe(recordLog({ write: (text) => lines.push(text.trim()) }));
    await run.finish();
    expect(codesIn(...lines)).toEqual(['2 too-late']);
  });
});
