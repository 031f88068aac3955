import { describe, expect, test } from 'vitest';
import type { Change, Commit, Page, Query, Store } from '../../../runtime/durability/store.js';
import { conditions } from './conditions-contract.js';
import { labels } from './labels-contract.js';
import { peeking } from './peek-contract.js';
import {
  connected,
  created,
  EVERYTHING,
  open,
  pairs,
  PATIENTLY,
  timer,
  UNLABELLED,
  writer,
  type Opened,
} from './support.js';
import { timers } from './timers-contract.js';
import { watching } from './watch-contract.js';

/** What every store must do. */
export function storeContract(fresh: () => Store) {
  const opened = () => open(fresh);

  test('all connections to a store have its id, and no other store has', async () => {
    const { a, b } = await opened();
    expect(a.id).toBe(b.id);
    expect((await connected(fresh())).id).not.toBe(a.id);
  });

  test('a connection that may not create only reads', async () => {
    const { store, a } = await opened();
    const reader = await connected(store, { create: false });
    expect(await reader.read('s', EVERYTHING)).toEqual(await a.read('s', EVERYTHING));
    expect(await reader.search('kind', {})).toMatchObject([{ unit: 's' }]);
    await expect(reader.acquire('c', 1000)).rejects.toThrow('only reads');
    await expect(reader.commit('a', 9, [[{ unit: 's', remove: true }]])).rejects.toThrow('only reads');
  });

  describe('leases', () => leases(opened));
  describe('units', () => units(opened));
  describe('labels', () => labels(opened));
  describe('logs', () => logs(opened));
  describe('rows and inboxes', () => rowsAndInboxes(opened));
  describe('owners', () => owners(opened));
  describe('timers', () => timers(opened));
  describe('commits', () => commits(opened));
  describe('conditions', () => conditions(opened));
  describe('watching', () => watching(opened));
  describe('peeking', () => peeking(opened));
  describe('text', () => text(opened));
}

function leases(opened: Opened) {
  test('a lease can be fenced off only when it has expired, and then for good', async () => {
    const { store, a } = await opened();
    const c = await writer(store, 'c', 30);
    const leaseOf = async (name: string) => (await a.leases()).find(({ process }) => process === name);
    await a.fence('b');
    expect(await leaseOf('b')).toMatchObject({ duration: 60_000 });
    await expect.poll(async () => (await leaseOf('c'))!.left, PATIENTLY).toBeLessThan(0);
    expect(await c.verdict({ unit: 's', append: ['in time'] })).toBe('done');
    await a.fence('c');
    await c.renew('c');
    expect(await leaseOf('c')).toBeUndefined();
    expect(await c.trip([{ unit: 's', append: ['too late'] }])).toBe('fenced');
    expect((await a.contents('s'))!.log).toEqual(['open', 'in time']);
  });

  test('renewing extends a lease, and releasing ends it', async () => {
    const { store, a } = await opened();
    await writer(store, 'c', 2000);
    const left = async () => (await a.leases()).find(({ process }) => process === 'c')?.left;
    await expect.poll(left, PATIENTLY).toBeLessThan(1900);
    await expect.poll(async () => (await a.renew('c'), left()), PATIENTLY).toBeGreaterThan(1900);
    await a.release('c');
    expect(await left()).toBeUndefined();
  });
}

