import { expect, test } from 'vitest';
import type { Glimpse } from '../../../runtime/durability/store.js';
import { created, pairs, type Opened } from './support.js';

/** With lists, since maps are equal in any order. */
const listed = (glimpse: Glimpse | undefined) =>
  glimpse && { ...glimpse, rows: [...glimpse.rows], inbox: [...glimpse.inbox] };

export function peeking(opened: Opened) {
  test('each peek gives its own rows and the oldest messages, and nothing for a missing unit', async () => {
    const { a } = await opened();
    await a.write(
      created('t', { rows: { put: pairs('x/2', 'x/1', 'x/😀', 'x0', 'x%') }, inbox: { put: pairs('z', 'b', 'c') } }),
    );
    const glimpses = await a.peek([
      { unit: 't', prefix: 'x/', messages: 2 },
      { unit: 'nowhere', prefix: '', messages: 5 },
      { unit: 't', prefix: 'x%', messages: 0 },
      { unit: 's', prefix: '', messages: 5 },
    ]);
    expect(glimpses.map(listed)).toEqual([
      { rows: pairs('x/1', 'x/2', 'x/😀'), inbox: pairs('z', 'b'), backlog: 3, owner: undefined },
      undefined,
      { rows: pairs('x%'), inbox: [], backlog: 3, owner: undefined },
      { rows: [], inbox: [], backlog: 0, owner: undefined },
    ]);
  });

  test('`withMail` gives the units that have a message, unless the process is fenced off', async () => {
    const { a, b } = await opened();
    await a.write(created('t', { inbox: { put: pairs('one', 'two') } }));
    expect(await b.withMail('b', ['s', 't', 'nowhere'])).toEqual(['t']);
    expect(await b.withMail('b', ['s'])).toEqual([]);
    await b.release('b');
    expect(await b.withMail('b', ['t'])).toBe('fenced');
  });

  test('a peek tells who owns the unit, and whether that process still has a lease', async () => {
    const { a, b } = await opened();
    await b.write({ unit: 's', owners: { put: [['host', 'b']] } });
    const owner = async () => (await a.peek([{ unit: 's', prefix: '', messages: 0 }]))[0]!.owner;
    expect(await owner()).toEqual({ process: 'b', hasLease: true });
    await b.release('b');
    expect(await owner()).toEqual({ process: 'b', hasLease: false });
  });
}
