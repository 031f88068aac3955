import { expect, test } from 'vitest';
import { findSession, replaySessions } from '../../../runtime/cluster/index.js';
import { protocolOf } from '../../support/compile.js';
import { FARM, master, stubOf, worker } from '../../support/sizes.js';
import { network, never, until, type Services } from './support.js';

const params = { N: 4 };

/** Stored sessions of a size that the process which goes on with them has never seen. Each has a stub of its own. */
export function sizesContract(services: Services, lease: number) {
  test('a role is taken over', async () => {
    const { node, store } = network(services, { lease });
    const [first, starter] = [await node('first'), await node('starter')];
    let asked = 0;
    first.register(stubOf(FARM), 'W', { on: { job: () => (asked++, never) } });
    const session = starter.start(stubOf(FARM), { M: master }, { id: 'a', params });
    await until(() => asked === 4);
    expect(await findSession(store, 'a')).toMatchObject({ params, hash: protocolOf(FARM, { params }).hash });
    first.pause();
    const Farm = stubOf(FARM);
    (await node('second')).register(Farm, 'W', worker);
    expect((await session.done).M).toBe(10);
    expect(Farm.verified).toEqual([params]);
  });

  test('roles that left memory are woken by a timer after a restart, with another default, and replay', async () => {
    const { node, store, list } = network(services, { lease, idleAfter: 10 });
    const sleeper = async (me) => (await me.cued('go'), await me.sleep(50), master(me));
    const serve = (system, Farm) => [system.register(Farm, 'M', sleeper), system.register(Farm, 'W', worker)];
    const before = await node('before');
    serve(before, stubOf(FARM));
    await before.start(stubOf(FARM), {}, { id: 'a', params }).accepted;
    await until(async () => (await list())[0]!.roles.every(({ status }) => status === 'idle'));
    await before.close();
    expect(await replaySessions(store, (system) => serve(system, stubOf(FARM)))).toMatchObject({ fitting: 5 });

    const after = await node('after');
    const session = (await after.session('a'))!;
    session.cue('M', 'go');
    serve(after, stubOf(`// Edited.\n${FARM.replace('N = 3', 'N = 2')}`));
    expect((await session.done)['M']).toBe(10);
    expect(after.incidents.filter(({ code }) => code === 'store-refused')).toEqual([]);
  });
}
