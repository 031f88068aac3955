import { expect, onTestFinished, test } from 'vitest';
import { openGateway, type GatewayOptions, type Incident } from '../../../runtime/cluster/index.js';
import { protocolOf } from '../../support/compile.js';
import { inboxOn } from './broker-contract.js';
import { buyer, Quote } from './session-contract.js';
import { inMemory, network, never, until } from './support.js';

/** A gateway for one role, an endpoint behind it that is driven by hand, and another process. */
async function setUp(protocol = Quote, role = 'Seller', options: Partial<GatewayOptions> = {}) {
  const { broker, store, node } = network(inMemory);
  const incidents: Incident[] = [];
  const gateway = await openGateway(protocol, role, {
    broker,
    store,
    onIncident: (it) => incidents.push(it),
    ...options,
  });
  onTestFinished(() => gateway.close());
  const { packets, line } = await inboxOn(broker, 'endpoint', `endpoint-${role}`);
  const publish = (text: string) => line.send('gateway', text);
  const hear = async () => (await until(() => packets.length > 0), JSON.parse(packets.shift()!));
  async function nextRun() {
    const start = await hear();
    let seq = 0;
    const ask = (request: object) => (
      publish(JSON.stringify({ v: 1, run: start.run, seq: ++seq, ...request })),
      hear()
    );
    return { start, ask };
  }
  return { peer: await node('peer'), incidents, publish, hear, nextRun };
}

const price = (cents: unknown) => ({ type: 'send', to: 'Buyer', label: 'price', payload: [cents] });

test('an endpoint plays a role, and what breaks the protocol is refused without effect', async () => {
  const { peer, nextRun } = await setUp();
  const session = peer.start(Quote, { Buyer: buyer }, { id: 's' });
  const { start, ask } = await nextRun();
  expect(start).toMatchObject({
    v: 1,
    type: 'start',
    session: 's',
    protocol: 'Quote',
    hash: Quote.hash,
    role: 'Seller',
  });
  expect(await ask(price(1))).toMatchObject({ type: 'refused', seq: 1, code: 'unexpected-message' });
  expect(await ask({ type: 'receive' })).toMatchObject({
    type: 'message',
    from: 'Buyer',
    label: 'ask',
    payload: ['tea'],
  });
  expect(await ask(price('free'))).toMatchObject({ type: 'refused', code: 'bad-payload' });
  expect(await ask({ type: 'send', from: 'Buyer', to: 'Seller', label: 'ask', payload: [''] })).toMatchObject({
    type: 'refused',
  });
  expect(await ask(price(3))).toMatchObject({ type: 'done' });
  expect(await ask({ type: 'finish', result: { $bytes: 'AQ==' } })).toMatchObject({ type: 'stop' });
  expect(await session.done).toEqual({ Buyer: 3, Seller: Buffer.of(1) });
});

test('bad frames are set aside, a repeated one is ignored, and the run goes on', async () => {
  const { peer, nextRun, publish, hear, incidents } = await setUp(Quote, 'Seller', { maxFrameSize: 2048 });
  const session = peer.start(Quote, { Buyer: buyer });
  const { start, ask } = await nextRun();
  const frame = (fields: object) => JSON.stringify({ v: 1, run: start.run, seq: 1, type: 'receive', ...fields });
  const bad = {
    'not JSON': '{',
    'wire format 2': frame({ v: 2 }),
    'over the limit': frame({ padding: 'x'.repeat(2048) }),
    "required property 'to'": frame({ type: 'send' }),
    'is not a tag': frame({ from: { $code: '' } }),
    'the next is 1': frame({ seq: 5 }),
  };
  for (const [reason, text] of Object.entries(bad)) {
    publish(text);
    expect(await hear()).toMatchObject({ type: 'rejected', message: expect.stringContaining(reason) });
  }
  publish(frame({ run: 'guessed' }));
  expect([await hear(), await hear()]).toMatchObject([{ type: 'stop', run: 'guessed' }, { type: 'rejected' }]);
  expect(incidents.map(({ code }) => code)).toEqual(Array(7).fill('bad-frame'));

  await ask({ type: 'receive' });
  publish(frame({}));
  expect(await ask(price(3))).toMatchObject({ type: 'done', seq: 2 });
  await ask({ type: 'finish' });
  expect(await session.done).toMatchObject({ Buyer: 3 });
});

test('an endpoint that fails gets a new run, from the beginning', async () => {
  const { peer, nextRun } = await setUp();
  const session = peer.start(Quote, { Buyer: buyer });
  const first = await nextRun();
  await first.ask({ type: 'receive' });
  expect(await first.ask({ type: 'fail', message: 'oops' })).toMatchObject({ type: 'stop', run: first.start.run });
  const { ask } = await nextRun();
  expect(await ask({ type: 'receive' })).toMatchObject({ label: 'ask' });
  await ask(price(4));
  await ask({ type: 'finish' });
  expect(await session.done).toMatchObject({ Buyer: 4 });
});

test('an endpoint that is silent does not leave its peers waiting', async () => {
  const { peer } = await setUp(Quote, 'Seller', { endpointTimeout: 5 });
  await expect(peer.start(Quote, { Buyer: buyer }).done).rejects.toThrow('The endpoint of Seller was silent for 5 ms.');
});

test('an endpoint follows a try block with `next`', async () => {
  const Job = protocolOf(`global protocol Job(robust role D, role W) { try { out() from W to D; } handle (W) { } }`);
  const { peer, nextRun } = await setUp(Job, 'D');
  const session = peer.start(Job, { W: () => never });
  const { ask } = await nextRun();
  session.lose('W');
  expect(await ask({ type: 'next' })).toMatchObject({ type: 'switched', crashed: ['W'] });
  expect(await ask({ type: 'next' })).toMatchObject({ type: 'confirmed' });
  expect(await ask({ type: 'next' })).toMatchObject({ type: 'end' });
  await ask({ type: 'finish', result: 'alone' });
  expect(await session.done).toMatchObject({ D: 'alone' });
});
