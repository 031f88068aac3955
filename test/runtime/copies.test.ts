import vm from 'node:vm';
import { describe, expect, it } from 'vitest';
import { decode, encode } from '../../runtime/cluster/wire/values.js';
import { copy, copyState } from '../../runtime/core/copy.js';
import { createSystem, type Endpoint } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';

const foreign = <Value>(source: string) => vm.runInNewContext(`(${source})`) as Value;

describe('data of another realm', () => {
  const source = `{ list: [{}], map: new Map([['a', [1]]]), set: new Set([2]), day: new Date(5) }`;
  const local = { list: [{}], map: new Map([['a', [1]]]), set: new Set([2]), day: new Date(5) };

  it.each([copy, copyState, (value: unknown) => decode(encode(value))])('is plain data (%#)', (convert) => {
    const original = foreign<typeof local>(source);
    const copied = convert(original) as typeof local;
    expect(copied).toStrictEqual(local);
    for (const key of ['list', 'map', 'set', 'day'] as const) expect(copied[key]).not.toBe(original[key]);
  });

  it('is told from instances, whatever their class is called', () => {
    for (const source of [
      'new (class Object {})',
      'new (class extends Map {})',
      'Object.create({ constructor: Object })',
    ]) {
      const instance = foreign<object>(source);
      expect(copy(instance)).toBe(instance);
      expect(() => copyState(instance)).toThrow('cannot be copied');
    }
  });

  it('passes as bytes, and a promise of that realm is awaited', async () => {
    const upload = protocolOf('protocol Upload(role A, role B) { put(file: bytes) from A to B; }');
    const file = foreign<Uint8Array>('new Uint8Array([7, 8])');
    const later = foreign<(value: number) => Promise<number>>('async (value) => value');
    const { done } = createSystem().start(upload, {
      A: (me: Endpoint) => me.send('B', 'put', file),
      B: { state: 0, on: { put: (_, { payload }) => later((payload[0] as Uint8Array).fill(0).length) } },
    });
    expect([(await done).B, [...file]]).toEqual([2, [7, 8]]);
  });
});

describe('keys of maps and members of sets', () => {
  it('are copied, and stay the same object as elsewhere in the value', () => {
    const seat = { row: 3 };
    const { seats, taken, prices } = copy({ seats: [seat], taken: new Set([seat]), prices: new Map([[seat, 40]]) });
    expect(seats[0]).not.toBe(seat);
    expect([taken.has(seats[0]!), prices.get(seats[0]!), taken.has(seat), prices.has(seat)]).toEqual([
      true,
      40,
      false,
      false,
    ]);
  });

  it('may form cycles', () => {
    const towns = Array.from({ length: 30 }, () => ({ roads: new Set<object>() }));
    for (const from of towns) for (const to of towns) from.roads.add(to);
    const copied = copy(towns);
    expect(copied.every(({ roads }) => roads.size === 30 && copied.every((town) => roads.has(town)))).toBe(true);
    expect(towns.includes(copied[0]!)).toBe(false);
  });

  it('keep their identity if they are instances or constants, even in a state', () => {
    const keys = [new URL('about:blank'), Object.freeze({ suit: 'hearts' }), Object.freeze({ cards: [] })];
    const copied = copyState(new Set(keys));
    expect(keys.map((key) => copied.has(key))).toEqual([true, true, false]);
  });
});
