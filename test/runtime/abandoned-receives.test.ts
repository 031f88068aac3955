import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createSystem, type Endpoint, type Message } from '../../runtime/index.js';
import { VirtualClock } from '../../runtime/testing/index.js';
import { protocolOf } from '../support/compile.js';

const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
const warned = () => warnings.mock.calls.map(([message]) => String(message));
beforeEach(() => void warnings.mockClear());

/** B sends 1, 2 and 3, at intervals of 10 ms. A may send `hurry` twice at any time. */
function run(A: (me: Endpoint) => Promise<unknown>, mailboxSize = 8) {
  const lamps = protocolOf(`protocol Lamps(role A, role B) {
    par { on(n: int) from B to A; on(n: int) from B to A; on(n: int) from B to A; }
    and { hurry() from A to B; hurry() from A to B; }
  }`);
  const clock = new VirtualClock();
  const count = async (me: Endpoint) => {
    for (const n of [1, 2, 3]) await me.sleep(10).then(() => me.send('A', 'on', n));
  };
  const listen = async (me: Endpoint) => {
    for (let round = 0; round < 2; round++) await me.sleep(2).then(() => me.receive());
  };
  const session = createSystem({ clock, mailboxSize }).start(lamps, { A, B: (me) => me.par([count, listen]) });
  return clock
    .until(session.done)
    .then((results) => (results.A as { payload: number[] }[]).map(({ payload }) => payload[0]));
}
const hurry = (me: Endpoint) => me.send('B', 'hurry');
const thenHurry = (code: (me: Endpoint) => Promise<unknown>) => (me: Endpoint) =>
  code(me).finally(() => hurry(me).then(() => hurry(me)));

it('a receive that lost a race gives way to the next, and says why', async () => {
  const asked: Promise<unknown>[] = [];
  const poll = async (me: Endpoint) => {
    const messages = [];
    while (messages.length < 3) {
      asked.push(me.receive('B'));
      const message = await Promise.race([asked.at(-1), me.sleep(3)]);
      if (message) messages.push(message);
    }
    return messages;
  };
  expect(await run(thenHurry(poll))).toEqual([1, 2, 3]);
  await expect(asked[0]).rejects.toThrow('an earlier receive was still waiting');
  expect(warned()).toEqual([]);
});

it('receives that are asked for together are met in order', async () => {
  const together = (me: Endpoint) =>
    Promise.all([me.receive('B'), me.receive(), Promise.resolve().then(() => me.receive('B'))]);
  expect([await run(thenHurry(together)), warned()]).toEqual([[1, 2, 3], []]);
});

it.each([8, 1])('so are those with a send between them, with room for %i', async (mailboxSize) => {
  const ask = (me: Endpoint) => hurry(me).then(() => me.receive('B'));
  const spaced = (me: Endpoint) =>
    Promise.all([me.receive('B'), me.sleep(1).then(() => ask(me)), me.sleep(5).then(() => ask(me))]);
  expect([await run(spaced, mailboxSize), warned()]).toEqual([[1, 2, 3], []]);
});

it('a receive that was not raced keeps its place, with a warning', async () => {
  const held = async (me: Endpoint) => {
    const first = me.receive('B');
    await me.sleep(1);
    return Promise.all([first, me.receive('B'), me.receive('B')]);
  };
  expect(await run(thenHurry(held))).toEqual([1, 2, 3]);
  expect(warned()).toEqual([expect.stringContaining('an earlier receive was still waiting')]);
});

describe('a replay gives each message to the receive that had it at first', () => {
  const lamps = protocolOf(`protocol Lamps(role A, role B) {
    on(n: int) from B to A; on(n: int) from B to A; off() from B to A; seen() from A to B; bye() from B to A;
  }`);
  const microtasks = async (count: number) => {
    while (count-- > 0) await undefined;
  };

  /** A races a new receive against `rival` again and again, and later crashes. Gives what each of its runs saw. */
  async function runs(
    rival: Rival,
    pace: (me: Endpoint) => Promise<unknown>,
    after: Rival | undefined,
    isRivalFirst: boolean,
  ) {
    const clock = new VirtualClock();
    const stories: string[][] = [];
    const session = createSystem({ clock, recovery: { strategy: 'retry' } }).start(lamps, {
      async A(me) {
        const story: string[] = [];
        stories.push(story);
        for (let round = 0, isOff = false; !isOff; round++) {
          const rivals = () => (round < 4 ? [rival(me).then(() => undefined)] : []);
          const [early, asked, late] = [isRivalFirst ? rivals() : [], me.receive('B'), isRivalFirst ? [] : rivals()];
          const winner = await Promise.race([...early, asked, ...late]);
          story.push(`${round} ${winner ? 'won' : 'lost'}`);
          const note = ({ label, payload }: Message) => {
            isOff ||= label === 'off';
            story.push(`${round} took ${label} ${payload.join()}`);
          };
          await Promise.race([asked.then(note, () => story.push(`${round} given up`)), microtasks(2)]);
          await after?.(me);
        }
        await me.send('B', 'seen');
        await me.receive();
        if (stories.length === 1) throw new Error('The bulb blew.');
      },
      async B(me) {
        for (const n of [1, 2]) await pace(me).then(() => me.send('A', 'on', n));
        await me.sleep(50).then(() => me.send('A', 'off'));
        await me.receive().then(() => me.send('A', 'bye'));
      },
    });
    for (const time of [1, 3, 8, 9]) clock.at(time, () => session.cue('A', 'skip'));
    await clock.until(session.done);
    return stories;
  }
  type Rival = (me: Endpoint) => Promise<unknown>;
  const nap = (milliseconds: number) => (me: Endpoint) => me.sleep(milliseconds);
  const paces = [...[0, 2, 3, 5, 7].map(nap), ...Array.from({ length: 30 }, (_, count) => () => microtasks(count))];

  describe.each<[string, Rival]>([
    ['a sleep', nap(3)],
    ['an effect that ends at once', (me) => me.effect('look', () => 1)],
    ['a cue', (me) => me.cued('skip')],
  ])('in a race with %s', (_, rival) => {
    it.each([
      ['at once', undefined],
      ['after a while', nap(2)],
    ])('if it asks again %s', async (_, after) => {
      const firsts = [];
      for (const pace of paces) {
        for (const isRivalFirst of [false, true]) {
          const [first, ...replays] = await runs(rival, pace, after, isRivalFirst);
          expect(replays).toEqual([first]);
          firsts.push(first!.join());
        }
      }
      expect(firsts).toContainEqual(expect.stringMatching(after ? /(\d) lost.*\1 took/ : /given up/));
    });
  });
});

it('many sleeps that lost a race are not taken for a leak', async () => {
  const patient = async (me: Endpoint) => {
    const next = me.receive('B');
    const first = await Promise.race([next, ...Array.from({ length: 20 }, () => me.sleep(1000))]);
    return [first, await me.receive('B'), await me.receive('B')];
  };
  expect([await run(thenHurry(patient)), warned()]).toEqual([[1, 2, 3], []]);
});
