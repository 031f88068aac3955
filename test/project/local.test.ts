import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { analyse } from '../../compiler/analyse.js';
import { localProtocolsText, localProtocolText } from '../../compiler/project/local.js';
import { linesFromSource } from '../../compiler/project/text/from-source.js';
import { render } from '../../compiler/project/text/syntax.js';
import { firstDifference } from '../../compiler/verify/conforms.js';
import { EVERY_CONSTRUCT } from '../support/every-construct.js';
import { carelessProtocols, validProtocols } from '../support/random-protocols.js';
import { analysed, diagnosticsOf, roleOf, source } from '../verify/check.js';
import { expectRoundTrip } from './round-trip.js';

const textOf = (text: string, role: string) => localProtocolText(analysed(text).global, roleOf(text, role));

const CONSTRUCTS = [
  ...EVERY_CONSTRUCT.filter((text) => !text.includes('local protocol')),
  source(
    '[@A: 1 < x <= 5, reset(x)] [@B: y < 10] retained m(n: int, s: string) from A to B @{ !(n < 0 || -n * (n - 1) > 2.5) && s != "a\\"b" } ;',
  ),
  source('hi(int) connect A to B; connect B to C; disconnect A and B;', 'explicit'),
  source('choice at A { x: A>B; A introduces C; y: C>B; } or { z: A>B; }'),
  source('interruptible Feed: { rec X { x: A>B; continue X; } } with { stop(int) by C; pause() by B; } y: B>A;'),
  source('try { rec X { x: D>A; continue X; } } handle (A) { y: D>E; }', '', 'DE'),
  source('loop Z(int) among A, B, C { unreliable x: A>B; unreliable y: B>A; continue Z; } exit (int) by A, C;'),
  source('weak choice at A to B, C { yes() from A to B, C; x: B>D; } or default { no() from A to B, C; y: B>D; }'),
  'global protocol Fib(role P, role C) { choice at P { n() from P to C; do Fib(C, new Next); } or { stop() from P to C; } }',
  'global protocol Farm(role M, role W[1..3]) { par[i:1..3] { job() from M to W[i]; } }',
  'sig <java> "a.M" from "" as M; type <java> "java.lang.Integer" from "" as Count; protocol P(role A, role B) { M from A to B; n(Count) from B to A; }',
];

describe('printing', () => {
  test('a local protocol reads as a person would write it', () => {
    const body = `login(name: string) from A to B; rec X { choice at A { get: A>B; choice at B { hit: B>A; } or { miss: B>A; } log: B>C; continue X; }
      or { quit: A>B; } or { drop: A>B; } } bye() from B to A, C;`;
    expect(textOf(source(body), 'B')).toMatchInlineSnapshot(`
      "local protocol Test at B(role A, role B, role C) {
        login(name: string) from A;
        rec X {
          choice at A {
            get() from A;
            choice at B {
              hit() to A;
            } or {
              miss() to A;
            }
            log() to C;
            continue X;
          } or {
            quit() from A;
          } or {
            drop() from A;
          }
        }
        bye() to A;
        bye() to C;
      }
      "
    `);
  });

  test.each(CONSTRUCTS)('the text compiles to the same machine: %s', (text) => expectRoundTrip(analysed(text)));

  test('several roles share a file', () => {
    const { global, compiled } = analysed(CONSTRUCTS.at(-1)!);
    expect(diagnosticsOf(localProtocolsText(global, compiled.roles))).toEqual([]);
  });

  test.each([
    ['choices', 'choice at A { x: A>B; l: B>A; } or { y: A>B; r: B>A; }'.repeat(40)],
    ['loops', 'rec X { choice at A { x: A>B; continue X; } or { y: A>B; l: B>A; } or { z: A>B; } }'.repeat(40)],
    [
      'optional messages',
      Array.from({ length: 40 }, (_, i) => `choice at A { x: A>C; m${i}: A>B; } or { y: A>C; }`).join('') + 'z: A>B;',
    ],
  ])('forty %s in a row do not blow up', (_, body) => {
    expect(textOf(source(body), 'B').split('\n').length).toBeLessThan(40 * 12);
    expectRoundTrip(analysed(source(body)));
  });

  test('both ways of printing keep the machine of random protocols', () => {
    const features = { choices: true, loops: true, par: true, interrupts: true };
    const protocols = fc.sample(fc.oneof(validProtocols(features), carelessProtocols(features)), {
      seed: 3,
      numRuns: 80,
    });
    for (const protocol of [...CONSTRUCTS, ...protocols].flatMap((text) => analyse(text, {}).protocols)) {
      expectRoundTrip(protocol);
      for (const role of protocol.compiled.roles) {
        const [heading] = /^[^]*?local protocol .*/.exec(localProtocolText(protocol.global, role))!;
        const erased = render([heading, linesFromSource(protocol.global, role.name), '}']);
        expect(firstDifference(roleOf(erased, role.name), role), erased).toBeUndefined();
      }
    }
  });
});

describe('checking a hand-written local protocol', () => {
  const against = (body: string) =>
    diagnosticsOf(`${source('ask: A>B; rec X { choice at B { more(int): B>A; continue X; } or { done: B>A; } }')}
      local protocol Mine at A(role A, role B) projects Test { ${body} }`);

  test('one that would spin is refused by itself', () => {
    const text =
      'local protocol P at A(role A, role B) { rec X { interruptible { } with { throws stop() to B; } continue X; } }';
    expect(diagnosticsOf(text)).toMatchObject([{ code: 'scope-spin' }]);
  });

  test('another layout of the same machine is fine', () => {
    expect(
      against(
        'ask() to B; choice at B { done() from B; } or { more(int) from B; rec Y { choice at B { more(int) from B; continue Y; } or { done() from B; } } }',
      ),
    ).toEqual([]);
  });

  test.each([
    ['ask() to B; done() from B;', ['send ask() to B', 'it must also be ready to receive more() from B']],
    [
      'ask() to B; choice { more(int) from B; } or { done() from B; }',
      [
        'send ask() to B',
        'receive more() from B',
        'it may stop, where the global protocol has it receive more() from B or receive done() from B',
      ],
    ],
    ['ask(int) to B;', ['ask() has another payload in the global protocol']],
  ])('%s', (body, run) => {
    expect(against(body)).toMatchObject([{ code: 'local-mismatch', run }]);
  });
});
