import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { clientRole } from '../../../runtime/websocket/index.js';
import { protocolOf } from '../../support/compile.js';
import { failureOf } from '../actors/support.js';
import { gate, never, until } from '../cluster/support.js';
import { clientOf, Guess, guesser, host, serve, setUp, shows } from './support.js';

describe('handlers', () => {
  test('take cues in their turn, and their snapshot changes only with news', async () => {
    const { session, play } = await setUp();
    const role = play(guesser);
    const { subscribe, getSnapshot } = role;
    const seen = [getSnapshot()];
    subscribe(() => seen.push(getSnapshot()));
    await Promise.all([role.cue('guess', 3), role.cue('guess', 9)]);
    await shows(role, {
      hasTurn: true,
      state: [3, 'higher', 9, 'lower'],
      allowed: [{ action: 'send', label: 'guess' }],
    });
    expect(getSnapshot()).toBe(seen.at(-1));
    await role.cue('guess', 7);
    expect(await role.done).toEqual([3, 'higher', 9, 'lower', 7, 'right']);
    expect(await session.done).toEqual({ Host: [3, 9, 7], Player: await role.done });
    expect([seen[0], seen.at(-1)]).toMatchObject([
      { status: 'joining', state: [] },
      { status: 'finished', hasTurn: false },
    ]);
    expect(await failureOf(role.cue('guess', 1))).toMatchObject({ code: 'session-ended' });
  });

  test('have their state back when the server refuses a step, and a new page never sees that cue', async () => {
    const { play, session } = await setUp();
    const role = play(guesser);
    const refusals = await Promise.all([500, 'seven'].map((guess) => failureOf(role.cue('guess', guess))));
    expect(refusals).toMatchObject([
      { code: 'cue-refused', cause: { name: 'Violation', code: 'assertion-failed' } },
      { code: 'cue-refused', cause: { code: 'bad-payload' } },
    ]);
    expect((await failureOf(role.cue('resign'))).message).toMatch(/no such handler/);
    await role.cue('guess', 3).then(() => role.close());
    const again = play(guesser);
    await again.cue('guess', 7);
    expect([await again.done, (await session.done).Host]).toEqual([
      [3, 'higher', 7, 'right'],
      [3, 7],
    ]);
  });

  test('in two tabs follow each other, and only one of two moves at once is made', async () => {
    const { play, server, session } = await setUp();
    const [one, two] = [play(guesser), play(guesser, clientOf(server.url))];
    await one.cue('guess', 1);
    await shows(two, { state: [1, 'higher'], hasTurn: true });
    const outcomes = await Promise.allSettled([one.cue('guess', 2), two.cue('guess', 3)]);
    expect(outcomes.flatMap((outcome) => ('reason' in outcome ? outcome.reason.code : []))).toEqual(['stale-turn']);
    const second = outcomes[0]!.status === 'fulfilled' ? 2 : 3;
    for (const tab of [one, two]) await shows(tab, { state: [1, 'higher', second, 'higher'] });
    await two.cue('guess', 7);
    expect((await session.done).Host).toEqual([1, second, 7]);
  });

  test('answer a turn once, and no cue that a tab was given before it heard of the move of another', async () => {
    const { play, server, system } = await setUp();
    const behind = await serve(system);
    const [one, two] = [play(guesser), play(guesser, clientOf([behind.url, server.url]))];
    await Promise.all([one, two].map((tab) => shows(tab, { hasTurn: true })));
    for (const socket of behind.sockets) socket.pause().cork();
    const { turn } = one.getSnapshot();
    const clicks = await Promise.allSettled([1, 2].map((n) => one.ask('guess', [n], { turn })));
    expect(clicks).toMatchObject([{ status: 'fulfilled' }, { reason: { code: 'stale-turn' } }]);
    const late = Promise.all([3, 4].map((n) => failureOf(two.cue('guess', n))));
    await behind.close();
    expect(await late).toMatchObject([{ code: 'stale-turn' }, { code: 'stale-turn' }]);
    await shows(two, { hasTurn: true, state: [1, 'higher'] }).then(() => two.cue('guess', 7));
    await shows(two, { result: [1, 'higher', 7, 'right'] });
  });

  test('save now and then, so a new page replays little and the history stays short', async () => {
    let guesses = 0;
    const counter = {
      state: 0,
      cues: { guess: (count, _, me) => (guesses++, me.send('Host', 'guess', 1), count + 1) },
      on: { hint() {}, right() {} },
    };
    const { play } = await setUp(Guess, { Host: { on: { guess: (_, __, me) => me.send('Player', 'hint', '') } } });
    const role = play(counter);
    for (let round = 0; round < 130; round++) await role.cue('guess');
    [guesses] = [0, role.close()];
    await shows(play(counter), { status: 'playing', state: 130 });
    expect(guesses).toBeLessThan(51);
  });
});

