import { describe, expect, test } from 'vitest';
import { inspectableBroker, type MemoryBroker } from '../../../runtime/cluster/broker/memory.js';
import { joinCluster, memoryBroker, memoryStore } from '../../../runtime/cluster/index.js';
import { VirtualClock } from '../../../runtime/testing/index.js';
import { protocolOf } from '../../support/compile.js';
import { inboxOn } from './broker-contract.js';
import { buyer, Quote, sellerAt } from './session-contract.js';
import { gate, inMemory, network, never, until } from './support.js';

describe.each([
  ['with a store', {}],
  ['without a store', { store: undefined }],
])('%s', (_, mode) => {
  test('malformed, oversized and forged frames are reported and set aside, and the session goes on', async () => {
    const { node, broker } = network(inMemory, { ...mode, maxFrameSize: 1024 });
    const [a, b] = [await node('a'), await node('b')];
    // A stranger learns the key of the session by offering to play a role, and declining.
    const stranger = await inboxOn(broker, 'stranger', 'processes');
    let seq = 0;
    const address = (broker as MemoryBroker).inboxes()[0]!.split('.')[1]!;
    const send = (frame: object) =>
      stranger.line.send(address, JSON.stringify({ v: 1, from: 'stranger', seq: ++seq, frames: [frame] }));
    const offers = [{ protocol: 'Quote', hash: Quote.hash, role: 'Seller' }];
    send({ type: 'presence', offers, lease: 10_000, vacancies: false, leaving: false });
    const session = a.start(Quote, { Buyer: buyer });
    const invitation = () =>
      stranger.packets.flatMap((packet) => JSON.parse(packet).frames).find(({ type }) => type === 'invite');
    await until(invitation);
    const { key } = invitation();
    const answering = gate();
    b.register(Quote, 'Seller', (me) => answering.opened.then(() => sellerAt(3)(me)));
    send({ type: 'answer', key, role: 'Seller', hash: 'another' });
    await session.accepted;

    const message = {
      type: 'message',
      key,
      seq: 1,
      kind: 'message',
      from: 'Seller',
      to: 'Buyer',
      label: 'price',
      payload: [0],
    };
    const tags = { lane: 0, instance: [], turn: 0, position: 0, epoch: 0 };
    stranger.line.send(address, '[]');
    stranger.line.send(address, ' '.repeat(200_000));
    send(message);
    send({ type: 'unheard of' });
    send({ ...message, ...tags });
    send({ ...message, ...tags, key: 'unknown' });
    send({ type: 'command', key, role: 'Buyer', command: { verb: 'lose', error: { name: 'Error', message: '' } } });
    send({ type: 'propose', key, record: { type: 'finished', role: 'Seller', sent: [], arrived: [] } });
    await until(() => a.incidents.length === 8);
    answering.open();
    expect(await session.done).toMatchObject({ Buyer: 3 });
    expect(a.incidents.map(({ code }) => code)).toEqual(Array(8).fill('bad-frame'));
    expect((broker as MemoryBroker).rejected).toHaveLength(8);
  });

  test('the one who is invited refuses another version too', async () => {
    const { node, broker } = network(inMemory, mode);
    (await node('b')).register(Quote, 'Seller', sellerAt(3));
    const [address] = (broker as MemoryBroker).inboxes();
    const { line, packets } = await inboxOn(broker, 'stranger', 'processes');
    const invite = { type: 'invite', key: 'k', id: 's', protocol: 'Quote', hash: 'another', role: 'Seller', store: '' };
    line.send(address!.split('.')[1]!, JSON.stringify({ v: 1, from: 'stranger', seq: 1, frames: [invite] }));
    await until(() => packets.join().includes('"answer"'));
    expect(packets.join()).toContain('has another version of Quote');
  });
});

test('processes with different stores do not share a session', async () => {
  const { node } = network(inMemory);
  (await node('b', { store: memoryStore() })).register(Quote, 'Seller', sellerAt(3));
  await expect((await node('a')).start(Quote, { Buyer: buyer }).done).rejects.toThrow('does not have the same store');
});

test.each(['a', 'b'])('without a store, the loss of the process %s fails the session for the other', async (lost) => {
  const { node } = network(inMemory, { store: undefined });
  const [a, b] = [await node('a', { lease: 300 }), await node('b', { lease: 300 })];
  const [victim, survivor] = lost === 'a' ? [a, b] : [b, a];
  b.register(Quote, 'Seller', () => (victim.pause(), never));
  a.start(Quote, { Buyer: buyer }).done.catch(() => {});
  await until(() => survivor.events.at(-1)?.type === 'end');
  expect(survivor.events.at(-1)).toMatchObject({
    error: { code: 'role-lost', role: lost === 'a' ? 'Buyer' : 'Seller' },
  });
});

test('what cannot work across processes is refused at the start', async () => {
  const a = await network(inMemory, { store: undefined }).node('a');
  const Hand = protocolOf(
    `global protocol Hand(role A, role B) { take(Game@P) from A to B; }
     global protocol Game(role P, role Q) { m() from P to Q; }`,
    { protocol: 'Hand' },
  );
  const Job = protocolOf(`global protocol Job(robust role D, role W) { try { out() from W to D; } handle (W) { } }`);
  expect(() => a.start(Hand)).toThrow('an endpoint cannot leave its process');
  expect(() => a.register(Job, 'W', () => {})).toThrow('Give the cluster a `store`');
  expect(() => a.start(Quote, {}, { clock: new VirtualClock() })).toThrow('within one process only');
  expect(() => a.start(Quote, {}, { id: 'a\0' })).toThrow('control character');
  expect(() => a.start(Quote, {}, { details: () => {} })).toThrow('The option details cannot leave this process');
  await expect(joinCluster({ broker: memoryBroker(), leese: 1 } as never)).rejects.toThrow('no option leese');
  await expect(joinCluster({} as never)).rejects.toThrow('needs a `broker`');
  await expect(joinCluster({ broker: memoryBroker(), lease: 0 })).rejects.toThrow('lease must be');
});

test('closing cancels what has not started, and leaves no inbox', async () => {
  const broker = inspectableBroker();
  const cluster = await joinCluster({ broker, store: memoryStore() });
  const session = cluster.start(Quote, { Buyer: buyer });
  await new Promise(setImmediate);
  await cluster.close();
  await expect(session.done).rejects.toMatchObject({ code: 'cancelled' });
  expect(broker.inboxes()).toEqual([]);
  expect(() => cluster.start(Quote)).toThrow('closed');
});