function units(opened: Opened) {
  test('a name is taken within its kind, until its unit is removed', async () => {
    const { a, b } = await opened();
    const create = { kind: 'kind', name: 'name of s' };
    expect(await b.write({ unit: 't', create, seen: 0, append: ['open'] })).toEqual({ verdict: 'taken', logs: [[]] });
    expect(await b.verdict({ unit: 's', create: { kind: 'kind', name: 'new' } })).toBe('taken');
    expect(await b.verdict({ unit: 'u', create: { ...create, kind: 'other' } })).toBe('done');
    expect(await b.verdict({ unit: 's', remove: true }, { unit: 't', create })).toBe('taken');
    expect(await a.find('kind', 'name of s')).toEqual({ unit: 's', ...create, ...UNLABELLED });
    await a.write({ unit: 's', remove: true });
    expect(await a.find('kind', 'name of s')).toBeUndefined();
    expect(await b.verdict({ unit: 't', create })).toBe('done');
    expect(await a.find('kind', 'name of s')).toEqual({ unit: 't', ...create, ...UNLABELLED });
  });

  test('removing a unit leaves nothing of it', async () => {
    const { a, b } = await opened();
    const parts: Partial<Change> = {
      append: ['more'],
      barrier: true,
      rows: { put: pairs('key') },
      inbox: { put: pairs('id') },
      owners: { put: [['part', 'gone']] },
      timers: { put: [timer('timer', 1)] },
    };
    await a.write({ unit: 's', ...parts });
    expect(await a.write({ unit: 's', seen: 2, remove: true, ...parts })).toEqual({ verdict: 'done', logs: [[]] });
    expect(await b.write({ unit: 's', seen: 1, ...parts })).toEqual({ verdict: 'missing', logs: [[]] });
    expect(await b.verdict(created('t', { remove: true, ...parts }))).toBe('done');
    expect([await a.contents('s'), await a.list('kind', {})]).toEqual([undefined, []]);
    await b.write(created('s'));
    expect(await b.verdict({ unit: 's', seen: 0, append: ['again'] })).toBe('done');
    expect(await a.contents('s')).toEqual({ log: ['again'], rows: [], inbox: [] });
    expect([await a.dueTimers(['queue'], { limit: 9 }), await a.list('kind', { abandoned: true })]).toEqual([[], []]);
  });

  test('the units of a kind are listed in pages', async () => {
    const { a } = await opened();
    await a.write(created('b'), created('Z'), created('a'), created('c', {}, 'other'));
    const list = async (page: Page) => (await a.list('kind', page)).map(({ unit }) => unit);
    expect(await list({})).toEqual(['Z', 'a', 'b', 's']);
    expect(await list({ limit: 2 })).toEqual(['Z', 'a']);
    expect(await list({ after: 'a', limit: 1 })).toEqual(['b']);
    expect([await list({ after: 'c' }), await list({ after: 's' }), await list({ limit: 0 })]).toEqual([['s'], [], []]);
    expect(await a.list('other', {})).toEqual([{ unit: 'c', kind: 'other', name: 'name of c', ...UNLABELLED }]);
  });
}

function logs(opened: Opened) {
  test('writers who append at once get one order, and each learns what it had not seen', async () => {
    const { a, b } = await opened();
    const append = async (who: typeof a, name: string) => {
      const seen = ['open'];
      for (let index = 0; index < 20; index++) {
        const records = [`${name}${index}`, `${name}${index}'`];
        seen.push(...(await who.write({ unit: 's', seen: seen.length, append: records })).logs[0]!);
      }
      return seen;
    };
    const views = await Promise.all([append(a, 'a'), append(b, 'b')]);
    const { log } = (await a.contents('s'))!;
    expect(new Set(log).size).toBe(81);
    expect(log[log.indexOf('b7') + 1]).toBe(`b7'`);
    for (const view of views) expect(view).toEqual(log.slice(0, view.length));
    expect((await a.contents('s', { since: 79 }))!.log).toEqual(log.slice(79));
  });

  test('a barrier refuses a writer who has not seen it, unless that writer does not follow the log', async () => {
    const { a, b } = await opened();
    await a.write({ unit: 's', seen: 1, append: ['crash'], barrier: true });
    await a.write({ unit: 's', seen: 2, append: ['plain'] });
    await a.write({ unit: 's', seen: 3, barrier: true });
    const late = { unit: 's', append: ['late'], rows: { put: pairs('key') } };
    expect(await b.write({ ...late, seen: 1 })).toEqual({ verdict: 'behind', logs: [['crash', 'plain']] });
    expect((await a.contents('s'))!.rows).toEqual([]);
    expect(await b.write({ unit: 's', inbox: { put: pairs('id') } })).toEqual({ verdict: 'done', logs: [[]] });
    expect(await b.write({ ...late, seen: 2 })).toEqual({ verdict: 'done', logs: [['plain', 'late']] });
  });

  test('of two who race for a barrier, one wins', async () => {
    const { a, b } = await opened();
    const claims = [a, b].map((who) => who.verdict({ unit: 's', seen: 1, append: ['mine'], barrier: true }));
    expect((await Promise.all(claims)).sort()).toEqual(['behind', 'done']);
  });
}

