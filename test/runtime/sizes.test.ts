import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { compile } from '../../compiler/index.js';
import { readTemplate } from '../../compiler/sizes/index.js';
import { defineActor } from '../../runtime/actors/index.js';
import { createSystem, untyped, UsageError } from '../../runtime/index.js';
import { parameterisedProtocol } from '../../runtime/typed/index.js';
import { clientRole } from '../../runtime/websocket/index.js';
import { protocolOf } from '../support/compile.js';
import { FARM, master, packedOf, stubOf, worker, type Sized } from '../support/sizes.js';
import { clientOf, serve } from './websocket/support.js';

const roles = { M: master, W: worker };

test('each session has its own size, which is verified once', async () => {
  const [Farm, system] = [stubOf(FARM), createSystem()];
  const sessions = [{ N: 1 }, { N: 10 }, undefined, { N: 10 }].map((params) => system.start(Farm, roles, { params }));
  expect(await Promise.all(sessions.map(async ({ done }) => (await done).M))).toEqual([1, 55, 6, 55]);
  expect(Farm.compiledFor({ N: 10 })).toEqual(compile(FARM, { params: { N: 10 } }).protocols['Farm']);
  expect(Farm.verified).toEqual([{ N: 1 }, { N: 10 }]);
});

test('a registration serves every size, also for a member that the default lacks, until it is withdrawn', async () => {
  const [Farm, system, accept] = [stubOf(FARM), createSystem(), vi.fn(() => true)];
  const withdraw = system.register(Farm, 'W', worker);
  system.register(Farm, 'W[5]', { on: { job: (_, __, me) => me.send('M', 'done', 100) } }, { accept });
  expect(() => system.register(Farm, 'X[5]', worker)).toThrow('Farm has no role X[5]');
  expect((await system.start(Farm, { M: master }, { params: { N: 5 } }).done).M).toBe(110);
  expect((await system.start(protocolOf(FARM), { M: plainMaster }).done).M).toBe(3);
  expect(accept.mock.calls).toMatchObject([[{ role: 'W[5]', params: { N: 5 } }]]);
  withdraw();
  await expect(system.start(Farm, { M: master }, { params: { N: 2 } }).done).rejects.toMatchObject({
    code: 'no-actor',
  });
});

test('a registration is not invited to a size that its own stub refuses', async () => {
  const system = createSystem();
  system.register(stubOf(FARM, { N: { min: 1, max: 3 } }), 'W', worker);
  await expect(system.start(stubOf(FARM), { M: master }, { params: { N: 4 } }).done).rejects.toThrow(
    /Nobody plays W\[1\].*must be a whole number from 1 to 3/,
  );
});

async function plainMaster(me) {
  for (const member of me.members('W')) await me.send(member, 'job', 1);
  for (const member of me.members('W')) await me.receive(member);
  return me.members('W').length;
}

test.each([
  [{ N: 2.5 }, 'The parameter N of P must be a whole number from 1 to 50000, and is 2.5.'],
  [{ N: '4' }, 'and is the string "4"'],
  [{ N: NaN }, 'and is NaN'],
  [{ N: 0 }, 'and is 0'],
  [{ N: 50_001 }, 'and is 50001'],
  [{}, 'and is undefined'],
  [{ n: 4 }, 'P has no parameter n. It takes N.'],
  [4, 'The params of P must be an object such as { N: 4 }, and are 4.'],
  [null, 'and are null'],
  [{ N: 30_000 }, /^P cannot run with N = 30000\.\nerror\[limit-exceeded\]: .* the limit of 20,000 roles/],
  [{ N: 1 }, /error\[index-out-of-range\]: there is no W\[2\]\n.*<source>:2:\d+\n2 │ +choice at M/],
  [{ N: 3 }, /^P cannot run with N = 3\.\nerror\[mixed-state\][^]*a run that shows it/],
])('the params %o are refused before anything runs', (params, message) => {
  const [system, code] = [createSystem(), vi.fn()];
  system.observe(code);
  const start = () => system.start(Picky, { M: code, W: code }, { params });
  expect(start).toThrow(UsageError);
  expect(start).toThrow(message);
  expect([system.sessions(), code.mock.calls]).toEqual([[], []]);
  expect(Picky.verified.filter((size) => size.N === params?.['N']).length).toBeLessThan(2);
});

