// A client's code acts as it would in a server, though its steps take a trip and its messages come in one line.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { VirtualClock } from '../../../runtime/testing/index.js';
import { protocolOf } from '../../support/compile.js';
import { failureOf } from '../actors/support.js';
import { gate, never, until } from '../cluster/support.js';
import { Guess, host, setUp, shows } from './support.js';

const between = (body: string, kind = '') =>
  protocolOf(`${kind} global protocol P(role Host, role Player) { ${body} }`);
const forEver = (step: (me) => unknown) => async (me) => {
  for (;;) await step(me);
};

describe('parallel branches', () => {
  const Chat = between(`par { rec A { say(int) from Player to Host; continue A; } }
    and { rec B { note() from Host to Player; continue B; } }`);
  const Host = (heard: unknown[]) => (me) =>
    me.par([
      forEver(async (a) => heard.push(...(await a.receive()).payload)),
      forEver(async (b) => (await b.cued('note'), b.send('Player', 'note'))),
    ]);

  test('are replayed in their first order, also where a message has crossed a step', async () => {
    const { play, session } = await setUp(Chat, { Host: Host([]) });
    const code = {
      state: [],
      cues: {
        async say(log, [n], me) {
          if (n === 1) await me.effect('think', () => session.ask('Host', 'note'));
          void me.send('Host', 'say', n);
          return [...log, n];
        },
      },
      on: { note: (log) => [...log, 'note'] },
    };
    const role = play(code);
    await role.cue('say', 1);
    await shows(role, { state: [1, 'note'] });
    await role.cue('say', 2).then(() => role.close());
    await shows(play(code), { status: 'playing', state: [1, 'note', 2] });
  });

  test('do not accept the cue that another is checking', async () => {
    const [heard, noted] = [[], gate()];
    const { play, session } = await setUp(Chat, { Host: Host(heard) });
    const speak = forEver(async (a) => {
      const [n] = await a.cued('say');
      if (n < 0) await a.effect('check', () => session.ask('Host', 'note').then(() => noted.opened));
      if (n < 0) throw new RangeError('negative');
      await a.send('Host', 'say', n);
    });
    const role = play((me) => me.par([speak, forEver((b) => b.receive().then(noted.open))]));
    expect(await failureOf(role.cue('say', -1))).toMatchObject({ code: 'cue-refused' });
    await role.cue('say', 1);
    expect(heard).toEqual([1]);
  });

  test('take turns to send', async () => {
    const P =
      between(`par { rec R { choice at Player { part() from Player to Host; continue R; } or { last() from Player to Host; } } }
      and { hello() from Player to Host; }`);
    const { play } = await setUp(P, { Host: { on: { part() {}, last() {}, hello() {} } } });
    let [parts, isDone] = [0, false];
    const upload = async (a) => {
      for (; !isDone; parts++) await a.send('Host', 'part');
      await a.send('Host', 'last');
    };
    await play((me) => me.par([upload, (b) => b.send('Host', 'hello').then(() => (isDone = true))])).done;
    expect(parts).toBe(2);
  });

  test('go on while one waits for its time window', async () => {
    const P = between(
      `par { [@Player: x >= 1min] [@Host: true] late() from Player to Host; }
       and { [@Player: true] [@Host: true] ask() from Player to Host; [@Host: true] [@Player: true] answer() from Host to Player; }`,
      'timed',
    );
    const [clock, answered] = [new VirtualClock(), gate()];
    const Host = { on: { late() {}, ask: (_, __, me) => me.send('Player', 'answer') } };
    const { play, session } = await setUp(P, { Host }, { clock });
    play((me) =>
      me.par([
        (a) => a.send('Host', 'late'),
        (b) =>
          b
            .send('Host', 'ask')
            .then(() => b.receive())
            .then(answered.open),
      ]),
    );
    await answered.opened;
    expect(session.waiting()['Player']).toMatchObject([{ label: 'late' }]);
  });

  test('go on while one may still interrupt a block that has ended', async () => {
    const P = between(`par { interruptible { offer() from Host to Player; } with { cancel() by Player; } }
      and { price() from Host to Player; }`);
    const offered = gate();
    const offer = (a) => a.scope((body) => body.send('Player', 'offer'));
    const { play } = await setUp(P, {
      Host: (me) => me.par([offer, (b) => offered.opened.then(() => b.send('Player', 'price'))]),
    });
    const priced = gate();
    const consider = async (body) => (
      await body.receive().then(offered.open),
      await priced.opened,
      body.interrupt('cancel')
    );
    const role = play((me) => me.par([(a) => a.scope(consider), (b) => b.receive().then(priced.open)]));
    expect(await role.done).toMatchObject([{ interrupted: true, label: 'cancel' }, undefined]);
  });
});