function rowsAndInboxes(opened: Opened) {
  test('rows are put, replaced and dropped, and only what is asked for is read', async () => {
    const { a, b } = await opened();
    await a.write({ unit: 's', rows: { put: pairs('x', 'y', 'z') }, inbox: { put: pairs('id') } });
    await a.write(created('t', { rows: { put: pairs('y') } }));
    const put = ['first', ''].map((value) => ['x', value] as const);
    await b.write({ unit: 's', rows: { put, drop: ['y', 'never there'] } });
    const rows = [['x', ''], ...pairs('z')];
    expect(await a.contents('s', { rows: { keys: ['z', 'y', 'x', 'z'] } })).toEqual({ log: [], rows, inbox: [] });
    expect(await a.contents('s', {})).toEqual({ log: [], rows: [], inbox: [] });
    expect((await a.contents('t'))!.rows).toEqual(pairs('y'));
    expect(await a.contents('other')).toBeUndefined();
  });

  test('rows are read by prefix, in pages, in the order of UTF-8', async () => {
    const { a } = await opened();
    const all = ['', '%', 'W[10]/a', 'W[1]/', 'W[1]/a', 'W[1]/\uffff', 'W[1]/🙂', 'W[1]0', '\\', '_', 'w[1]/a'];
    await a.write({ unit: 's', rows: { put: pairs(...all.toReversed()) } });
    const keys = async (rows: Query['rows']) => [...(await a.read('s', { rows }))!.rows.keys()];
    const prefix = 'W[1]/';
    expect([await keys({ prefix: '' }), await keys({ keys: all.toReversed() })]).toEqual([all, all]);
    for (const prefix of ['%', '\\', '_']) expect(await keys({ prefix })).toEqual([prefix]);
    expect(await keys({ prefix })).toEqual(all.slice(3, 7));
    expect(await keys({ prefix, limit: 2 })).toEqual(['W[1]/', 'W[1]/a']);
    expect(await keys({ prefix, after: '%', limit: 1 })).toEqual(['W[1]/']);
    expect(await keys({ prefix, after: 'W[1]/\uffff' })).toEqual(['W[1]/🙂']);
    expect(await keys({ prefix, after: 'W[1]/🙂' })).toEqual([]);
    expect(await keys({ prefix: '', after: '', limit: 1 })).toEqual(['%']);
  });

  test('messages are read in the order in which they were put, and one that is put again keeps its place', async () => {
    const { a, b } = await opened();
    await a.write({ unit: 's', inbox: { put: pairs('9', '10', 'z', 'a') } });
    await b.write({ unit: 's', inbox: { put: [...pairs('5'), ['9', 'again']], drop: ['10', 'never there'] } });
    await a.write({ unit: 's', inbox: { put: pairs('10') } });
    const inbox = [['9', 'again'], ...pairs('z', 'a', '5', '10')];
    expect(await a.contents('s', { inbox: {}, rows: { prefix: '' } })).toEqual({ log: [], rows: [], inbox });
    expect((await a.contents('s', { inbox: { limit: 2 } }))!.inbox).toEqual(inbox.slice(0, 2));
  });
}

function owners(opened: Opened) {
  const give = (part: string, process: string, unit = 's'): Change => ({ unit, owners: { put: [[part, process]] } });

  test('a writer must own already all the parts that it says it owns', async () => {
    const { a, b } = await opened();
    await a.write(give('A', 'a'));
    await a.write(give('B', 'b'));
    const write = (who: typeof a, ...owns: string[]) => who.verdict({ unit: 's', owns, append: [owns.join()] });
    expect([await write(a, 'A'), await write(b, 'B')]).toEqual(['done', 'done']);
    for (const owns of [['B'], ['A', 'B'], ['C']]) expect(await write(a, ...owns)).toBe('not-owner');
    expect(await a.verdict({ ...give('C', 'a'), owns: ['C'] })).toBe('not-owner');
    expect(await a.verdict(created('t', { ...give('A', 'a', 't'), owns: ['A'] }))).toBe('not-owner');
    expect([(await a.contents('s'))!.log, await a.contents('t')]).toEqual([['open', 'A', 'B'], undefined]);
  });

  test('only its owner can give a part away or drop it, until that owner is fenced off', async () => {
    const { store, a, b } = await opened();
    const drop: Change = { unit: 's', owners: { drop: ['A'] } };
    await writer(store, 'c', 1);
    await a.write(give('A', 'a'));
    expect([await b.verdict(give('A', 'b')), await b.verdict(drop)]).toEqual(['not-owner', 'not-owner']);
    expect(await b.verdict(give('A', 'a'))).toBe('done');
    expect([await a.verdict(drop), await a.verdict({ unit: 's', owns: ['A'] })]).toEqual(['done', 'not-owner']);
    expect([await b.verdict(give('A', 'b')), await b.verdict(give('A', 'c'))]).toEqual(['done', 'done']);
    await expect.poll(async () => (await a.leases()).some(({ left }) => left < 0), PATIENTLY).toBe(true);
    expect([await b.verdict(give('A', 'b')), await a.list('kind', { abandoned: true })]).toEqual(['not-owner', []]);
    await b.fence('c');
    const claims = await Promise.all([a.verdict(give('A', 'a')), b.verdict(give('A', 'b'))]);
    expect(claims.sort()).toEqual(['done', 'not-owner']);
  });

  test('the units that have an owner without a lease are listed once each, in pages', async () => {
    const { a } = await opened();
    const owned = (unit: string, processes: string[], kind?: string) =>
      created(unit, { owners: { put: processes.map((process, index) => [`part ${index}`, process]) } }, kind);
    await a.write(
      ...[owned('1', ['y', 'y', 'y']), owned('2', ['a', 'b']), owned('3', ['a', 'x', 'y']), owned('4', ['y'])],
      ...[owned('5', ['x']), owned('6', ['a']), owned('7', ['x'], 'other')],
    );
    const list = async (page: Page) => (await a.list('kind', { ...page, abandoned: true })).map(({ unit }) => unit);
    expect(await list({})).toEqual(['1', '3', '4', '5']);
    expect([await list({ limit: 3 }), await list({ after: '3', limit: 1 })]).toEqual([['1', '3', '4'], ['4']]);
    await a.release('b');
    await a.write(give('part 0', 'a', '1'), give('part 0', 'a', '4'), { unit: '5', owners: { drop: ['part 0'] } });
    expect(await list({})).toEqual(['1', '2', '3']);
    expect(await a.list('other', { abandoned: true })).toEqual([
      { unit: '7', kind: 'other', name: 'name of 7', ...UNLABELLED },
    ]);
  });
}

