import { expect, test } from 'vitest';
import { createSimulator } from '../../../runtime/testing/index.js';
import { inOneProcess, inOneSystem } from '../actors/support.js';
import { storeAlone } from '../cluster/support.js';
import { keysOf, Shop } from './tables-contract.js';

const PRICES = [-Infinity, -1e300, -2, -1.5, -Number.MIN_VALUE, -0, 0, Number.MIN_VALUE, 1, 9, 10, 2 ** 53, Infinity];

test.each([
  ['in memory', inOneSystem, 1500],
  ['with a store', inOneProcess(storeAlone), 60],
])('random changes and searches agree with a sorted list, %s', async (_, hosting, keys) => {
  const { random } = createSimulator({ seed: 1 });
  const below = (limit: number) => Math.floor(random() * limit);
  const [anyKey, anyPrice] = [() => `k${below(keys)}`, () => PRICES[below(PRICES.length)]];
  const { system } = await hosting(Shop);
  const shop = system.ref(Shop, 's');
  let model = new Map<string, number | undefined>();

  for (let round = 0; round < 60; round++) {
    const draft = new Map(model);
    const steps = Array.from({ length: below(keys / 6) }, () => {
      const [key, price] = [anyKey(), below(9) ? anyPrice() : undefined];
      const deletes = below(60) < round;
      if (deletes) draft.delete(key);
      else draft.set(key, price);
      return deletes ? ['delete', key] : ['put', key, { price }];
    });
    const [from, to, limit, prefix] = [anyPrice(), anyPrice(), 1 + below(keys / 4), anyKey().slice(0, 2)];
    const byKey = [...draft.keys()].sort();
    const byPrice = byKey.filter((key) => from <= draft.get(key)! && draft.get(key)! < to);
    byPrice.sort((a, b) => Number(draft.get(a)! > draft.get(b)!) - Number(draft.get(a)! < draft.get(b)!));
    const aborts = below(4) === 0;
    const ended = system.transaction(async (tx) => {
      async function paged(options: object) {
        const entries = [];
        for (
          let page;
          (page = await tx.ref(shop).look('items', 'range', { ...options, limit, after: entries.at(-1) })).length > 0;
        )
          entries.push(...page);
        return keysOf(entries);
      }
      await tx.ref(shop).all('items', steps);
      expect(await paged({ index: 'price', from, to })).toEqual(byPrice);
      expect(await paged({ prefix })).toEqual(byKey.filter((key) => key.startsWith(prefix)));
      if (aborts) throw new Error('regretted');
    });
    await (aborts ? expect(ended).rejects.toThrow('regretted') : ended);
    if (!aborts) model = draft;
    expect(keysOf(await shop.look('items', 'range'))).toEqual([...model.keys()].sort());
  }
});

test('rows that have left the cache are read again', async () => {
  const { system } = await inOneProcess(storeAlone)(Shop);
  const shop = system.ref(Shop, 's');
  const texts = [...'abcdefgh'].map((letter) => letter.repeat(500_000));
  for (const text of texts) await shop.do('items', 'put', text[0], { text });
  for (const text of texts) expect((await shop.look('items', 'get', text[0])).text === text).toBe(true);
});

test('bigints and dates sort by their value, and apart from each other', async () => {
  const { system } = await inOneSystem(Shop);
  const shop = system.ref(Shop, 's');
  const bigints = [-(10n ** 30n), -10n, -9n, -1n, 0n, 9n, 10n, 10n ** 30n];
  const dates = [new Date(-1), new Date(0), new Date(1e13)];
  await shop.all(
    'items',
    [...bigints, ...dates].map((price, at) => ['put', String(99 - at), { price }]),
  );
  for (const values of [bigints, dates])
    expect(
      (await shop.look('items', 'range', { index: 'price', from: values[0] })).map(({ row }) => row.price),
    ).toEqual(values);
});
