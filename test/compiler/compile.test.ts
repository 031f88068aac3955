import { expect, test } from 'vitest';
import { compile, formatDiagnostics } from '../../compiler/index.js';
import { protocolOf } from '../support/compile.js';
import { EVERY_CONSTRUCT } from '../support/every-construct.js';

test('a compiled protocol is plain JSON', () => {
  const protocols = EVERY_CONSTRUCT.flatMap((source) => Object.values(compile(source).protocols));
  expect(protocols.map(({ name }) => name).join(' ')).toBe(
    'Order Game Farm Fib Clocked Stream Guarded Masked Sale Upload Stream_U Retry',
  );
  expect(JSON.parse(JSON.stringify(protocols))).toStrictEqual(protocols);
});

test('the hash covers meaning, not spelling', () => {
  const hashOf = (source: string, file?: string) => protocolOf(source, { file }).hash;
  const plain = 'protocol P(role A, role B) { [@A: c < 60] m(x: int) from A to B @{ x == 1 }; }';
  const spelled = `// A comment.
    global protocol P(role A as Client, role B) { do Q(Client, B); }
    aux protocol Q(role X, role Y) { [@X: 1min > c] m(x: Int) from X to Y; @"x = 1" }`;
  expect(hashOf(spelled, 'elsewhere/other.scr')).toBe(hashOf(plain));
  const changes = [
    ['60', '61'],
    ['int', 'number'],
    ['== 1', '== 2'],
    ['m(', 'n('],
    ['m(', 'retained m('],
    [/B/g, 'C'],
  ] as const;
  expect(
    new Set([plain, ...changes.map(([from, to]) => plain.replace(from, to))].map((source) => hashOf(source))).size,
  ).toBe(7);
});

test('only the protocols without an error are returned', () => {
  const { protocols, ok } = compile(`protocol Bad(role A, role B) { m() from A to B }
    protocol Good(role A, role B) { m() from A to B; }`);
  expect([Object.keys(protocols), ok]).toEqual([['Good'], false]);
});

test('wrong use of the function is thrown', () => {
  expect(() => compile(Buffer.from('') as never)).toThrow(TypeError);
  expect(() => compile('', { params: { N: NaN } })).toThrow('N must be a finite number');
});

test('a diagnostic is drawn with its excerpt', () => {
  const result = compile('protocol P(role 店, role B,\r\n\trole 店) { m() from 店 to B; }', { file: 'p.scr' });
  expect(formatDiagnostics(result)).toBe(
    [
      'error[duplicate-name]: the role 店 is declared twice',
      '  ┌─ p.scr:2:7',
      '2 │     role 店) { m() from 店 to B; }',
      '  │          ^^',
      '  = the other one is here, at p.scr:1:17',
      '  = help: rename or remove one of them',
    ].join('\n'),
  );
  expect(formatDiagnostics(result, { color: true })).toContain('\x1b[1;31merror[duplicate-name]\x1b[0m');
});

test('an excerpt is cut to a window, and cannot drive the terminal', () => {
  const drawn = formatDiagnostics(
    compile(`protocol P(role A, role B) {${' '.repeat(5000)}m() from A to Z; /* \x1b[2J */${' '.repeat(5000)}}`),
  );
  const [, , excerpt, marks] = drawn.split('\n');
  expect(excerpt!.length).toBeLessThan(130);
  expect(excerpt![marks!.indexOf('^')]).toBe('Z');
  expect(drawn).not.toContain('\x1b');
});
