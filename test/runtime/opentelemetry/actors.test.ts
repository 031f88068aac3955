import { SpanStatusCode } from '@opentelemetry/api';
import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { createSystem } from '../../../runtime/index.js';
import { buyer, Sale, Warehouse } from '../actors/roles-contract.js';
import { Account, Log } from '../actors/support.js';
import { inMemory, network, until } from '../cluster/support.js';
import { idOf, parentOf, sdk } from './support.js';

const Till = defineActor('Till', {
  methods: {
    async sell(self, _card: string) {
      await self.effect('charge', () => {});
      await self.ref(Account, 'shop').deposit(1);
      self.tell(self.ref(Log, 'sales')).add('sold');
    },
  },
});

test.each(['in memory', 'across processes'])('a call and all that it causes are one trace, %s', async (where) => {
  const otel = sdk();
  const { telemetry } = otel;
  const { node } = network(inMemory, { telemetry });
  const actors = [Till, Account, Log];
  if (where !== 'in memory') await Promise.all(actors.map((type) => node(type.name, { actors: [type] })));
  const system = where === 'in memory' ? createSystem({ telemetry, actors }) : await node('caller');
  await otel.tracer.startActiveSpan('request', (span) =>
    system
      .ref(Till, 't')
      .sell('4242')
      .then(() => span.end()),
  );
  await until(() => otel.names().includes('tell Log.add'));

  const sale = otel.span('call Till.sell');
  expect(parentOf(sale)).toBe(idOf(otel.span('request')));
  expect(sale.attributes).toMatchObject({ 'scribble.actor.type': 'Till', 'scribble.actor.key': 't' });
  for (const name of ['effect charge', 'call Account.deposit', 'tell Log.add'])
    expect(parentOf(otel.span(name))).toBe(idOf(sale));
  expect([otel.traces().size, otel.open.size]).toEqual([1, 0]);
  expect(otel.text()).not.toContain('4242');
  expect(await otel.total('scribble.actor.call.duration')).toBe(3);
});

test('a call that throws is an error, and the handlers of an actor belong to their session', async () => {
  const otel = sdk();
  const system = createSystem({ telemetry: otel.telemetry, actors: [Account, Warehouse] });
  await expect(system.ref(Account, 'a').withdraw(1)).rejects.toThrow();
  expect(otel.span('call Account.withdraw').status.code).toBe(SpanStatusCode.ERROR);
  expect(await otel.total('scribble.actor.call.duration', { 'error.type': 'RangeError' })).toBe(1);
  await system.start(Sale, { Buyer: buyer(1), Seller: system.ref(Warehouse, 'w') }).done;
  const session = idOf(otel.span('session Sale'));
  expect(otel.spans('call Warehouse.Sale.Seller').map(parentOf)).toEqual([session, session]);
});
