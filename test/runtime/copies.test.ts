import vm from 'node:vm';
import { describe, expect, it } from 'vitest';
import { decode, encode } from '../../runtime/core/values.js';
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

describe('binary data', () => {
  const upload = protocolOf(`type <typescript> "Data" from "./data.js" as Data;
    protocol Upload(role A, role B) { put(Data) from A to B; ok() from B to A; }`);
  const bytesOf = (data: ArrayBuffer | ArrayBufferView) =>
    ArrayBuffer.isView(data) ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : new Uint8Array(data);
  // Eight bytes of 255 are NaN as floats, which a replay must take for the same payload.
  const buffer = 'new Uint8Array(24).fill(255, 8, 16).buffer';
  const views = [
    'Int8',
    'Uint8',
    'Uint8Clamped',
    'Int16',
    'Uint16',
    'Int32',
    'Uint32',
    'Float32',
    'Float64',
    'BigInt64',
    'BigUint64',
  ].map((name) => `new ${name}Array(${buffer}, 8, 8 / ${name}Array.BYTES_PER_ELEMENT)`);
  const sources = [...views, `new DataView(${buffer}, 8, 8)`, `${buffer}.slice(8, 16)`];

  it.each([
    ['this', (source: string) => vm.runInThisContext(source) as ArrayBuffer],
    ['another', foreign<ArrayBuffer>],
  ])('of %s realm reaches the receiver and its replay as it was sent', async (_, make) => {
    for (const source of sources) {
      const seen: unknown[] = [];
      const session = createSystem({ recovery: { strategy: 'retry' } }).start(upload, {
        async A(me) {
          const data = make(source);
          const sent = me.send('B', 'put', { data });
          bytesOf(data).fill(1);
          await sent;
          await me.receive();
          if (seen.length === 2) throw new Error(void seen.push('A crashed'));
        },
        async B(me) {
          const { data } = (await me.receive()).payload[0] as { data: ArrayBuffer };
          seen.push([data.constructor.name, ...bytesOf(data)]);
          bytesOf(data).fill(2);
          if (seen.length === 1) throw new Error('B crashed');
          await me.send('A', 'ok');
        },
      });
      await session.done;
      const asSent = [make(source).constructor.name, ...Array(8).fill(255)];
      expect(seen).toEqual([asSent, asSent, 'A crashed']);
    }
  });

  it('may be in a state, and a Buffer stays one', () => {
    const state = { weights: Float32Array.of(0.5), file: Buffer.from('tea') };
    const copied = copyState(state);
    for (const part of Object.values(state)) part.fill(0);
    expect(copied).toStrictEqual({ weights: Float32Array.of(0.5), file: Buffer.from('tea') });
  });

  it('passes as it is if it is shared memory, or of a class of the program', () => {
    for (const value of [new SharedArrayBuffer(8), new (class Vector extends Float32Array {})(3)])
      expect(copy(value)).toBe(value);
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

  it.each([new Date(5), Int32Array.of(5)])('so is %o', (key) => {
    const copied = copy({ key, keys: new Set([key]) });
    expect([copied.keys.has(copied.key), copied.keys.has(key)]).toEqual([true, false]);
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
