import { describe, expect, test } from 'vitest';
import type { Cast, CompiledProtocol, Endpoint, Options, Session, SessionEvent } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';
import { gate, never, until } from '../cluster/support.js';
import { bank, courier, fickleAgent, fickleBuyer, Order, Review, REVIEWERS, runner, shop } from './fixtures.js';
import { times, undoneIn, value, warnings } from './fixtures.js';

/** Starts a session with the id `s`. `events` are those of its starter. */
export type Start = (
  protocol: CompiledProtocol,
  cast: Cast,
  options?: Options,
) => Promise<{ session: Session; events: SessionEvent[] }>;

const KEY = 's/Shop/charge/1';

/** Effects that a failure takes back, which needs no recovery. */
export function sagaContract(start: Start) {
  const recovery = 'none';

  test('a session that fails takes its effects back, latest first, before `done` rejects', async () => {
    const { charge, undo, calls } = bank();
    async function Shop(me: Endpoint) {
      await me.effect('charge', ({ key }) => charge(key, 10));
      await shop(charge)(me);
    }
    const slowly = (context: Parameters<typeof undo>[0]) =>
      new Promise((resolve) => setTimeout(resolve, 5)).then(() => undo(context));
    const cast = { Buyer: fickleBuyer(), Shop, Courier: courier(() => true) };
    const { session } = await start(Order, cast, { recovery, effects: { charge: { undo: slowly } } });
    await expect(session.done).rejects.toThrow('no van');
    expect(calls.slice(2)).toEqual(['refund s/Shop/charge/2 1', `refund ${KEY} 10`]);
  });

  test('a cancelled session takes back an effect that never finished', async () => {
    const { undo, calls } = bank();
    const started = gate();
    async function Shop(me: Endpoint) {
      await me.effect('charge', ({ signal }) => {
        started.open();
        return new Promise((_, reject) => signal.addEventListener('abort', reject));
      });
    }
    const cast = { Buyer: fickleBuyer(), Shop, Courier: value };
    const { session } = await start(Order, cast, { recovery, effects: { charge: { undo } } });
    await started.opened;
    session.cancel();
    await expect(session.done).rejects.toMatchObject({ code: 'cancelled' });
    expect(calls).toEqual([`refund ${KEY} undefined`]);
  });

  test('an undo that fails is tried again', async () => {
    const { charge, undo, charges } = bank();
    const isDown = times(2);
    const flaky: typeof undo = (context) => {
      if (isDown()) throw new Error('bank closed');
      undo(context);
    };
    const cast = { Buyer: fickleBuyer(), Shop: shop(charge), Courier: courier(() => true) };
    const { session } = await start(Order, cast, { recovery, effects: { charge: { undo: flaky } } });
    await expect(session.done).rejects.toThrow('no van');
    expect(charges.size).toBe(0);
  });

  test('an undo that keeps failing is reported, and still tried', async () => {
    const warned = warnings();
    const { charge, undo, charges } = bank();
    let isDown = true;
    const flaky: typeof undo = (context) => {
      if (isDown) throw new Error('bank closed');
      undo(context);
    };
    const cast = { Buyer: fickleBuyer(), Shop: shop(charge), Courier: courier(() => true) };
    const { session } = await start(Order, cast, {
      recovery: { strategy: 'none', backoff: 0 },
      effects: { charge: { undo: flaky } },
    });
    await expect(session.done).rejects.toThrow('no van');
    expect(warned).toEqual([expect.stringMatching(`charge with the key ${KEY} keeps failing.*bank closed`)]);
    expect(charges.size).toBe(1);
    isDown = false;
    await until(() => charges.size === 0);
  });

  test('a session that completes takes nothing back', async () => {
    const { charge, undo, calls } = bank();
    const cast = { Buyer: fickleBuyer(), Shop: shop(charge), Courier: courier(() => false) };
    await (
      await start(Order, cast, { recovery, effects: { charge: { undo } } })
    ).session.done;
    expect(calls).toEqual([`charge ${KEY} 1`]);
  });
}