describe('cues', () => {
  test('reach code that keeps sending', async () => {
    const P = between(
      'interruptible { rec R { part() from Player to Host; continue R; } } with { cancel() by Player; }',
    );
    let parts = 0;
    const { play } = await setUp(P, { Host: (me) => me.scope(forEver((body) => body.receive().then(() => parts++))) });
    const role = play((me) =>
      me.scope((body) => {
        void body.cued('cancel').then(() => body.interrupt('cancel'));
        return forEver(() => body.send('Host', 'part'))(body);
      }),
    );
    await until(() => parts > 2).then(() => role.cue('cancel'));
    expect(await role.done).toMatchObject({ interrupted: true });
  });

  test('reach a wait that follows a step which was not awaited', async () => {
    const P = between('a() from Player to Host; b(int) from Player to Host;');
    const { play, session } = await setUp(P, { Host: { on: { a() {}, b: (_, { payload }) => payload[0] } } });
    await play(async (me) => (void me.send('Host', 'a'), me.send('Host', 'b', ...(await me.cued('go'))))).cue('go', 5);
    expect((await session.done).Host).toBe(5);
  });

  test('may be refused by a client that has as many roles as it may', async () => {
    const { play } = await setUp(Guess, { Host: host(7) }, { maxOpen: 1 });
    const role = play(async (me) => (await me.send('Host', 'guess', ...(await me.cued('guess'))), me.receive()));
    await failureOf(role.cue('guess', 500));
    await role.cue('guess', 7);
    expect(await role.done).toMatchObject({ label: 'right' });
  });
});

describe('saving', () => {
  const Upload = between('rec R { put(string) from Player to Host; continue R; }');
  const Host = { on: { put() {} } };

  test('lets handlers go on sending large values', async () => {
    const role = (await setUp(Upload, { Host })).play({
      on: {},
      cues: { put: (_, [text], me) => me.send('Host', 'put', text) },
    });
    for (let count = 0; count < 80; count++) await role.cue('put', 'x'.repeat(30_000));
    await shows(role, { hasTurn: true });
  });

  test('that is under way when a cue is refused repeats no earlier cue', async () => {
    const role = (await setUp(Upload, { Host })).play(async (me) => {
      for (let { puts, ticks } = me.saved ?? { puts: 0, ticks: 0 }; ;) {
        for (; puts < 100; puts++) await me.send('Host', 'put', '');
        if ((await me.cued('do', { state: ticks }))[0] === 'bad') throw new RangeError('bad');
        await me.sleep(0);
        me.save({ puts, ticks: ++ticks });
      }
    });
    await shows(role, { hasTurn: true });
    const refused = new Promise((resolve) => {
      const stop = role.subscribe(
        () => role.getSnapshot().state === 1 && (stop(), resolve(failureOf(role.cue('do', 'bad')))),
      );
    });
    await Promise.all([role.cue('do', 'tick'), refused]);
    await role.cue('do', 'tick');
    await shows(role, { state: 2, hasTurn: true });
  });

  test('goes on under a backlog, as slow handlers hold their sender back', async () => {
    const Feed =
      between(`rec More { choice at Host { item() from Host to Player; continue More; } or { end() from Host to Player; } }
      ok() from Player to Host;`);
    let [sent, handled, lead] = [0, 0, 0];
    const Host = async (me) => {
      for (; sent < 1500; sent++) await me.send('Player', 'item');
      await me.send('Player', 'end').then(() => me.receive());
    };
    const item = (_, __, me) =>
      me.effect('draw', () => nextTurn().then(() => void (lead = Math.max(lead, sent - ++handled))));
    await (
      await setUp(Feed, { Host }, { mailboxSize: 16 })
    ).play({ on: { item, end: (_, __, me) => me.send('Host', 'ok') } }).done;
    expect([handled, lead < 800]).toEqual([1500, true]);
  });
});

describe('a late role', () => {
  test('that has come to rest without its client is lost when it is needed again', async () => {
    const P = between(
      'rec R { ask() connect Host to Player; answer() from Player to Host; disconnect Host and Player; continue R; }',
      'explicit',
    );
    const clock = new VirtualClock();
    const ask = async (me) => (
      await me.connect('Player', 'ask'),
      await me.receive(),
      await me.disconnect('Player'),
      me.sleep(5000)
    );
    const { play, session } = await setUp(P, { Host: forEver(ask) }, { clock, timeout: 1000 });
    const answered = gate();
    const role = play({
      on: {
        ask: (_, __, me) =>
          me
            .send('Host', 'answer')
            .then(() => me.disconnect('Host'))
            .then(answered.open),
      },
    });
    await answered.opened.then(() => role.close());
    await until(async () => (await clock.advance(1000), session.status !== 'running'));
    expect((await failureOf(session.done)).message).toMatch(/has been away/);
  });

  test('that is never called finishes in its client', async () => {
    const P = protocolOf(`explicit global protocol P(role Host, role Other, role Player) {
      choice at Host { a() connect Host to Other; b() connect Host to Player; } or { c() connect Host to Other; } }`);
    const mayGo = gate();
    const { play } = await setUp(P, {
      Host: (me) => mayGo.opened.then(() => me.connect('Other', 'c')),
      Other: (me) => me.accept(),
    });
    const role = play({ state: 'idle', on: { b: () => never } });
    await shows(role, { status: 'playing' }).then(mayGo.open);
    expect(await role.done).toBe('idle');
  });
});
