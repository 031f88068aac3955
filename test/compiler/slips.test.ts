import { describe, expect, test } from 'vitest';
import { compile } from '../../compiler/compile.js';

const protocol = (body: string) => `protocol P(role A, role B) {\n${body}\n}`;
const found = (source: string) => compile(source).diagnostics;
const one = (severity: string, code: string, help: string) => [{ severity, code, help: expect.stringContaining(help) }];

describe('text for a policy', () => {
  const annotated = (text: string) => found(protocol(`m(paid: bool, order: int) from A to B @{ ${text} };`));

  test.each([
    ['payd', '`paid`'],
    ['Paid', '`paid`'],
    ['ordr.open', '`order`'],
    ['paid: true', '`paid == true`'],
  ])('%s looks like an assertion', (text, help) => {
    expect(annotated(text)).toMatchObject(one('warning', 'unchecked-annotation', help));
  });

  test.each(['audit', 'policy: payd', 'order: audit', 'retries: 3'])('%s does not', (text) => {
    expect(annotated(text)).toEqual([]);
  });
});

describe('a type of another language', () => {
  const used = protocol('m(T) from A to B; n(T) from B to A;');

  test.each([
    ['<json> "Job" from "job.json"', 'did you mean `<json-schema>`?'],
    ['<typescrpt> "Job" from "jobs"', 'did you mean `<typescript>`?'],
    ['<zod> "Job" from "./jobs.js"', 'did you mean `<standard-schema>`?'],
    ['<openapi> "Job" from "api.yaml"', 'did you mean `<json-schema>`?'],
    ['<js> "Job" from "jobs"', 'did you mean `<typescript>`?'],
    ['<java> "acme.Job" from "acme.jar"', 'declare it with'],
  ])('%s gets one warning', (declaration, help) => {
    expect(found(`type ${declaration} as T; ${used}`)).toMatchObject(one('warning', 'unknown-type', help));
  });

  test('gets none if it is a built-in, or is not used', () => {
    expect(found(`type <java> "java.lang.Integer" from "" as T; type <java> "Job" from "" as U; ${used}`)).toEqual([]);
  });
});

describe('a clock that its role never resets', () => {
  test.each([
    ['[@A: reset(x)]', '[@B: x < 5s]', 'infeasible-timing', /^B never resets x.*`\[@B: reset\(x\)\]`/],
    ['[@B: reset(timer)]', '[@B: timr < 5s]', 'infeasible-timing', /^B never resets timr.*did you mean `timer`/],
    ['[@A: reset(timer)]', '[@B: timr < 5s]', 'infeasible-timing', /^B never resets timr.*own clocks/],
    ['[@A: reset(timer)]', '[@A: timr < 5s]', 'unbounded-sender', /^A never resets timr.*did you mean `timer`/],
    ['[@B: reset(other)]', '[@B: x < 5s]', 'infeasible-timing', /^give B a deadline/],
  ])('%s and then %s', (first, second, code, help) => {
    const source = protocol(`${first} m() from A to B; ${second} n() from B to A;`);
    expect(found(source)).toMatchObject([{ code, help: expect.stringMatching(help) }]);
  });
});

test.each([
  ['m(x: "a" | "b") from A to B;', 'with an assertion'],
  ['m(x: int | string) from A to B;', 'one type'],
  ['m() from "A" to B;', 'without quotes'],
  ['m(x: "a) from A to B;', 'close the quotes'],
  ['loop { m() from A to B; }', '`rec X'],
  ['loop L { m() from A to B; }', '`rec X'],
  ['while (true) { m() from A to B; }', '`rec X'],
])('%s gets help that fits', (body, help) => {
  expect(found(protocol(body))).toMatchObject(one('error', 'syntax-error', help));
});

test('a family that is declared by its size is shown as a range', () => {
  expect(found('protocol P(role A, role W[3]) { m() from A to W; }').map(({ help }) => help)).toEqual([
    'write `role W[1..3]`',
    'name one member, as in `W[1]`, or several, as in `W[1..3]`',
  ]);
});

test('a rec that nothing continues gets a warning, unless an error explains it', () => {
  expect(found(protocol('rec L { m() from A to B; }'))).toMatchObject(one('warning', 'unused-rec', '`continue L;`'));
  expect(found(protocol('rec Again { m() from A to B; continue Agian; }'))).toMatchObject([{ code: 'unknown-loop' }]);
});