function commits(opened: Opened) {
  const everything: Partial<Change> = {
    status: 'changed',
    append: ['record'],
    rows: { put: pairs('new'), drop: ['old'] },
    inbox: { put: pairs('new'), drop: ['old'] },
    owners: { put: [['part', 'gone']] },
    timers: { put: [timer('timer', 1)] },
  };
  const objections = {
    missing: { unit: 'nowhere' },
    behind: { unit: 'barred', seen: 0 },
    'not-owner': { unit: 'unowned', owns: ['part'] },
    taken: { unit: 'twin', create: { kind: 'kind', name: 'name of s' } },
  };
  async function prepared() {
    const { a, b } = await opened();
    const old = { rows: { put: pairs('old') }, inbox: { put: pairs('old') } };
    const barred = created('barred', { append: ['crash'], barrier: true });
    await a.write({ unit: 's', ...old }, barred, created('unowned'), created('doomed'));
    return { a, b };
  }

  test.each(Object.entries(objections))('a commit with one change that is %s makes none', async (verdict, change) => {
    const { a, b } = await prepared();
    const wholeStore = async () => [
      ...[await a.list('kind', {}), await a.list('kind', { abandoned: true })],
      ...[await a.dueTimers(['queue'], { limit: 9 }), await a.contents('s')],
    ];
    const before = await wholeStore();
    const good = [{ unit: 's', ...everything }, created('a new one', everything), { unit: 'doomed', remove: true }];
    expect([await b.verdict(...good, change), await b.verdict(change, ...good)]).toEqual([verdict, verdict]);
    expect(await wholeStore()).toEqual(before);
    expect(await b.verdict(...good)).toBe('done');
    expect(await a.contents('s')).toEqual({ log: ['open', 'record'], rows: pairs('new'), inbox: pairs('new') });
    expect(await a.contents('a new one')).toEqual({ log: ['record'], rows: pairs('new'), inbox: pairs('new') });
    expect(await a.contents('doomed')).toBeUndefined();
  });

  test('of several objections, the verdict is the first of missing, behind, not-owner and taken', async () => {
    const { b } = await prepared();
    const changes = Object.values(objections);
    for (const [index, verdict] of Object.keys(objections).entries())
      expect(await b.verdict(...changes.slice(index).reverse())).toBe(verdict);
    expect(await b.verdict({ ...objections.behind, owns: ['part'] })).toBe('behind');
  });

  test('the commits of a trip are independent, and a trip that is repeated takes effect once', async () => {
    const { a, b } = await prepared();
    const trip: Commit[] = [
      [objections.taken],
      [created('z', { seen: 0, append: ['first'] }), { unit: 's', seen: 1, append: ['once'], barrier: true }],
      [created('y'), objections.behind],
      [],
      [{ unit: 'doomed', remove: true }],
    ];
    const outcomes = [
      { verdict: 'taken', logs: [[]] },
      { verdict: 'done', logs: [['first'], ['once']] },
      { verdict: 'behind', logs: [[], ['crash']] },
      { verdict: 'done', logs: [] },
      { verdict: 'done', logs: [[]] },
    ];
    expect(await Promise.all([b.commit('b', 1, trip), b.commit('b', 1, trip)])).toEqual([outcomes, outcomes]);
    expect(await b.commit('b', 2, [])).toEqual([]);
    await b.commit('b', 1, trip);
    expect((await a.list('kind', {})).map(({ unit }) => unit)).toEqual(['barred', 's', 'unowned', 'z']);
    expect((await a.contents('s'))!.log).toEqual(['open', 'once']);
  });

  test('writers who want the same units and names in opposite orders do not deadlock', async () => {
    const { a, b } = await opened();
    const units = Array.from({ length: 40 }, (_, index) => `unit ${index}`);
    await a.write(...units.map((unit) => created(unit)));
    for (let round = 0; round < 10; round++) {
      const appends = units.map((unit) => ({ unit, append: ['record'] }));
      await Promise.all([a.write(...appends), b.write(...appends.toReversed())]);
      const names = units.map((unit) => ({ kind: `round ${round}`, name: unit }));
      const creating = (who: string) => names.map((create, index) => ({ unit: `${who}${round}.${index}`, create }));
      const verdicts = await Promise.all([a.verdict(...creating('a')), b.verdict(...creating('b').reverse())]);
      expect(verdicts.sort()).toEqual(['done', 'taken']);
    }
    expect((await a.contents('unit 7'))!.log).toHaveLength(20);
  });
}