const Picky = stubOf(
  `const N = 2; global protocol P(role M, role W[1..N]) {
    choice at M { go() from M to W[1..2]; done() from W[1..N] to M; } or { stop() from M to W[1..2]; } }`,
  { N: { min: 1, max: 50_000 } },
);

test('a protocol of one size refuses params', () => {
  expect(() => createSystem().start(protocolOf(FARM), {}, { params: { N: 3 } } as object)).toThrow(
    'Farm has one size, so it takes no params. Use a stub that was generated with --runtime-param.',
  );
});

test.each([
  ['sizes', 256, 1],
  ['roles and messages', 5, 10_000],
])('the cache keeps a limited number of %s, and drops the least recently used', (_, most, weight) => {
  const small = { ...protocolOf(FARM), roles: Array(weight), interactions: [] };
  const compile = vi.fn(() => small);
  const Farm = parameterisedProtocol<Sized>(small, { hash: 'h', ranges: { N: { min: 1 } }, compile });
  for (let N = 1; N <= most; N++) Farm.compiledFor({ N });
  compile.mockClear();
  for (const N of [1, most + 1, 1, 3, 2]) Farm.compiledFor({ N });
  expect(compile.mock.calls).toEqual([[{ N: most + 1 }], [{ N: 2 }]]);
});

test("a session's assertions and Standard Schemas hold at its size", async () => {
  const source = `type <standard-schema> "Even" from "schemas" as Even; ${FARM.replace('done(n: int)', 'done(n: Even)')}`;
  const { compiled, packed } = packedOf(source);
  const Farm = parameterisedProtocol<Sized>(compiled, readTemplate(packed), {
    Farm: { Even: z.number().multipleOf(2) },
  });
  const codeOf = (job: number) => {
    const M = async (me) => (await me.sendAll('W', 'job', job).receiveAll('W')).next;
    const { done } = createSystem({ recovery: 'none' }).start(Farm, { M, W: worker } as never, { params: { N: 8 } });
    return done.then(
      () => 'fine',
      ({ code }) => code,
    );
  };
  expect(await Promise.all([8, 10, 7].map(codeOf))).toEqual(['fine', 'assertion-failed', 'bad-payload']);
});

test('a subsession has the size of its parent', async () => {
  const Top = stubOf(
    `${FARM.replace('global', 'aux global')} global protocol Top(role Boss) { do Farm(Boss, new W); }`,
  );
  async function Boss(me) {
    const { results, next } = await me.spawn(roles);
    return next.end(results.M);
  }
  expect(await createSystem().start(Top, { Boss }, { params: { N: 7 } }).done).toEqual({ Boss: 28 });
});

test('a named actor plays the default size, and is refused for any other', async () => {
  const Farm = stubOf(FARM);
  const Hand = defineActor('Hand', { state: {}, methods: {} }).plays(Farm, 'W', {
    on: { job: (_self, { payload }, me) => me.send('M', 'done', payload[0]) },
  } as never);
  const system = createSystem({ actors: [Hand] });
  const hand = system.ref(Hand, 'a') as never;
  const refusal = /The named actor Hand\/a cannot play W(\[1\])? in a session with params/;
  expect((await system.start(Farm, { M: master, W: hand }).done).M).toBe(6);
  expect(() => system.start(Farm, { M: master, W: hand }, { params: { N: 4 } })).toThrow(refusal);
  system.register(Farm, 'W', hand);
  await expect(system.start(Farm, { M: master }, { params: { N: 4 } }).done).rejects.toThrow(refusal);
});

test('a client plays a member once it is given the params, and verifies the size for itself', async () => {
  const [system, Page] = [createSystem(), stubOf(FARM)];
  const client = clientOf((await serve(system)).url);
  const session = system.start(stubOf(FARM), { ...roles, 'W[2]': clientRole() }, { id: 's', params: { N: 4 } });
  await expect(client.play(Page, 'W[2]', untyped(worker), { session: 's' }).done).rejects.toThrow(
    'The session has N = 4, which `play` needs as its params.',
  );
  client.play(Page, 'W[2]', untyped(worker), { session: 's', params: { N: 4 } } as never);
  expect((await session.done).M).toBe(10);
  expect(Page.verified).toEqual([{ N: 4 }]);
});
