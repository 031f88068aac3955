import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { createSystem } from '../../runtime/index.js';
import { busySystems } from '../../runtime/system/exit-watch.js';
import { lookForStuckRoles } from '../../runtime/system/stuck-watch.js';
import { protocolOf } from '../support/compile.js';
import { collectGarbage } from '../support/garbage.js';
import { gate, network, never, storeAlone, until } from './cluster/support.js';

const Quote = protocolOf('global protocol Quote(role A, role B) { ask() from A to B; quote() from B to A; }');
const Both = protocolOf('global protocol Both(role A, role B) { par { x() from A to B; } and { y() from A to B; } }');
const Stop = protocolOf(`global protocol Stop(role A, role B) {
  interruptible { work() from A to B; } with { stop() by B; } }`);

const lost = () => new Promise<never>(() => {});
const A = async (me) => void (await me.send('B', 'ask'), await me.receive());

async function lookTwiceAndCollect() {
  await nextTurn();
  for (let look = 0; look < 2; look++) lookForStuckRoles(busySystems());
  await nextTurn();
  collectGarbage();
}

test('code that awaits what nothing can settle is reported once, and no other code is', async () => {
  const warnings: string[] = [];
  const hear = ({ code, message }) => code === 'stuck' && message.includes('stuck-') && warnings.push(message);
  process.on('warning', hear);
  const [system, slow] = [createSystem(), gate()];
  onTestFinished(() => (process.off('warning', hear), system.close()));
  const listen = (me) => me.par((branch) => branch.receive());
  const start = (protocol, id, roles) => system.start(protocol, roles, { id: `stuck-${id}` });

  start(Quote, 'function', { A, B: async (me) => void (await me.receive(), await lost()) });
  start(Quote, 'handler', { A, B: { on: { ask: lost } } });
  start(Both, 'branch', { A: (me) => me.par([(x) => x.send('B', 'x'), lost]), B: listen });
  start(Quote, 'effect', { A, B: (me) => me.effect('charge', lost) });
  start(Quote, 'no-effect', { A, B: (me) => me.effect('charge', () => never) });
  start(Quote, 'no-cue', { A, B: { on: { ask: async () => {} }, cues: { go() {} } } });
  start(Stop, 'no-interrupt', { A: (me) => me.scope(lost), B: (me) => me.scope((body) => body.receive()) });
  const late = start(Quote, 'no-slow', {
    A,
    B: { on: { ask: (_, __, me) => slow.opened.then(() => me.send('A', 'quote')) } },
  });

  await until(async () => (await lookTwiceAndCollect(), warnings.length >= 4));
  slow.open();
  await late.done;
  await lookTwiceAndCollect().then(() => nextTurn());
  expect(warnings.map((text) => /stuck-(\S+)/.exec(text)![1]).sort()).toEqual([
    'branch',
    'effect',
    'function',
    'handler',
  ]);
  expect(warnings.find((text) => text.includes('stuck-function'))).toMatchInlineSnapshot(`
    "The session stuck-function of Quote is stuck: the code of B awaits a promise that nothing can settle any more. What each role has yet to do:
      A: receive quote() from B
      B: send quote() to A"
  `);
});

test('in a cluster it is an incident, which also says what the roles in other processes wait for', async () => {
  const { node } = network(storeAlone);
  const [starter, worker] = [await node('starter'), await node('worker')];
  worker.register(Quote, 'B', async (me) => void (await me.receive(), await lost()));
  await starter.start(Quote, { A }, { id: 's' }).accepted;
  await until(async () => (await lookTwiceAndCollect(), worker.incidents.length > 0));
  expect(worker.incidents).toMatchObject([{ code: 'stuck', session: 's' }]);
  expect(worker.incidents[0]!.message).toMatchInlineSnapshot(`
    "The session s of Quote is stuck: the code of B awaits a promise that nothing can settle any more. What each role has yet to do:
      A: receive quote() from B
      B: send quote() to A"
  `);
});
