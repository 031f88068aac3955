import { describe, expect, onTestFinished, test } from 'vitest';
import { createSystem } from '../../../runtime/index.js';
import { failureOf } from '../actors/support.js';
import { inMemory } from '../cluster/support.js';
import { clientsContract, Purse } from './clients-contract.js';
import { clientOf, serve } from './support.js';

describe('clients of a cluster', () => clientsContract(inMemory, 200));

describe('actors without a store', () => {
  async function setUp() {
    const system = createSystem({ actors: [Purse] });
    onTestFinished(() => system.close());
    const server = await serve(system, { actors: [Purse] });
    const client = clientOf(server.url);
    return { system, server, client, purse: client.ref<typeof Purse>('Purse', 'p') };
  }

  test('any number of calls are each made once and in order, through cuts', async () => {
    const { server, purse } = await setUp();
    const totals = Array.from({ length: 300 }, (_, index) => index + 1);
    const add = (total: number) => purse.add(1).finally(() => total % 100 === 50 && server.cut());
    expect(await Promise.all(totals.map(add))).toEqual(totals);
  });

  test('an error has its name, message and code, and nothing else', async () => {
    const { purse, client } = await setUp();
    const error = await failureOf(purse.add(-1));
    expect([error instanceof RangeError, error.message, { ...error }]).toEqual([
      true,
      'Coins are positive.',
      { code: 'negative' },
    ]);
    expect(await failureOf(purse['steal']())).toMatchObject({ code: 'unknown-method' });
    const watched = client.watch(purse).add(1);
    await expect
      .poll(watched.getSnapshot)
      .toMatchObject({ status: 'failed', error: { message: 'Purse has no query add.' } });
  });

  test('a loop over a watch has no result twice, and ends with the client', async () => {
    const { system, server, client, purse } = await setUp();
    const seen: number[] = [];
    for await (const coins of client.watch(purse).coins()) {
      seen.push(coins);
      server.cut();
      if (coins === 2) client.close();
      else await purse.coins().then(() => system.ref(Purse, 'p').add(1));
    }
    expect([seen, await failureOf(purse.coins())]).toMatchObject([[0, 1, 2], { code: 'closed' }]);
  });
});