/** `turn` and `ask`. A function needs its history to refuse a cue. */
export function askContract(start: Start, styles: readonly (keyof typeof REVIEWERS)[]) {
  describe.each(styles)('a reviewer written as %s', (style) => {
    const review = (Runner = runner(() => false)) =>
      start(Review, { Agent: fickleAgent(), Reviewer: REVIEWERS[style], Runner });

    test('shows its state, and takes an answer for that turn', async () => {
      const { session } = await review();
      const { turn, state, allowed } = await session.turn('Reviewer');
      expect([state, allowed]).toEqual([{ plan: 1 }, [{ action: 'send', peer: 'Runner', label: 'approved' }]]);
      expect((await session.turn('Reviewer')).turn).toBe(turn);
      await session.ask('Reviewer', 'approve', ['fine'], { turn });
      expect((await session.done)['Runner']).toEqual([1, 'fine']);
      await expect(session.ask('Reviewer', 'approve', ['late'])).rejects.toMatchObject({ code: 'session-ended' });
      await expect(session.turn('Reviewer')).rejects.toMatchObject({ code: 'session-ended' });
    });

    test('takes one of two clicks, and both calls with one id', async () => {
      const { session } = await review(runner(() => never));
      const { turn } = await session.turn('Reviewer');
      const click = (id: string) =>
        session.ask('Reviewer', 'approve', [id], { turn, id }).then(
          () => 'accepted',
          ({ code }) => code,
        );
      expect(await Promise.all(['a', 'a', 'b'].map(click))).toEqual(['accepted', 'accepted', 'stale-turn']);
      expect(await Promise.all(['a', 'c'].map(click))).toEqual(['accepted', 'stale-turn']);
    });

    test.each([
      ['throws', 'approve', ['throw'], /bad note/],
      ['breaks the protocol', 'approve', [42], /string/],
      ['is unknown', 'aprove', ['fine'], /"aprove"/],
    ])('refuses a cue that %s, and goes on unchanged', async (_, name, args, reason) => {
      const { session } = await review();
      const before = await session.turn('Reviewer');
      await expect(session.ask('Reviewer', name, args, { id: 'form' })).rejects.toMatchObject({
        code: 'cue-refused',
        cause: { message: expect.stringMatching(reason) },
      });
      expect(await session.turn('Reviewer')).toEqual(before);
      await session.ask('Reviewer', 'approve', ['fine'], { turn: before.turn, id: 'form' });
      expect((await session.done)['Runner']).toEqual([1, 'fine']);
    });

    test('tells those who wait that the session has ended', async () => {
      const { session } = await start(Review, { Agent: () => never, Reviewer: REVIEWERS[style], Runner: value });
      const waiting = Promise.allSettled([session.turn('Reviewer'), session.ask('Reviewer', 'approve', ['fine'])]);
      session.cancel();
      expect(await waiting).toMatchObject(Array(2).fill({ reason: { code: 'session-ended' } }));
    });
  });
}