describe('a function', () => {
  const person = (log: unknown[]) => async (me) => {
    const name = await me.effect('name', ({ key }) => (log.push(key), `player ${Math.random()}`));
    for (const hints: unknown[] = []; ;) {
      const [n] = await me.cued('guess', { state: hints });
      if (n === 13) throw new RangeError('unlucky');
      await me.send('Host', 'guess', n).catch((error) => me.send('Host', 'guess', hints.push(error.code)));
      const { label, payload } = await me.receive();
      if (label === 'right') return [name, hints];
      hints.push(payload[0]);
    }
  };

  test('is replayed in a new page with its cues, effects and refusals, and refuses a cue by throwing', async () => {
    const [{ play, session }, log] = [await setUp(), []];
    const role = play(person(log));
    expect(await failureOf(role.cue('guess', 13))).toMatchObject({
      code: 'cue-refused',
      cause: { message: 'unlucky' },
    });
    expect((await failureOf(role.cue('other'))).message).toMatch(/waits for guess/);
    await role.cue('guess', 9);
    await role.cue('guess', 500);
    await shows(role, { state: ['lower', 'assertion-failed', 'higher'] });
    role.close();
    const again = play(person(log));
    await shows(again, { state: ['lower', 'assertion-failed', 'higher'] });
    await again.cue('guess', 7);
    expect([(await session.done).Host, log]).toEqual([[9, 2, 7], ['s/Player/name#1']]);
  });

  test('that would send another value in a new page fails there, and the session does not notice', async () => {
    const { play, session } = await setUp();
    const guessing = (n: number) => (me) => me.send('Host', 'guess', n).then(() => never);
    const first = play(guessing(1));
    await shows(first, { allowed: [{ action: 'receive' }, {}] });
    first.close();
    expect(await failureOf(play(guessing(2)).done)).toMatchObject({ code: 'replay-mismatch', message: /other values/ });
    expect(session.status).toBe('running');
  });

  test('that waits for something of its own in a replay is told so', async () => {
    const { play } = await setUp();
    const role = play(guesser);
    await role.cue('guess', 1).then(() => role.close());
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    const started = gate();
    const stuck = play(() => (started.open(), never));
    const failure = failureOf(stuck.done);
    await started.opened.then(() => new Promise((resolve) => setTimeout(resolve, 40)));
    await vi.advanceTimersByTimeAsync(5000);
    expect((await failure).message).toMatch(/does not do what it did before.*as a cue/);
  });

  test.each([
    ['sends out of turn', (me) => me.send('Host', 'hint', ''), 'unexpected-message'],
    ['waits in its own turn', (me) => me.receive(), 'unexpected-message'],
    ['returns early', () => {}, 'unfinished'],
  ])('that %s fails in the client alone', async (_, code, expected) => {
    const { play, session } = await setUp();
    const role = play(code);
    expect(await failureOf(role.done)).toMatchObject({ name: 'Violation', code: expected });
    expect([role.getSnapshot().status, session.status]).toEqual(['failed', 'running']);
  });
});