function text(opened: Opened) {
  test.each([
    `'); DROP TABLE rows; -- "{a,b}" $1 \\ \n é🙂\u{10ffff}`,
    JSON.stringify('\0 \ud800'),
    '\ufeffmarked',
    'NULL',
    '007',
    '',
  ])('the text %j stays as it is, wherever it is used', async (odd) => {
    const { a } = await opened();
    const [edits, unit] = [
      { put: [[odd, odd] as const] },
      { unit: odd, kind: odd, name: odd, type: odd, status: odd, created: 0 },
    ];
    const parts = { append: [odd], rows: edits, inbox: edits, owners: edits, timers: { put: [timer(odd, 1, odd)] } };
    expect((await a.write({ unit: odd, create: unit, status: odd, notify: true, seen: 0, ...parts })).logs).toEqual([
      [odd],
    ]);
    for (const rows of [{ prefix: odd }, { keys: [odd] }])
      expect(await a.contents(odd, { ...EVERYTHING, rows })).toEqual({
        log: [odd],
        rows: edits.put,
        inbox: edits.put,
      });
    expect(await a.find(odd, odd)).toEqual(unit);
    expect([await a.list(odd, {}), await a.list(odd, { abandoned: true })]).toEqual([[unit], [unit]]);
    expect(await a.search(odd, { statuses: [odd], type: odd, after: { created: -1, unit: odd } })).toEqual([unit]);
    expect(await a.dueTimers([odd], { limit: 1 })).toEqual([{ unit: odd, name: odd, due: 1, queue: odd }]);
    expect(await a.verdict({ unit: odd, seen: 1, ifCurrent: [[odd, 1]] })).toBe('done');
  });

  test('what no store can hold is refused with its cause, and the trip changes nothing', async () => {
    const { a } = await opened();
    const faults: [Commit, string][] = [
      [[{ unit: 's', append: ['a\0b'] }], 'the text "a\\u0000b" holds a NUL'],
      [[{ unit: 's', rows: { put: [['key', '\ud800']] } }], 'half of a surrogate pair'],
      [[{ unit: 's', inbox: { drop: ['\udc00'] } }], 'half of a surrogate pair'],
      [[{ unit: 's', timers: { put: [timer('timer', NaN)] } }], 'is due at NaN'],
      [[{ unit: 's', timers: { put: [timer('timer', 1, '\0')] } }], 'holds a NUL'],
      [[{ unit: 's', status: '\0' }], 'holds a NUL'],
      [[{ unit: 's' }, { unit: 's' }], 'the unit s twice'],
      [[{ ...created('good'), unit: 'twin' }], 'the name ["kind","name of good"] twice'],
    ];
    for (const [commit, cause] of faults) {
      const refusal = { name: 'StoreRefusal', message: expect.stringContaining(cause) };
      await expect(a.trip([created('good')], commit)).rejects.toMatchObject(refusal);
    }
    await expect(a.read('s', { rows: { prefix: '\0' } })).rejects.toMatchObject({ name: 'StoreRefusal' });
    await expect(a.find('kind', '\ud800')).rejects.toMatchObject({ name: 'StoreRefusal' });
    await expect(a.search('kind', { type: '\0' })).rejects.toMatchObject({ name: 'StoreRefusal' });
    expect(await a.verdict(created('good'))).toBe('done');
  });
}
