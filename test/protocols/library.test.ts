import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { compileFile } from '../../compiler/index.js';
import { createSystem, type Endpoint, type Handlers } from '../../runtime/index.js';
import { libraryProtocol } from '../support/library.js';

const files = readdirSync('protocols', { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.scr'));

it.each(files)('%s is valid, with no warning', (file) => {
  const { protocols, diagnostics } = compileFile(`protocols/${file}`);
  expect(diagnostics).toEqual([]);
  expect(Object.keys(protocols)).not.toEqual([]);
});

it('the wallet refuses a payment beyond the overdraft', async () => {
  const statement = (balance: number, me: Endpoint) => me.send('Client', 'statement', balance, 50).then(() => balance);
  const Server: Handlers<number> = {
    state: 100,
    start: statement,
    on: { pay: (balance, { payload }, me) => statement(balance - (payload[1] as number), me), quit() {} },
  };
  const Client = async (me: Endpoint) => {
    await me.receive();
    await me.send('Server', 'pay', 'rent', 120);
    await me.receive();
    const refusal = await me.send('Server', 'pay', 'tea', 31).catch(({ code }) => code);
    return me.send('Server', 'quit').then(() => refusal);
  };
  expect(await createSystem().start(libraryProtocol('OnlineWallet'), { Client, Server }).done).toEqual({
    Client: 'assertion-failed',
    Server: -20,
  });
});

it('data acquisition relays samples, of at most 512 bytes', async () => {
  const acquire = (...sizes: number[]) =>
    createSystem().start(libraryProtocol('DataAcquisition'), {
      User: {
        state: [],
        start: (_, me) => me.send('Agent', 'request', 'depth'),
        on: { reading: (seen, { payload }) => [...(seen as []), ...payload], finished() {} },
      },
      Agent: {
        on: {
          request: (_, { payload }, me) => me.send('Instrument', 'request', ...payload),
          supported: (_state, _message, me) => me.send('Instrument', 'poll'),
          raw: (_, { payload }, me) =>
            me
              .send('User', 'reading', `${(payload[0] as Uint8Array).length} bytes`)
              .then(() => me.send('Instrument', 'poll')),
          exhausted: (_state, _message, me) => me.send('User', 'finished'),
        },
      },
      Instrument: {
        on: {
          request: (_state, _message, me) => me.send('Agent', 'supported'),
          poll: (_state, _message, me) =>
            sizes.length > 0 ? me.send('Agent', 'raw', new Uint8Array(sizes.shift()!)) : me.send('Agent', 'exhausted'),
        },
      },
    }).done;
  expect((await acquire(3, 512)).User).toEqual(['3 bytes', '512 bytes']);
  await expect(acquire(513)).rejects.toMatchObject({ code: 'assertion-failed', role: 'Instrument' });
});

it('two buyers split a price', async () => {
  const { done } = createSystem().start(libraryProtocol('TwoBuyers'), {
    async Alice(me) {
      await me.send('Seller', 'title', 'Tea');
      await me.send('Bob', 'share', ((await me.receive()).payload[0] as number) / 3);
    },
    async Bob(me) {
      const [price, share] = [await me.receive(), await me.receive()].map(({ payload }) => payload[0] as number);
      await me.send('Seller', 'order', 'home');
      return [price! - share!, ...(await me.receive()).payload];
    },
    Seller: {
      on: {
        title: (_state, _message, me) => ['Alice', 'Bob'].forEach((buyer) => void me.send(buyer, 'quote', 30)),
        order: (_state, _message, me) => me.send('Bob', 'delivery', 'Monday'),
      },
    },
  });
  expect((await done).Bob).toEqual([20, 'Monday']);
});