describe('blocks', () => {
  const Download = protocolOf(`global protocol Download(role Host, role Player) {
    interruptible { part(int) from Host to Player; last() from Host to Player; } with { cancel() by Player; }
    bye(boolean) from Player to Host; }`);
  const Host = async (me) => {
    await me.scope(async (body) => (await body.send('Player', 'part', 1), body.send('Player', 'last')));
    return (await me.receive()).payload[0];
  };

  test('a client may interrupt until its own code leaves the block, though the server has taken the last message', async () => {
    const { play, session } = await setUp(Download, { Host });
    const role = play(async (me) => {
      const outcome = await me.scope(async (body) => (await body.cued('cancel'), body.interrupt('cancel')));
      await me.send('Host', 'bye', outcome.interrupted);
    });
    await until(() => session.waiting()['Player']?.some(({ label }) => label === 'bye'));
    await role.cue('cancel');
    expect((await session.done).Host).toBe(true);
  });

  test.each(['server', 'client'])('a lasting wait outlasts other cues, in a %s', async (where) => {
    const Game = protocolOf(`global protocol Game(role Host, role Player) {
      interruptible { rec R { move() from Player to Host; next() from Host to Player; continue R; } } with { resign() by Player; } }`);
    const Host = (me) => me.scope(async (game) => (await game.receive(), never));
    const Player = (me) =>
      me.scope(async (game) => {
        void game.cued('resign', { lasting: true }).then(() => game.interrupt('resign'));
        await game.cued('move').then(() => game.send('Host', 'move'));
        await game.receive();
      });
    const { play, system } = await setUp(Game, { Host });
    const playHere = (session = system.start(Game, { Host, Player })) => ({
      cue: (name) => session.ask('Player', name),
      done: session.done.then((results) => results.Player),
    });
    const role = where === 'client' ? play(Player) : playHere();
    await role.cue('move');
    if (where === 'client') await shows(role, { hasTurn: false, allowed: [{ label: 'resign' }, { label: 'next' }] });
    await role.cue('resign');
    expect(await role.done).toMatchObject({ interrupted: true });
  });

  test("an interrupt ends code that waits for a person, and that code's signal", async () => {
    const Offer = protocolOf(`global protocol Offer(role Host, role Player) {
      interruptible { buy() from Player to Host; } with { sold(string) by Host; } }`);
    const [mayGo, signals] = [gate(), [] as AbortSignal[]];
    const { play } = await setUp(Offer, {
      Host: (me) => me.scope((body) => mayGo.opened.then(() => body.interrupt('sold', 'b'))),
    });
    const role = play((me) => me.scope((body) => (signals.push(body.signal), body.cued('buy'))));
    await shows(role, { hasTurn: true }).then(mayGo.open);
    expect([await role.done, signals[0]!.aborted]).toEqual([
      { interrupted: true, from: 'Host', label: 'sold', payload: ['b'] },
      true,
    ]);
  });

  test('a client switches to the handler of a crash, and one that stays away is such a crash', async () => {
    const Bid = protocolOf(`global protocol Bid(robust role Host, robust role Player, role Rival) {
      try { bid() from Rival to Host; lost() from Host to Player; } handle (Rival) { won() from Host to Player; } }`);
    const Host = {
      on: { bid: (_, __, me) => me.send('Player', 'lost') },
      crashed: (_, __, me) => me.send('Player', 'won'),
    };
    const { play } = await setUp(Bid, { Host, Rival: clientRole({ timeout: 100 }) });
    const role = play((me) => me.try(async (level) => (await level.receive()).label));
    expect(await role.done).toEqual({ crashed: ['Rival'], value: 'won' });
  });
});

