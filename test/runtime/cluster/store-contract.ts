import { expect, onTestFinished, test } from 'vitest';
import type { Store } from '../../../runtime/cluster/index.js';
import type { Change } from '../../../runtime/durability/store.js';
import { until } from './support.js';

/** What every store must do. */
export function storeContract(fresh: () => Store) {
  async function writer(store: Store, process: string, duration = 60_000) {
    const connection = await store.connect();
    onTestFinished(() => connection.close());
    await connection.acquire(process, duration);
    let serial = 0;
    const write = (...changes: Change[]) => connection.commit(process, ++serial, changes);
    return { ...connection, write };
  }

  async function opened() {
    const store = fresh();
    const [a, b] = await Promise.all([writer(store, 'a'), writer(store, 'b')]);
    await a.write({ session: 's', seen: 0, create: 'name', append: ['open'] });
    return { store, a, b };
  }

  test('all connections to a store have its id, and no other store has', async () => {
    const { a, b } = await opened();
    expect(a.id).toBe(b.id);
    expect((await writer(fresh(), 'a')).id).not.toBe(a.id);
  });

  test('rows are put, replaced, dropped and read by prefix', async () => {
    const { a, b } = await opened();
    const odd = JSON.stringify(`'); DROP TABLE data; -- \0 \ud800 🙂`);
    await a.write({
      session: 's',
      seen: 1,
      put: [
        ['W[1]/a', '1'],
        ['W[1]/b', '2'],
        ['W[10]/a', odd],
        ['%', ''],
      ],
    });
    await b.write({ session: 's', seen: 1, put: [['W[1]/a', '3']], drop: ['W[1]/b', 'never there'] });
    expect(await a.read('s', 0, 'W[1]/')).toEqual({ log: ['open'], rows: new Map([['W[1]/a', '3']]) });
    expect(await a.read('s', 1, '%')).toEqual({ log: [], rows: new Map([['%', '']]) });
    expect((await a.read('s', 0, ''))!.rows.get('W[10]/a')).toBe(odd);
    expect(await a.read('other', 0, '')).toBeUndefined();
  });

  test('writers who append at once get one order, and each learns what it had not seen', async () => {
    const { a, b } = await opened();
    const append = async (who: typeof a, name: string) => {
      const seen = ['open'];
      for (let index = 0; index < 20; index++) {
        const outcomes = await who.write({ session: 's', seen: seen.length, append: [`${name}${index}`] });
        seen.push(...(outcomes as { log: string[] }[])[0]!.log);
      }
      return seen;
    };
    const views = await Promise.all([append(a, 'a'), append(b, 'b')]);
    const log = (await a.logs()).get('s')!;
    expect(new Set(log).size).toBe(41);
    for (const view of views) expect(view).toEqual(log.slice(0, view.length));
  });

  test('a barrier refuses the whole change of a writer who has not seen it, and no other change', async () => {
    const { a, b } = await opened();
    await a.write({ session: 's', seen: 1, append: ['crash'], barrier: true });
    const late = { session: 's', append: ['late'], put: [['key', 'value'] as const] };
    expect(await b.write({ session: 't', seen: 0, create: 'other', append: ['open'] }, { ...late, seen: 1 })).toEqual([
      { verdict: 'done', log: ['open'] },
      { verdict: 'behind', log: ['crash'] },
    ]);
    expect((await a.read('s', 0, ''))!.rows.size).toBe(0);
    expect(await b.write({ ...late, seen: 2 })).toEqual([{ verdict: 'done', log: ['late'] }]);
  });

  test('of two who race for a barrier, one wins', async () => {
    const { a, b } = await opened();
    const claims = await Promise.all(
      [a, b].map((who) => who.write({ session: 's', seen: 1, append: ['mine'], barrier: true })),
    );
    expect(
      claims
        .flat()
        .map((outcome) => (outcome as { verdict: string }).verdict)
        .sort(),
    ).toEqual(['behind', 'done']);
  });

  test('a commit that is repeated takes effect once', async () => {
    const { b } = await opened();
    const changes = [{ session: 's', seen: 1, append: ['once'], barrier: true }];
    const outcomes = [await b.commit('b', 1, changes), await b.commit('b', 1, changes)];
    expect(outcomes).toEqual(Array(2).fill([{ verdict: 'done', log: ['once'] }]));
  });

  test('a name is taken until its session is removed, with all its rows', async () => {
    const { a, b } = await opened();
    await a.write({ session: 's', seen: 1, put: [['key', 'value']] });
    expect(await b.write({ session: 't', seen: 0, create: 'name', append: ['open'] })).toEqual([
      { verdict: 'taken', log: [] },
    ]);
    await a.write({ session: 's', seen: 1, remove: true });
    expect(await b.write({ session: 's', seen: 1, put: [['key', 'late']] })).toEqual([{ verdict: 'missing', log: [] }]);
    expect(await a.logs()).toEqual(new Map());
    await b.write({ session: 's', seen: 0, create: 'name', append: ['again'] });
    expect(await a.read('s', 0, '')).toEqual({ log: ['again'], rows: new Map() });
  });

  test('a lease can be fenced off only when it has expired, and then for good', async () => {
    const { store, a } = await opened();
    const c = await writer(store, 'c', 30);
    const leaseOf = async (name: string) => (await a.leases()).find(({ process }) => process === name);
    await a.fence('b');
    expect(await leaseOf('b')).toMatchObject({ duration: 60_000 });
    await until(async () => (await leaseOf('c'))!.left < 0);
    expect(await c.write({ session: 's', seen: 1, append: ['in time'] })).toMatchObject([{ verdict: 'done' }]);
    await a.fence('c');
    await c.renew('c');
    expect(await leaseOf('c')).toBeUndefined();
    expect(await c.write({ session: 's', seen: 2, append: ['too late'] })).toBe('fenced');
    expect(await a.logs()).toEqual(new Map([['s', ['open', 'in time']]]));
  });

  test('renewing extends a lease, and releasing ends it', async () => {
    const { store, a } = await opened();
    await writer(store, 'c', 2000);
    const left = async () => (await a.leases()).find(({ process }) => process === 'c')?.left;
    await until(async () => (await left())! < 1900);
    await until(async () => (await a.renew('c'), (await left())! > 1900));
    await a.release('c');
    expect(await left()).toBeUndefined();
  });
}
