import { describe, expect, onTestFinished, test } from 'vitest';
import { openGateway } from '../../../runtime/cluster/index.js';
import { protocolOf } from '../../support/compile.js';
import { FARM, master, stubOf, worker } from '../../support/sizes.js';
import { inboxOn } from './broker-contract.js';
import { sizesContract } from './sizes-contract.js';
import { inMemory, network, storeAlone, until } from './support.js';

describe('with a store alone', () => sizesContract(storeAlone, 200));

const params = { N: 7 };
/** It is the same as FARM up to N = 6, and so has the same template hash. */
const LOOK_ALIKE = FARM.replace('from M to W[1..N]', 'from M to W[1+N/7*(N-1)..N-N/7*(N-1)]');

test.each([[{}], [{ store: undefined }]])(
  'an invited process verifies the size for itself, once (%o)',
  async (options) => {
    const { node } = network(inMemory, options);
    const [starter, host, Farm, seen] = [await node('starter'), await node('host'), stubOf(FARM), new Set()];
    host.register(Farm, 'W', worker, { accept: ({ params }) => !!seen.add(params?.['N']) });
    const sessions = [params, params, undefined].map((params) =>
      starter.start(stubOf(FARM), { M: master }, { params }),
    );
    expect(await Promise.all(sessions.map(async ({ done }) => (await done).M))).toEqual([28, 28, 6]);
    expect([Farm.verified, seen]).toEqual([[params], new Set([7, undefined])]);
  },
);

test('a process that cannot serve the size says why, and nothing is stored', async () => {
  const { node, list } = network(inMemory, { inviteTimeout: 200 });
  const starter = await node('starter');
  const stubs = {
    fixed: protocolOf(FARM, { params }),
    other: stubOf(FARM.replace('n <= N', 'n < 99')),
    alike: stubOf(LOOK_ALIKE),
    narrow: stubOf(FARM, { N: { min: 1, max: 5 } }),
  };
  for (const [name, stub] of Object.entries(stubs)) (await node(name)).register(stub, 'W', worker);
  const { message } = await starter.start(stubOf(FARM), { M: master }, { params }).done.catch((error) => error);
  expect(message).toMatch(/fixed-\w+ has Farm at one size only, and needs the stub from --runtime-param/);
  expect(message).toMatch(/other-\w+ has another version of Farm/);
  expect(message).toMatch(/alike-\w+ refuses the size: Farm has another version here/);
  expect(message).toMatch(/narrow-\w+ refuses the size: The parameter N of Farm must be a whole number from 1 to 5/);
  expect(() => starter.start(stubOf(FARM), {}, { params: { N: 1e6 } })).toThrow('limit-exceeded');
  expect(await list()).toEqual([]);
});

test('a process whose protocol differs at the size of a stored session leaves it alone, and reports that', async () => {
  const { node, list } = network(inMemory, { lease: 200 });
  const [first, starter] = [await node('first'), await node('starter')];
  first.register(stubOf(FARM), 'W', worker);
  const session = starter.start(stubOf(FARM), { M: async (me) => (await me.cued('go'), master(me)) }, { params });
  await session.accepted;
  await first.close();
  const alike = await node('alike');
  alike.register(stubOf(LOOK_ALIKE), 'W', worker);
  await until(() => alike.incidents.some(({ message }) => message.includes('Farm has another version here')));
  expect((await list())[0]!.roles.filter(({ process }) => process.startsWith('alike'))).toEqual([]);
  (await node('right')).register(stubOf(FARM), 'W', worker);
  session.cue('M', 'go');
  expect((await session.done).M).toBe(28);
});

test('a subsession in a store has the size of its parent', async () => {
  const source = `${FARM.replace('global', 'aux global')} global protocol Top(role Boss) { do Farm(Boss, new W); }`;
  const { node } = network(inMemory);
  (await node('host')).register(stubOf(source), 'Boss', async (me) => {
    const { results, next } = await me.spawn({ M: master, W: worker });
    return next.end(results.M);
  });
  expect(await (await node('starter')).start(stubOf(source), {}, { params }).done).toEqual({ Boss: 28 });
});

test('a gateway tells its endpoint the size', async () => {
  const { broker, store, node } = network(inMemory);
  const gateway = await openGateway(stubOf(FARM), 'M', { broker, store });
  onTestFinished(() => gateway.close());
  const { packets } = await inboxOn(broker, 'endpoint', 'endpoint-M');
  (await node('peer')).start(stubOf(FARM), { W: worker }, { params }).done.catch(() => {});
  await until(() => packets.length > 0);
  expect(JSON.parse(packets[0]!)).toMatchObject({ type: 'start', params, hash: protocolOf(FARM, { params }).hash });
});
