import { expect, test } from 'vitest';
import { compile } from '../../../compiler/compile.js';
import { format } from '../../../compiler/format/index.js';

const allow = (codes: string) => `\n// scribble-ts-allow ${codes}\n`;
const protocol = (body: string) => `protocol P(role A, role B) { ${body} }`;
const codesOf = (source: string) => compile(source).diagnostics.map(({ code }) => code);

const TYPE = allow('unknown-type');

test.each([
  ['the next statement only', protocol(`${TYPE} m(X) from A to B; n(Y) from A to B;`), ['unknown-type']],
  ['nothing before it', protocol(`m(X) from A to B; ${TYPE}`), ['unknown-type']],
  ['its own code only', protocol(`${TYPE} rec L { m(X) from A to B; }`), ['unused-rec']],
  ['several codes', protocol(`${allow('unused-rec, unknown-type -- a draft')} rec L { m(X) from A to B; }`), []],
  ['in a stack', protocol(`${TYPE}${allow('unused-rec')} rec L { m(X) from A to B; }`), []],
  ['a whole protocol', TYPE + protocol('m(X) from A to B; n(Y) from A to B;'), []],
  ['a declaration', `${TYPE} type <java> "Job" from "" as X; ${protocol('m(X) from A to B;')}`, []],
  ['an interrupt', protocol(`interruptible { m() from A to B; } with { ${TYPE} stop(X) by B; }`), []],
  ['a late annotation', protocol(`${allow('unchecked-annotation')} m(paid: bool) from A to B; @"payd"`), []],
  ['a timeout', protocol(`${allow('unbounded-sender')} [@B: x < 5s]\n m() from A to B;`), []],
  ['no error', protocol(`${allow('unknown-role')} m() from A to B, C;`), ['unknown-role']],
])('an allowance silences %s', (_, source, left) => {
  expect(codesOf(source)).toEqual(left);
  expect(codesOf(format(source, 'p.scr').text!)).toEqual(left);
});

test('an allowance does not hold against `unfair`', () => {
  const source = `${allow('unfair-starvation')} protocol P(role A, role B, role C) {
    rec L { choice at A { more() from A to B; continue L; } or { done() from A to B; end() from B to C; } } }`;
  expect(codesOf(source)).toEqual([]);
  expect(compile(source, { unfair: true }).diagnostics).toMatchObject([{ code: 'unfair-starvation' }]);
});