/** The three steps of a recovery among pins. */
export function pinContract(start: Start) {
  const recovery = { backoff: 0, maxRestarts: 2 };
  const order = (charge: Parameters<typeof shop>[0], crashes: Parameters<typeof courier>[0], options: Options = {}) =>
    start(Order, { Buyer: fickleBuyer(), Shop: shop(charge), Courier: courier(crashes) }, { recovery, ...options });
  const choking = (amount: number) => amount === 1;

  test('a rollback stops short of an effect', async () => {
    const { charge, calls } = bank();
    const { session, events } = await order(charge, times(2));
    expect([(await session.done)['Buyer'], calls, undoneIn(events)]).toEqual([1, [`charge ${KEY} 1`], []]);
  });

  test('a repeatable effect pins nothing', async () => {
    const { session, events } = await order(() => {}, times(1), { effects: { charge: { repeatable: true } } });
    expect([(await session.done)['Buyer'], undoneIn(events)]).toEqual([2, []]);
  });

  test.each([
    ['is final', { final: true }],
    ['has no undo', {}],
  ])('a cue is accepted with an effect that %s, so an error does not have it run under a new key', async (_, wire) => {
    const { charge, charges } = bank();
    const isLost = times(1);
    async function Reviewer(me: Endpoint) {
      const plan = await value(me);
      await me.cued('approve');
      await me.effect('wire', ({ key }) => {
        charge(key, plan);
        if (isLost()) throw new Error('timed out');
      });
      await me.send('Runner', 'approved', plan, 'fine');
    }
    const cast = { Agent: fickleAgent(), Reviewer, Runner: runner(() => false) };
    const { session } = await start(Review, cast, { recovery, effects: { wire } });
    await session.ask('Reviewer', 'approve', []);
    await session.done;
    expect([...charges]).toEqual([['s/Reviewer/wire/1', 1]]);
  });

  test('when that does not help, the effect is taken back and runs with a new key', async () => {
    const { charge, undo, calls } = bank();
    const { session, events } = await order(charge, choking, { effects: { charge: { undo } } });
    expect((await session.done)['Buyer']).toBe(2);
    expect(calls).toEqual([`charge ${KEY} 1`, `refund ${KEY} 1`, `charge ${KEY}~1 2`]);
    expect(undoneIn(events)).toEqual([{ role: 'Shop', kind: 'effect', name: 'charge', key: KEY }]);
  });

  test.each([
    ['a rollback past it', { recovery }, 3],
    ['the strategy `all`', { recovery: 'all' }, 1],
  ] as const)('an effect that gets the same inputs survives %s', async (_, options, crashes) => {
    const { charge, undo, calls } = bank();
    let runs = 0;
    const Buyer = (me: Endpoint) => (runs++, fickleBuyer()(me));
    const cast = { Buyer, Shop: shop(charge), Courier: courier(times(crashes)) };
    const { session, events } = await start(Order, cast, { ...options, effects: { charge: { undo } } });
    await session.done;
    expect([runs, calls, undoneIn(events)]).toEqual([2, [`charge ${KEY} 1`], []]);
  });

  test('an effect that never read its key just runs again', async () => {
    const seen: number[] = [];
    async function Shop(me: Endpoint) {
      const amount = await value(me);
      await me.effect('log', () => void seen.push(amount));
      await me.send('Courier', 'ship', amount);
    }
    const cast = { Buyer: fickleBuyer(), Shop, Courier: courier(choking) };
    const { session, events } = await start(Order, cast, { recovery });
    await session.done;
    expect([seen, undoneIn(events)]).toMatchObject([[1, 2], [{ name: 'log' }]]);
  });

  test.each([
    [{ charge: { final: true } }, /effect charge of Shop, but it is declared final/],
    [{}, /effect charge of Shop, but it has read its key and has no undo. Give it an undo/],
  ])('the session fails rather than undo what it cannot (%#)', async (effects, message) => {
    const { charge, calls } = bank();
    const { session } = await order(charge, choking, { effects });
    await expect(session.done).rejects.toMatchObject({
      code: 'cannot-recover',
      message: expect.stringMatching(message),
      cause: { message: 'no van' },
    });
    expect(calls).toEqual([`charge ${KEY} 1`]);
  });

  describe.each(['handlers', 'function'] as const)('the approval of a reviewer written as %s', (style) => {
    const review = (crashes: Parameters<typeof runner>[0]) =>
      start(Review, { Agent: fickleAgent(), Reviewer: REVIEWERS[style], Runner: runner(crashes) }, { recovery });

    test('keeps its plan through a crash', async () => {
      const { session } = await review(times(2));
      await session.ask('Reviewer', 'approve', ['fine']);
      expect((await session.done)['Runner']).toEqual([1, 'fine']);
    });

    test('is dropped when the plan has to change, and asked for anew', async () => {
      const { session, events } = await review(choking);
      const first = await session.turn('Reviewer');
      await session.ask('Reviewer', 'approve', ['one'], { turn: first.turn });
      const second = await session.turn('Reviewer');
      expect(second.state).toEqual({ plan: 2 });
      await expect(session.ask('Reviewer', 'approve', ['one'], { turn: first.turn })).rejects.toMatchObject({
        code: 'stale-turn',
      });
      await session.ask('Reviewer', 'approve', ['two'], { turn: second.turn });
      expect((await session.done)['Runner']).toEqual([2, 'two']);
      expect(undoneIn(events)).toEqual([{ role: 'Reviewer', kind: 'cue', name: 'approve' }]);
    });

    test('is stale when a rollback has withdrawn the question', async () => {
      const { session, events } = await review(() => false);
      const { turn } = await session.turn('Reviewer');
      session.kill('Reviewer');
      await until(() => events.some(({ type }) => type === 'recovery'));
      await expect(session.ask('Reviewer', 'approve', ['fine'], { turn })).rejects.toMatchObject({
        code: 'stale-turn',
      });
      expect((await session.turn('Reviewer')).state).toEqual({ plan: 2 });
    });
  });

  test('a subsession that is started again gives its effects the same keys', async () => {
    const Outer = protocolOf(
      `global protocol Outer(role P, role Q) { do Inner(P, new W); done() from P to Q; }
       aux global protocol Inner(role P, role W) { job() from P to W; }`,
    );
    const { charge, undo, charges } = bank();
    const [charged, resume] = [gate(), gate()];
    async function W(me: Endpoint) {
      await me.receive();
      await me.effect('charge', ({ key }) => charge(key, 5));
      charged.open();
      await resume.opened;
    }
    let runs = 0;
    async function P(me: Endpoint) {
      runs++;
      await me.spawn({ P: (child) => child.send('W', 'job'), W });
      await me.send('Q', 'done');
    }
    const { session } = await start(Outer, { P, Q: value }, { effects: { charge: { undo } } });
    await charged.opened;
    session.kill('P');
    await until(() => runs === 2);
    resume.open();
    await session.done;
    expect([...charges.values()]).toEqual([5]);
  });
}
