import { expect, test } from 'vitest';
import { protocolOf } from '../../support/compile.js';
import { failureOf } from '../actors/support.js';
import { gate } from '../cluster/support.js';
import { setUp, shows } from './support.js';

const Rounds = protocolOf(`global protocol Rounds(role Host, role Player) {
  foreach[i:1..2] {
    race at Host { buzz(int) from Player to Host; yours() from Host to Player; } or { over() from Host to Player; }
  }
}`);

test('a client whose opening crosses the verdict loses, goes on, and can be played again from there', async () => {
  const [asleep, decided] = [gate(), gate()];
  const Host = async (me) => {
    await asleep.opened;
    await me.send('Player', 'over');
    decided.open();
    const { payload } = await me.receive();
    await me.send('Player', 'yours');
    return payload;
  };
  const player = async (me) => {
    await me.effect('think', () => (asleep.open(), decided.opened));
    await me.send('Host', 'buzz', 1);
    const first = await me.receive();
    await me.cued('again');
    await me.send('Host', 'buzz', 2);
    return [first.label, (await me.receive()).label];
  };
  const { session, play } = await setUp(Rounds, { Host });
  const first = play(player);
  await shows(first, { hasTurn: true });
  first.close();
  const second = play(player);
  await second.cue('again');
  expect(await session.done).toEqual({ Host: [2], Player: ['over', 'yours'] });
});

test('a client can be the arbiter, unless it has an opening of its own', async () => {
  const race = (more: string) =>
    protocolOf(`global protocol P(role Host, role Player) {
      race at Player { hi() from Host to Player; yes() from Player to Host; } or after 20ms { no() from Player to Host; } ${more}
    }`);
  const Host = async (me) => (await me.receive()).label;
  const { session, play } = await setUp(race(''), { Host });
  play({ on: { after: (_, { from }, me) => me.send('Host', 'no').then(() => [from]) } });
  expect(await session.done).toEqual({ Host: 'no', Player: [null] });

  const refused = await setUp(race('or { own() from Player to Host; }'), { Host });
  expect((await failureOf(refused.session.done)).message).toMatch(/decides a race that it can open itself/);
});

test('a client is told of a branch that begins with a block, and can choose one', async () => {
  const upload = (from: string, to: string) =>
    protocolOf(`global protocol P(role Host, role Player) {
      choice at ${from} { par { a() from ${from} to ${to}; } and { b() from ${from} to ${to}; } } or { c() from ${from} to ${to}; }
    }`);
  const sender = (to: string) => (me) =>
    me.par([(one) => one.send(to, 'a'), (two) => two.send(to, 'b')]).then(() => 'sent');
  const receiver = async (me) => [(await me.receive()).label, (await me.receive()).label];

  const told = await setUp(upload('Host', 'Player'), { Host: sender('Player') });
  expect(await told.play(receiver).done).toEqual(['a', 'b']);
  const choosing = await setUp(upload('Player', 'Host'), { Host: receiver });
  choosing.play(sender('Host'));
  expect(await choosing.session.done).toEqual({ Host: ['a', 'b'], Player: 'sent' });
});

test('a cue that comes while a new page catches up is not spent on a race that is over', async () => {
  const caughtUp = gate();
  const Host = async (me) => {
    await me.send('Player', 'over');
    caughtUp.open();
    const { payload } = await me.receive();
    await me.send('Player', 'yours');
    return payload;
  };
  const { session, play } = await setUp(Rounds, { Host });
  await caughtUp.opened;
  const page = play({
    state: 1,
    cues: { buzz: (round, _, me) => me.send('Host', 'buzz', round) },
    on: { over: (round) => round + 1, yours() {} },
  });
  await page.cue('buzz');
  expect(await session.done).toEqual({ Host: [2], Player: 2 });
});
