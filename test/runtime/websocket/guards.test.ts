import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { defineActor } from '../../../runtime/actors/index.js';
import { createSystem, type SessionEvent } from '../../../runtime/index.js';
import { clientRole, connect, serveClients, type Access } from '../../../runtime/websocket/index.js';
import { protocolOf } from '../../support/compile.js';
import { failureOf } from '../actors/support.js';
import { never, until } from '../cluster/support.js';
import { clientOf, Guess, guesser, host, rawClient, serve } from './support.js';

let queries = 0;
const Safe = defineActor('Safe', {
  state: { coins: 0 },
  methods: { add: (self, coins: number) => (self.state.coins += coins), hang: () => never },
  queries: { coins: (self) => (queries++, self.state.coins), ballast: () => 'x'.repeat(2 ** 20) },
});
const Vault = defineActor('Vault', { methods: { open() {} } });

async function setUp(options: Parameters<typeof serve>[1] = {}, monitor?: 'off') {
  const system = createSystem({ actors: [Safe, Vault], monitor });
  onTestFinished(() => system.close());
  const events: SessionEvent[] = [];
  system.observe((event) => events.push(event));
  const start = (id: string) => system.start(Guess, { Host: host(7), Player: clientRole() }, { id });
  return {
    system,
    events,
    mine: start('mine'),
    other: start('other'),
    ...(await serve(system, { actors: [Safe], ...options })),
  };
}

const PLAY = { type: 'play', id: 1, session: 'mine', protocol: 'Guess', hash: Guess.hash, role: 'Player' };
const CALL = { type: 'call', id: 1, actor: 'Safe', key: 'a', method: 'add', args: [1] };
const START = { position: 0, digest: '' };
const step = (changes: object) => ({
  type: 'move',
  id: 1,
  move: {
    type: 'step',
    region: 0,
    action: 'send',
    peer: 'Host',
    label: 'guess',
    payload: [1],
    inputs: '[]',
    nonce: 'n',
    cursor: START,
    ...changes,
  },
});

test.each([
  [{}, /needs the option authorize/],
  [{ authorize: () => true, server: () => {} }, /needs the option server/],
  [{ authorize: () => true, origins: ['*'] }, /no path or wildcard/],
  [{ authorize: () => true, origins: ['https://a.example/'] }, /no path or wildcard/],
  [{ authorize: () => true, actors: ['Safe'] }, /what defineActor gives/],
  [{ authorize: () => true, maxRate: 0 }, /maxRate must be a number of at least 1/],
  [{ authorize: () => true, origin: [] }, /has no option origin/],
])('the options %o are refused', (options, message) => {
  expect(() => serveClients(createSystem(), { server: createServer(), ...options } as never)).toThrow(message);
});

test('authorize is asked with the user before each role, call and watch, and only true is a yes', async () => {
  const asked: Omit<Access<unknown>, 'request'>[] = [];
  const { url, system } = await setUp({
    authenticate: (_, token) => (token === 'secret' ? 'ada' : undefined),
    authorize: ({ request: _, ...access }) => (asked.push(access), 'yes' as never),
  });
  const client = clientOf(url, { credentials: async () => 'secret' });
  const safe = client.ref<typeof Safe>('Safe', 'a');
  const failures = await Promise.all(
    [
      client.play(Guess, 'Player', guesser, { session: 'none' }).done,
      safe.add(1),
      client.tell(safe).add(2),
      client.watch(safe).coins()[Symbol.asyncIterator]().next(),
      client.ref<typeof Vault>('Vault', 'v').open(),
    ].map(failureOf),
  );
  expect(failures.map(({ name, code }) => `${name} ${code}`)).toEqual(Array(5).fill('ConnectionError forbidden'));
  expect(asked).toEqual([
    { user: 'ada', action: 'play', session: 'none', protocol: 'Guess', role: 'Player' },
    { user: 'ada', action: 'call', type: 'Safe', key: 'a', method: 'add', args: [1] },
    { user: 'ada', action: 'call', type: 'Safe', key: 'a', method: 'add', args: [2] },
    { user: 'ada', action: 'watch', type: 'Safe', key: 'a', method: 'coins', args: [] },
  ]);
  expect(await system.ref(Safe, 'a').coins()).toBe(0);
  const stranger = clientOf(url, { credentials: 'guess' });
  expect(await failureOf(stranger.ref<typeof Safe>('Safe', 'a').coins())).toMatchObject({ code: 'unauthenticated' });
  expect(stranger.getSnapshot().status).toBe('closed');
});

test('a hook that throws is asked again, and disconnect has a user asked again', async () => {
  const [errors, verdicts] = [[] as unknown[], [new Error('no database'), true, false]];
  const authorize = () =>
    verdicts[0] instanceof Error ? Promise.reject(verdicts.shift()) : (verdicts.shift() as boolean);
  const { url, clients } = await setUp({
    authenticate: () => 'ada',
    authorize,
    onError: (error) => errors.push(error),
  });
  const role = clientOf(url).play(Guess, 'Player', guesser, { session: 'mine' });
  await role.cue('guess', 1);
  clients.disconnect((user) => user === 'ada');
  expect([await failureOf(role.done), errors]).toMatchObject([{ code: 'forbidden' }, [{ message: 'no database' }]]);
});

