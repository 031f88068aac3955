import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compile } from '../../../compiler/compile.js';
import { format } from '../../../compiler/format/index.js';
import { endOf, tokenize } from '../../../compiler/syntax/lexer.js';
import { Source } from '../../../compiler/syntax/source.js';
import { EVERY_CONSTRUCT } from '../../support/every-construct.js';

const formatted = (text: string) => format(text, 'test.scr').text!;
const lex = (text: string) => tokenize(new Source('', text));
const hashesOf = (text: string) => Object.values(compile(text).protocols).map(({ hash }) => hash);

test.each(EVERY_CONSTRUCT.map((text, at) => [at, text] as const))('sample %i is left as it is', (_, text) => {
  expect(compile(text).diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  expect(formatted(text)).toBe(text);
});

test('lays out a dense file', () => {
  expect(
    formatted(
      'module M ;protocol P ( role A,role B )\n{\n\n\nchoice at A{x( n :int )from A to B@{n>0};}\nor\n{\n\texit () from A to B ;\n\n\n\n}\n\n\nexit()from B to A;}',
    ),
  ).toBe(
    `module M;

protocol P(role A, role B) {
  choice at A {
    x(n: int) from A to B @{ n>0 };
  } or {
    exit() from A to B;
  }

  exit() from B to A;
}
`,
  );
});

test('comments keep their place', () => {
  const text = `/**
 * Header.
 */
protocol P(role A, role B) { // opens
  // before
  choice at A {
    x(/* inline */ int) from A to B; // after

    // last
  }
  // between
  or {
    y() from A // mid
      to B;
  }
}

(* the end *)
`;
  expect(formatted(text.replace(/^ +/gm, ''))).toBe(text);
});

test('a long header gets a line for each role', () => {
  const roles = ['Applicant', 'ApplicationPortal', 'ProcessingDepartment', 'Finance[1..N]'].map(
    (name) => `role ${name}`,
  );
  expect(formatted(`global protocol Loan(${roles.join()}) { m() from A to B; }`)).toBe(
    `global protocol Loan(\n  ${roles.join(',\n  ')}\n) {\n  m() from A to B;\n}\n`,
  );
});

test('an annotation stays with its message', () => {
  const text =
    'protocol P(role A, role B) {\n  m(x: int) from A to B; @{ x > 0 }\n  @{ y > 0 }\n  n(y: int) from A to B;\n}\n';
  expect(formatted(text)).toBe(text);
});

test.each(['\r\n', '\r'])('keeps the line break %j', (lineBreak) => {
  const text = EVERY_CONSTRUCT[0]!.replaceAll('\n', lineBreak);
  expect(formatted(text)).toBe(text);
});

test('refuses a file with a syntax error', () => {
  expect(format('protocol P(role A) { m() from; }', 'test.scr')).toMatchObject({
    diagnostics: [{ code: 'syntax-error' }],
  });
  expect(formatted('protocol P(role A) { m() from; }')).toBeUndefined();
});

test('comments and white space between any two tokens survive, and a second run changes nothing', () => {
  const filler = fc.constantFrom(
    ' ',
    '\n',
    '\n\n\n',
    '\t',
    ' /* a */ ',
    ' // b\n',
    '\n// c\n',
    '\n\n(* d\n e *)',
    '/*\n* f\n*/\n',
  );
  const edits = fc.array(fc.tuple(fc.nat(), filler), { minLength: 1, maxLength: 150, size: 'max' });
  const property = fc.property(fc.constantFrom(...EVERY_CONSTRUCT), edits, (sample, edits) => {
    const { tokens } = lex(sample);
    const places = edits
      .map(([at, text]) => [endOf(tokens[at % tokens.length]!), text] as const)
      // nuscr's operator `<>` is read as two tokens that touch.
      .filter(([at]) => !sample.startsWith('<>', at - 1))
      .sort((a, b) => b[0] - a[0]);
    const noisy = places.reduce((text, [at, filler]) => text.slice(0, at) + filler + text.slice(at), sample);
    const once = formatted(noisy);
    const pieces = (text: string) =>
      Object.values(lex(text)).map((list) => list.map(({ image }: { image: string }) => image.replace(/\s/g, '')));
    expect(pieces(once)).toEqual(pieces(noisy));
    expect(hashesOf(once)).toEqual(hashesOf(sample));
    expect(formatted(once)).toBe(once);
  });
  fc.assert(property, { seed: 8, numRuns: 60 });
});
