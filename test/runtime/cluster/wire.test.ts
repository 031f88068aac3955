import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { BrokerConnection } from '../../../runtime/cluster/broker/broker.js';
import { Address } from '../../../runtime/core/address.js';
import { Links } from '../../../runtime/cluster/wire/links.js';
import { decode, encode } from '../../../runtime/core/values.js';

describe('values', () => {
  test('plain data comes back as it was', () => {
    const key = fc.oneof(fc.string(), fc.constantFrom('$bytes', '$object', '$', '__proto__'));
    const leaves = [
      fc.double(),
      fc.string({ unit: 'binary' }),
      fc.constantFrom(null, undefined, true),
      fc.uint8Array().map(Buffer.from),
    ];
    const data = fc.anything({ key, values: leaves, withBigInt: true, withDate: true, withMap: true, withSet: true });
    fc.assert(
      fc.property(data, (value) => {
        const before = encode(value);
        expect(decode(before)).toStrictEqual(value);
        expect(encode(value)).toBe(before);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  test('JSON stays as it is, and bytes keep their class', () => {
    expect(encode({ a: [1, 'x', null], $b: true })).toBe('{"a":[1,"x",null],"$b":true}');
    expect(encode([Buffer.of(1), Uint8Array.of(1)])).toBe('[{"$bytes":"AQ=="},{"$uint8array":"AQ=="}]');
    expect(decode('{"$uint8array":"AQ=="}')).toStrictEqual(Uint8Array.of(1));
  });

  test('`__proto__` stays a key', () => {
    const value = decode<object>(encode(decode('{"__proto__":{"$map":[]}}')));
    expect([Object.getPrototypeOf(value), Object.keys(value)]).toEqual([Object.prototype, ['__proto__']]);
  });

  test('what is not plain data is refused', () => {
    const cycle: unknown[] = [];
    cycle.push(cycle);
    expect(() => encode(cycle)).toThrow('holds itself');
    expect(() => encode({ run() {} })).toThrow('a function is not data');
    expect(() => encode(/x/)).toThrow('an instance of RegExp');
  });
});

test('links give each frame once and in order, however packets are repeated and shuffled', () => {
  const packets: string[] = [];
  const sender = new Links('a', 1024, { hear() {}, refused() {} });
  sender.connection = { send: (_: string, packet: string) => void packets.push(packet) } as BrokerConnection;
  const keys = [...'abcdefgh'];
  for (const key of keys) {
    sender.send('b', { type: 'nudge', key });
    sender.flush();
  }
  fc.assert(
    fc.property(fc.shuffledSubarray([...packets, ...packets], { minLength: 16 }), (arrivals) => {
      const heard: unknown[] = [];
      const receiver = new Links('b', 1024, {
        hear: (frame) => heard.push(frame),
        refused: () => heard.push('refused'),
      });
      for (const packet of arrivals) receiver.receive(Buffer.from(packet));
      expect(heard).toEqual(keys.map((key) => ({ type: 'nudge', key })));
    }),
    { seed: 1 },
  );
});

describe('addresses', () => {
  const addressOf = (url: string) => new Address(url, 'RabbitMQ', ['amqp:', 'amqps:']);

  test('a password is neither shown nor passed on from an error', () => {
    const address = addressOf('amqps://me:p%40ss@host:5671/vhost?password=other');
    expect(address.shown).toBe('amqps://host:5671/vhost');
    expect(address.reason(new Error('p%40ss, p@ss or other'))).toBe('***, *** or ***');
  });

  test.each([
    'me:secret@host',
    'http://me:secret@host',
    'amqp://me:1/secret@host',
    'amqp://me:1?secret@host',
    'amqp://me:se#cret@host',
  ])('%s is refused without being repeated', (url) => {
    expect(() => addressOf(url)).toThrow(/^The address of RabbitMQ must be a URL[^@]*$/);
  });
});