test('only pages of this host, or of the given origins, may connect', async () => {
  const [own, listed] = [await setUp(), await setUp({ origins: ['https://shop.example'] })];
  const fateOf = async (url: string, origin: string) => {
    const { next, closed } = await rawClient(url, { origin });
    return Promise.race([next('welcome').then(() => 'welcome'), closed.then(({ code }) => code)]);
  };
  const sameHost = (url: string) => `http://${new URL(url).host}`;
  const tried = [
    [own.url, sameHost(own.url)],
    [own.url, 'http://127.0.0.1:1'],
    [own.url, 'null'],
    [listed.url, 'https://shop.example'],
    [listed.url, 'https://shop.example.test'],
    [listed.url, sameHost(listed.url)],
  ] as const;
  expect(await Promise.all(tried.map(([url, origin]) => fateOf(url, origin)))).toEqual([
    'welcome',
    4403,
    4403,
    'welcome',
    4403,
    4403,
  ]);
});

test('a step that breaks the protocol is refused and reported, even with monitors off, and the session goes on', async () => {
  const { url, mine } = await setUp({}, 'off');
  const { say, next } = await rawClient(url);
  say(PLAY);
  const cheats = [
    [{ payload: [1000] }, 'assertion-failed'],
    [{ payload: ['7'] }, 'bad-payload'],
    [{ payload: [] }, 'bad-payload'],
    [{ label: 'right' }, 'unexpected-message'],
    [{ peer: '' }, 'unexpected-message'],
    [{ region: 9 }, 'unexpected-message'],
  ] as const;
  for (const [changes, code] of cheats) {
    say(step(changes));
    expect(await next('refusal')).toMatchObject({ error: { fields: { code } } });
  }
  for (const move of [{ type: 'finish' }, { type: 'leave', region: 0 }, { type: 'save', position: 0, state: '' }]) {
    say({ type: 'move', id: 1, move: { ...move, nonce: 'n', cursor: START } });
    await next('refusal');
  }
  // The second is the same turn again, as if to take the first back.
  for (const guess of [1, 2])
    await (say(step({ payload: [guess] })),
    until(() => mine.waiting()['Host']![0]!.action === 'receive'),
    next('news'));
  await clientOf(url).play(
    Guess,
    'Player',
    (me) =>
      me.send('Host', 'guess', 1).then(async () => {
        await me.receive();
        await me.send('Host', 'guess', 7);
        await me.receive();
      }),
    { session: 'mine' },
  ).done;
  expect((await mine.done).Host).toEqual([1, 7]);
});

test.each<[string, unknown, number]>([
  ['no JSON', '{', 4400],
  ['no frame', { type: 'shout' }, 4400],
  ['a second hello', { type: 'hello', v: 1, client: 'd'.repeat(32) }, 4400],
  ['an id that is in use', PLAY, 4400],
  ['a move with ballast', step({ ballast: 'x' }), 4400],
  ['a bad tag', step({ payload: [{ $what: 1 }] }), 4400],
  ['a reference', JSON.stringify({ ...CALL, id: 2, args: [{ $actor: 'Vault/v' }] }).replace('$', '\\u0024'), 4400],
  ['a value nested too deeply', `{"type":"stop","id":1,"x":${'['.repeat(20_000)}${']'.repeat(20_000)}}`, 4400],
  ['a value too deep to be stored', step({ payload: JSON.parse('['.repeat(200) + ']'.repeat(200)) }), 4400],
  ['a frame that is too large', step({ inputs: 'x'.repeat(70_000) }), 1009],
])('%s ends that connection, and no session', async (_, frame, code) => {
  const { url, mine, other } = await setUp();
  const { say, next, closed } = await rawClient(url);
  say(PLAY);
  await next('news');
  say(frame);
  expect((await closed).code).toBe(code);
  await clientOf(url).play(Guess, 'Player', guesser, { session: 'other' }).cue('guess', 7);
  expect([(await other.done).Host, mine.status]).toEqual([[7], 'running']);
});

test('a client is told of a session, a role or a version that is not there', async () => {
  const client = clientOf((await setUp()).url);
  const Other = protocolOf('global protocol Other(role Host, role Player) { a() from Player to Host; }');
  const Older = protocolOf('global protocol Guess(role Host, role Player) { guess(int) from Player to Host; }');
  const tried = [
    [Guess, 'Player', 'none'],
    [Other, 'Player', 'mine'],
    [Older, 'Player', 'mine'],
    [Guess, 'Host', 'mine'],
  ] as const;
  const failures = tried.map(([protocol, role, session]) =>
    failureOf(client.play(protocol, role, guesser, { session }).done),
  );
  expect((await Promise.all(failures)).map(({ code, message }) => code ?? message)).toEqual([
    'unknown-session',
    'protocol-mismatch',
    'protocol-mismatch',
    'Host is not played by a client. Give that role clientRole(), in `start` or `register`.',
  ]);
});

