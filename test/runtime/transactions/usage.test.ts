import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { createSystem, type SessionEvent } from '../../../runtime/index.js';
import { buyer, Sale, Warehouse } from '../actors/roles-contract.js';
import { Account, failureOf } from '../actors/support.js';
import { inMemory, network, never } from '../cluster/support.js';

const system = () => createSystem({ actors: [Account, Warehouse] });

test.each<[string, () => unknown, RegExp]>([
  ['no function', () => system().transaction(undefined as never), /takes a function/],
  ['a misspelt option', () => system().transaction(() => {}, { timeuot: 1 } as never), /no option timeuot/],
  [
    'a type among its actors',
    () => system().transaction(() => {}, { actors: [Account] } as never),
    /list of references/,
  ],
  ['a timeout of 0', () => system().transaction(() => {}, { timeout: 0 }), /timeout must be a number of at least 1/],
  [
    'a type that nobody hosts',
    () => createSystem().transaction((tx) => tx.ref(Account, 'a').balance()),
    /No process hosts Account/,
  ],
  [
    'a tell to such a type',
    () => createSystem().transaction((tx) => tx.tell(tx.ref(Account, 'a')).deposit(1)),
    /No process hosts Account/,
  ],
  [
    'a watch of such a type',
    () =>
      createSystem()
        .watch((q) => q.ref(Account, 'a').balance())
        .next(),
    /No process hosts Account/,
  ],
  [
    'a call past `tx`',
    (own = system()) => own.transaction(() => own.ref(Account, 'a').deposit(1)),
    /Write tx.ref\(reference\).deposit/,
  ],
  [
    'a call past `q`',
    (own = system()) => own.watch(() => own.ref(Account, 'a').balance()).next(),
    /Write q.ref\(reference\).balance/,
  ],
  [
    'a watch of nothing',
    () =>
      system()
        .watch(() => 1)
        .next(),
    /no query through `q`/,
  ],
  ['a watch with no function', () => system().watch(1 as never), /takes a function/],
  ['atomic as a string', () => system().start(Sale, {}, { atomic: 'yes' } as never), /atomic must be true/],
  [
    'an atomic session with a role missing',
    () => system().start(Sale, { Buyer: buyer(1) }, { atomic: true }).done,
    /Nobody plays Seller/,
  ],
  ['tables as a list', () => defineActor('T', { tables: ['items'] as never }), /tables of T must be an object/],
  ['a nested index', () => defineActor('T', { tables: { items: { indexes: ['a.b'] } } }), /nested field/],
  [
    'a misspelt option of a table',
    () => defineActor('T', { tables: { items: { index: [] } as never } }),
    /no option index/,
  ],
])('%s is refused', async (_, act, message) => {
  await expect((async () => act())()).rejects.toThrow(message);
});

test('an atomic session in a cluster takes no option that needs it stored', async () => {
  const node = await network(inMemory).node('host', { actors: [Warehouse] });
  expect(() => node.start(Sale, {}, { atomic: true, id: 's', ifExists: 'join' })).toThrow(/is not stored/);
});

test('closing a system ends the transactions that run or wait', async () => {
  const own = system();
  const actors = [own.ref(Account, 'a')];
  const all = [never, undefined].map((wait) => failureOf(own.transaction(() => wait, { actors })));
  await new Promise((resolve) => setTimeout(resolve));
  await own.close();
  expect(await Promise.all([...all, failureOf(own.transaction(() => {}))])).toMatchObject(
    Array(3).fill({ code: 'closed' }),
  );
});

test('the end of an atomic session that fails names no call as standing', async () => {
  const own = system();
  const Buyer = async (me) => (await buyer(1)(me), session.cancel());
  const session = own.start(Sale, { Buyer, Seller: own.ref(Warehouse, 'w') }, { atomic: true });
  const events: SessionEvent[] = [];
  session.observe((event) => events.push(event));
  await failureOf(session.done);
  expect(events.at(-1)).toMatchObject({ type: 'end', status: 'cancelled' });
  expect(events.at(-1)).not.toHaveProperty('standing');
});
