import { describe, expect, test } from 'vitest';
import { checkLog, parseCompiled } from '../../monitor/index.js';
import { createSimulator } from '../../runtime/testing/index.js';
import { main, retries } from '../compiler/loops/support.js';
import { failureOf } from '../runtime/actors/support.js';
import { setUp } from '../runtime/websocket/support.js';
import { protocolOf } from '../support/compile.js';
import { folderWith } from '../support/cli.js';

type Line = [ends: string, label: string, payload?: unknown[]];

function trace(source: string, lines: Line[], options?: Parameters<typeof protocolOf>[1]) {
  const log = lines.map(([[from, to], label, payload]) => JSON.stringify({ action: 'send', from, to, label, payload }));
  const { violations, notes } = checkLog(protocolOf(source, options), log.join('\n'));
  return { faults: violations.map(({ line, message }) => `${line}: ${message}`), notes };
}

describe('in a log', () => {
  test.each([[['x']], [undefined]])('the fourth retry is a violation, with the payload %j', (payload) => {
    const round: Line[] = [
      ['AB', 'ask', payload],
      ['BA', 'retry', payload],
    ];
    expect(trace(retries(), [...round, ...round, ...round, ...round]).faults).toEqual([
      expect.stringMatching(/^8: B cannot send retry.*fails with left = 0/),
    ]);
  });

  test('a deadline does not hide the first values', () => {
    const source = main(
      'rec L [n: int = 1] { m() from A to B; k() from B to A within 5s @{ n > 0 }; continue L [n - 1]; }',
    );
    expect(
      trace(source, [
        ['AB', 'm'],
        ['BA', 'k'],
        ['AB', 'm'],
        ['BA', 'k'],
      ]).faults,
    ).toEqual([expect.stringMatching(/^4: .*n = 0/)]);
  });

  test('a variable is unknown from a missing payload until it gets a new value', () => {
    const source = main(`rec L [sum: int = 0] { choice at A { add(x: int) from A to B; continue L [sum + x]; }
      or { clear() from A to B; continue L [0]; } or { tell(v: int) from A to B @{ v == sum }; continue L; } }`);
    expect(
      trace(source, [
        ['AB', 'add'],
        ['AB', 'tell', [5]],
        ['AB', 'clear'],
        ['AB', 'tell', [5]],
      ]),
    ).toEqual({
      faults: [expect.stringMatching(/^4: .*sum = 0/)],
      notes: [expect.stringContaining('leaves out a payload')],
    });
  });

  test('a variable whose update fails meets no assertion', () => {
    const source = main('rec L [n: int = 2] { m() from A to B @{ n != 7 }; continue L [n / 2]; }');
    expect(
      trace(source, [
        ['AB', 'm'],
        ['AB', 'm'],
        ['AB', 'm'],
      ]).faults,
    ).toEqual([expect.stringMatching(/^3: .*n has no value/)]);
  });

  test('rounds that leave no line are not counted against it', () => {
    const source = `${main(`rec L [n: int = 0] { choice at A { do Q(A, new H); continue L [n + 1]; }
      or { tell(v: int) from A to B @{ v == n }; } }`)} aux protocol Q(role X, role Y) { m() from X to Y; }`;
    expect(trace(source, [['AB', 'tell', [4]]])).toEqual({
      faults: [],
      notes: [expect.stringContaining('without a message')],
    });
  });

  test('a variable that holds a secret is not quoted', () => {
    const schema = { type: 'object', properties: { pin: { type: 'string', writeOnly: true } } };
    const file = `${folderWith({ 'login.json': JSON.stringify(schema) })}/p.scr`;
    const source = `type <json-schema> "Login" from "./login.json" as Login;
      ${main('m(login: Login) from A to B; rec L [pin: string = login.pin] { k() from B to A @{ pin == "" }; }')}`;
    expect(
      trace(
        source,
        [
          ['AB', 'm', [{ pin: '4711' }]],
          ['BA', 'k'],
        ],
        { file },
      ).faults,
    ).toEqual([expect.stringContaining('with pin = a string')]);
  });
});

test.each([
  ['"type":"int","value"', '"type":"bytes","value"', /after\/0\/type/],
  [
    '"left":{"kind":"variable","name":"left"},"right":{"kind":"literal","value":1}',
    '"left":{"kind":"variable","name":"lost"},"right":{"kind":"literal","value":1}',
    /computes a loop variable/,
  ],
  ['"after":[', '"after":[7,', /after\/0/],
])('a stored protocol is refused with %s as %s', (old, damaged, message) => {
  expect(() => parseCompiled(JSON.stringify(protocolOf(retries())).replace(old, damaged))).toThrow(message);
});

/** Retries until it is refused, and gives how often it could. */
const insisting =
  (onRound = () => {}) =>
  async (me) => {
    for (let count = 0; ; count++) {
      await me.receive();
      onRound();
      const refusal = await me.send('A', 'retry', 'busy').catch((error) => error);
      if (refusal) return me.send('A', 'done').then(() => [count, refusal.code]);
    }
  };

async function asking(me, peer = 'B') {
  do await me.send(peer, 'ask', 'x');
  while ((await me.receive()).label === 'retry');
}

test.each([0, 1, 2, 3, 4])('a role gets three retries, with a crash in round %i', async (round) => {
  const { system, run, events } = createSimulator({ seed: 1 });
  let rounds = 0;
  const B = insisting(() => {
    if (++rounds === round) throw new Error('crash');
  });
  expect((await run(system.start(protocolOf(retries()), { A: (me) => asking(me), B }))).B).toEqual([
    3,
    'assertion-failed',
  ]);
  expect(events.filter(({ type }) => type === 'recovery')).toHaveLength(round > 0 ? 1 : 0);
});

test('a client in a browser gets three retries', async () => {
  const protocol = protocolOf(retries().replace(/\bB\b/g, 'Player'));
  const { play, session } = await setUp(protocol, { A: (me) => asking(me, 'Player') });
  const role = play({
    state: {},
    on: { ask() {} },
    cues: { say: (_, [label, ...payload], me) => void me.send('A', label, ...payload) },
  });
  for (let count = 0; count < 3; count++) await role.cue('say', 'retry', 'busy');
  expect(await failureOf(role.cue('say', 'retry', 'busy'))).toMatchObject({ cause: { code: 'assertion-failed' } });
  await role.cue('say', 'done');
  await session.done;
});