test('frames beyond the rate wait their turn, while another client is served', async () => {
  const { url, system } = await setUp({ maxRate: 5 });
  const { say, heard } = await rawClient(url);
  for (let id = 1; id <= 90; id++) say({ ...CALL, id });
  await until(() => heard.length > 5);
  expect(await clientOf(url).ref<typeof Safe>('Safe', 'b').add(1)).toBe(1);
  expect(await system.ref(Safe, 'a').coins()).toBeLessThan(90);
});

test('a client has only so many calls, roles and watches at once', async () => {
  const { url } = await setUp({ maxOpen: 1 });
  const { say, next } = await rawClient(url);
  for (let id = 1; id <= 101; id++) say({ ...CALL, id, method: 'hang' });
  expect(await next('error')).toMatchObject({ id: 101, error: { fields: { code: 'too-many' } } });
  for (const id of [200, 201]) say({ ...PLAY, id });
  expect(await next('error')).toMatchObject({ id: 201, error: { fields: { code: 'too-many' } } });
});

test('a client cannot make the server keep much, by never saving or by saving an old state', async () => {
  const { say, next, heard, socket } = await rawClient((await setUp()).url);
  let latest;
  socket.on('message', () => {
    const { type, cursor, entries } = heard.at(-1) as { type: string; cursor: typeof START; entries: string[] };
    if (type !== 'news' || entries.at(-1)?.includes('"step"')) return;
    say({ type: 'ack', id: 1, position: cursor.position });
    say(step({ cursor: (latest = cursor), inputs: 'x'.repeat(64_000) }));
  });
  say(PLAY);
  expect((await next('refusal'))['error']).toMatchObject({
    message: expect.stringMatching(/characters without saving/),
  });
  say({ type: 'move', id: 1, move: { type: 'save', position: 100, state: '', nonce: 'n', cursor: latest } });
  expect((await next('refusal'))['error']).toMatchObject({ message: expect.stringMatching(/tried to save/) });
});

test('a watch ends with its connection, though a call had its id', async () => {
  const { url, system, close } = await setUp();
  const { say, next } = await rawClient(url);
  say(CALL);
  say({ ...CALL, type: 'watch', method: 'coins', args: [] });
  await next('value').then(() => next('value'));
  await close();
  const before = queries;
  await system.ref(Safe, 'a').add(1);
  await system.idle();
  expect(queries).toBe(before);
});

test('a connection ends that never says hello, never answers, or never reads', async () => {
  const [quick, patient] = [await setUp({ heartbeat: 20 }), await setUp()];
  const [mute, deaf] = [await rawClient(quick.url, {}, null), await rawClient(quick.url, { autoPong: false })];
  await Promise.all([mute.closed, deaf.closed]);
  const hoarder = await rawClient(patient.url);
  hoarder.socket.pause();
  for (let id = 1; id <= 40; id++) hoarder.say({ ...CALL, id, method: 'ballast', args: [] });
  await until(() => patient.sockets.size === 0);
  expect(hoarder.heard.length).toBeLessThan(40);
});

test('a client gives up a connection that has gone silent', async () => {
  const { url, sockets } = await setUp({ heartbeat: 40 });
  const role = clientOf(url).play(Guess, 'Player', guesser, { session: 'mine' });
  await role.cue('guess', 1);
  for (const socket of sockets)
    Object.assign(socket.pause(), { write: () => true, destroy: () => socket, end: () => socket });
  await role.cue('guess', 7);
  expect(await role.done).toEqual([1, 'higher', 7, 'right']);
  for (const socket of sockets) Reflect.deleteProperty(socket, 'destroy');
});

test('another path is left to another listener, or else is not found', async () => {
  const { url, http } = await setUp();
  const knock = () => new Promise((resolve) => new WebSocket(`${url}x`).on('error', ({ message }) => resolve(message)));
  expect(await knock()).toMatch(/404/);
  http.on('upgrade', (_, socket) => socket.end('HTTP/1.1 418 Teapot\r\n\r\n'));
  expect(await knock()).toMatch(/418/);
});

test('a client refuses by itself what the server would close its connection for', async () => {
  const client = clientOf((await setUp()).url);
  const safe = client.ref<typeof Safe>('Safe', 'a');
  expect((await failureOf(safe.add('x'.repeat(70_000) as never))).message).toMatch(
    /Safe\/a.add takes \d+ bytes, and maxFrameSize is 65536/,
  );
  expect((await failureOf(safe.add(safe as never))).message).toMatch(/holds a reference to an actor. Send its key/);
  expect(await safe.add(1)).toBe(1);
  expect(() => connect('/scribble')).toThrow(/takes a URL such as/);
  expect(() => client.ref(Safe as never, 'a')).toThrow(/by two strings/);
  expect(() => client.play(Guess, 'Nobody', guesser, { session: 's' })).toThrow(/Its roles are Host, Player/);
});
