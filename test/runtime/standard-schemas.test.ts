import { type } from 'arktype';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { checkLog } from '../../monitor/index.js';
import { createSystem, parseCompiled, type Endpoint, type Options } from '../../runtime/index.js';
import type { StandardSchema } from '../../runtime/index.js';
import { typedProtocol } from '../../runtime/typed/index.js';
import { cli } from '../support/cli.js';
import { protocolOf } from '../support/compile.js';
import { inMemory, network } from './cluster/support.js';

const SOURCE = `type <standard-schema> "schemas.order" from "./schemas.js" as Order;
  protocol P(role A, role B) { m(Order) from A to B; }`;
const plain = protocolOf(SOURCE);
const bound = (Order: StandardSchema) => typedProtocol(plain, { P: { Order } }).compiled;

const A = (value: unknown) => (me: Endpoint) => me.send('B', 'm', value);
const B = async (me: Endpoint) => (await me.receive()).payload[0];

const send = (protocol: typeof plain, value: unknown, options?: Options) =>
  createSystem(options)
    .start(protocol, { A: A(value), B })
    .done.then(
      ({ B }) => B,
      (error) => `${error.code}: ${error.message}`,
    );

const logOf = (value: unknown) => JSON.stringify({ action: 'send', from: 'A', to: 'B', label: 'm', payload: [value] });

/** Each turns the count into a number. */
const ORDERS = {
  Zod: z.object({ lines: z.array(z.object({ count: z.string().transform(Number) })) }),
  Valibot: v.object({ lines: v.array(v.object({ count: v.pipe(v.string(), v.transform(Number)) })) }),
  ArkType: type({ lines: type({ count: 'string.numeric.parse' }).array() }),
};

describe.each(Object.entries(ORDERS))('a schema of %s', (_, Order) => {
  const ways = [
    (value: unknown) => send(bound(Order), value),
    (value: unknown) => send(plain, value, { validators: { Order } }),
  ];

  test('lets a good value through as it was sent', async () => {
    for (const way of ways)
      expect(await way({ lines: [{ count: '1' }], more: 1 })).toEqual({ lines: [{ count: '1' }], more: 1 });
  });

  test('refuses a bad one, with the first issues and their paths', async () => {
    const lines = Array.from({ length: 5 }, () => ({ count: 1 }));
    for (const way of ways) {
      expect(await way({ lines })).toMatch(
        /^bad-payload.*: Order\/lines\/0\/count: .*string.*lines\/2\/count.*; and 2 more/,
      );
      expect(await way(null)).toMatch(/^bad-payload.*: Order: .*object/i);
    }
  });

  test('checks a log', () => {
    expect(checkLog(bound(Order), logOf({ lines: [] }))).toMatchObject({ ok: true, notes: [] });
    expect(checkLog(plain, logOf({}), { validators: { Order } })).toMatchObject({ ok: false, notes: [] });
  });
});

const fail = () => {
  throw new Error('no');
};

test.each([
  z.string().refine(async () => true),
  v.pipeAsync(
    v.string(),
    v.checkAsync(async () => fail()),
  ),
])('a schema that gives a promise refuses the message, and its rejection is handled (%#)', async (Order) => {
  expect(await send(bound(Order), 'a')).toMatch(/^bad-payload.*its schema is async, and/);
});

test("a refinement of Zod's that throws refuses the message with its error", async () => {
  expect(await send(bound(z.string().refine(fail)), 'a')).toMatch(/^bad-payload.*its schema has thrown Error: no /);
});

test.each([
  [undefined, 'undefined. Check that the module exports it as a value'],
  [() => z.string(), 'a function that is no schema'],
  [{ item: z.string() }, 'an object that only holds schemas'],
  [{ type: 'string' }, 'an object without a ~standard property'],
  ['tea', 'a string without'],
])('an export that is no schema is described, and a validator can stand in for it (%#)', async (Order, what) => {
  expect(() => send(bound(Order as never), 1)).toThrow(`from ./schemas.js, but that export is ${what}`);
  expect(await send(bound(Order as never), 1, { validators: { Order: z.number() } })).toBe(1);
});

test('a violation does not quote the fields of a value', async () => {
  const message = await send(bound(z.object({ count: z.number().min(1, 'too few') })), { cvc: '987', count: 0 });
  expect(message).toContain('value 1 must be Order: Order/count: too few (');
});

test('a validator runs after the check of its type', async () => {
  const validators = { Order: z.string().min(2) };
  const verdicts = await Promise.all(
    ['a', 'ab', 'abc'].map((text) => send(bound(z.string().max(2)), text, { validators })),
  );
  expect(verdicts).toEqual([expect.stringContaining('>=2'), 'ab', expect.stringContaining('<=2')]);
});

test("a protocol's JSON has no schema, and does not start without one", () => {
  const stored = parseCompiled(JSON.stringify(bound(z.string())));
  expect(stored).toEqual(plain);
  expect(() => send(stored, 1)).toThrow(
    "The type Order of P needs the Standard Schema schemas.order from ./schemas.js. Use the protocol's stub",
  );
});

test('a subsession has its own schemas', async () => {
  const source = `${SOURCE} protocol Outer(role X, role Y) { go() from X to Y; do P(X, new B); }`;
  const outer = protocolOf(source, { protocol: 'Outer' });
  expect(() => createSystem().start(outer)).toThrow('The type Order of P needs');
  const { compiled } = typedProtocol(outer, { P: { Order: z.string() } });
  const X = async (me: Endpoint) => (await me.send('Y', 'go'), me.spawn({ A: A(1), B }));
  const { done } = createSystem({ recovery: 'none' }).start(compiled, { X, Y: B });
  await expect(done).rejects.toThrow('expected string');
});

test('in a cluster, each process checks with its own schema', async () => {
  const { node } = network(inMemory);
  const [a, b] = [await node('a'), await node('b')];
  expect(() => b.register(plain, 'B', B)).toThrow('needs the Standard Schema');
  b.register(bound(z.string()), 'B', B);
  expect(await a.start(bound(z.unknown()), { A: A('tea') }).done).toMatchObject({ B: 'tea' });
  a.start(bound(z.unknown()), { A: A(1) }).done.catch(() => {});
  await expect.poll(() => JSON.stringify(b.events.filter(({ type }) => type === 'violation'))).toContain('bad-payload');
});

describe('a command', () => {
  const files = {
    'P.scr': SOURCE,
    log: logOf(1),
    'schemas.js': `export const schemas = { order: { '~standard': { validate: () => ({ issues: [{ message: 'no' }] }) } } };`,
    'functions.js': `export const Order = () => 'never';`,
    'other.js': 'export const x = 1;',
    'package.json': '{ "type": "module" }',
  };

  test.each([
    ['trace P.scr log', 0, 'values of type Order were not checked'],
    ['report P.scr --trace log --validators other.js --out r.html', 2, 'exports no validator for a type of P'],
    ['trace P.scr log --validators schemas.js', 1, 'Order: no'],
    ['trace P.scr log --validators functions.js', 1, 'never'],
    ['monitor P.scr --role A', 2, '--validators'],
    ['project P.scr', 0, 'type <standard-schema> "schemas.order" from "./schemas.js" as Order;'],
  ])('`%s` is not silent', async (line, status, text) => {
    const result = await cli(line, files);
    expect([result.status, result.stdout + result.stderr]).toEqual([status, expect.stringContaining(text)]);
  });
});