describe('the session', () => {
  const Feed = protocolOf(`global protocol Feed(role Host, role Player) {
    rec More { choice at Host { item(int) from Host to Player; continue More; } or { end() from Host to Player; } } }`);
  const reader = { state: 0, on: { item: (count, { payload }) => (payload[0] === count ? count + 1 : NaN), end() {} } };

  test('holds a sender back while the client is away, and loses nothing through cuts', async () => {
    let sent = 0;
    const Host = async (me) => {
      while (sent < 1500) await me.send('Player', 'item', sent++);
      await me.send('Player', 'end');
    };
    const { play, server } = await setUp(Feed, { Host }, { mailboxSize: 16 });
    await until(() => sent > 256);
    expect(sent).toBeLessThan(300);
    const role = play(reader);
    for (const mark of [500, 1000]) await until(() => sent > mark).then(server.cut);
    expect(await role.done).toBe(1500);
  });

  test('ends when the last of a burst is the last message', async () => {
    const Host = async (me) => {
      for (let item = 0; item < 200; item++) await me.send('Player', 'item', item);
      await me.send('Player', 'end');
    };
    expect(await (await setUp(Feed, { Host })).play(reader).done).toBe(200);
  });

  test('that goes back takes the client back too, but no move of a person', async () => {
    const Deal = protocolOf(`global protocol Deal(role Host, role Player) {
      card(int) from Host to Player; keep() from Player to Host; card(int) from Host to Player; stay() from Player to Host; }`);
    let dealt = 1;
    const deal = (me) => me.send('Player', 'card', ++dealt);
    const { play, session } = await setUp(Deal, {
      Host: { start: (_, me) => me.send('Player', 'card', 1), on: { keep: (_, __, me) => deal(me), stay() {} } },
    });
    const role = play({
      state: [],
      on: { card: (hand, { payload }) => [...hand, ...payload] },
      cues: { say: (_, [label], me) => me.send('Host', label) },
    });
    await role.cue('say', 'keep');
    await shows(role, { state: [1, 2], hasTurn: true });
    session.kill('Host');
    await until(() => (role.getSnapshot().state as number[])[1]! > 2);
    await role.cue('say', 'stay');
    expect(await role.done).toEqual([1, dealt]);
  });

  test('shows its deadline, and fails without telling the client why', async () => {
    const Timed = protocolOf(`timed global protocol Timed(role Host, role Player) {
      [@Player: x <= 1min] [@Host: x <= 2min] guess() from Player to Host; }`);
    const { play, session } = await setUp(Timed, { Host: (me) => me.receive() }, { recovery: 'none' });
    const role = play({ on: {}, cues: { guess: (_, __, me) => me.send('Host', 'guess') } });
    await shows(role, { hasTurn: true });
    expect(role.getSnapshot().deadline - Date.now()).toSatisfy((left: number) => left > 30_000 && left < 61_000);
    session.kill('Host', new Error('the password is hunter2'));
    expect(await failureOf(role.done)).toMatchObject({ code: 'session-ended', message: 'The session s has failed.' });
  });

  test('fails when a client that it needs stays away, and ends well without one that has nothing left to do', async () => {
    const needed = await setUp(Guess, { Host: host(1) }, { timeout: 50 });
    const spared = await setUp(Feed, { Host: (me) => me.send('Player', 'end') }, { timeout: 50 });
    expect((await failureOf(needed.session.done)).message).toMatch(/The client of Player has been away for 50 ms/);
    expect(await spared.session.done).toEqual({ Host: undefined, Player: undefined });
  });

  test('waits for the client of a late role to have its messages', async () => {
    const Late = protocolOf(`explicit global protocol Late(role Host, role Player) {
      news(string) connect Host to Player; disconnect Host and Player; }`);
    const Host = (me) => me.connect('Player', 'news', 'hello').then(() => me.disconnect('Player'));
    const { play, session } = await setUp(Late, { Host });
    const role = play({ on: { news: (_, { payload }, me) => me.disconnect('Host').then(() => payload[0]) } });
    expect([await role.done, (await session.done).Player]).toEqual(['hello', 'hello']);
  });

  test.each([
    [
      'starts a subsession',
      'global protocol P(role Host, role Player) { a() from Host to Player; do Q(Player, new X); }\naux global protocol Q(role A, role B) { b() from A to B; }',
    ],
    [
      'makes a weak choice',
      'global protocol P(role Host, role Player) { weak choice at Player to Host { a() from Player to Host; } or default { b() from Player to Host; } }',
    ],
  ])('refuses a client for a role that %s', async (obstacle, source) => {
    const { session } = await setUp(protocolOf(source), { Host: () => never });
    expect((await failureOf(session.done)).message).toBe(
      `Player ${obstacle}, so a client cannot play it. Play it in the server.`,
    );
  });
});
