// Following paths one by one, or keeping every role in every zone, would run each of these into the limit on work.
import { expect, test } from 'vitest';
import { compile } from '../../../../compiler/index.js';
import { check, codes, times } from './support.js';

/** Each of the 2³⁰ paths takes a different time. */
const choices = times(
  30,
  (n) =>
    `choice at A { [@A: x = 0, reset(x)] a${n}() from A to B; } or { [@A: x = ${2 ** n}ms, reset(x)] b${n}() from A to B; }`,
);
const longest = 2 ** 31 - 2;

test('30 choices in a row are judged to the millisecond', () => {
  expect(codes(`${choices} [@A: x = 0] [@C: y <= ${longest}ms] done() from A to C;`)).toEqual([]);
  const [error] = check(`${choices} [@A: x = 0] [@C: y < ${longest}ms] done() from A to C;`);
  expect(error!.run!.filter((step) => step.includes('sends b'))).toHaveLength(30);
});

test('30 choices in a loop, and in a block that can be interrupted', () => {
  const round = (limit: number) => `${choices} [@A: x = 0 and total <= ${limit}ms, reset(total)] done() from A to B;`;
  const body = (limit: number) =>
    `interruptible { rec L { ${round(longest)} continue L; } } with { stop() by B; } [@A: total <= ${limit}ms] bye() from A to B;`;
  expect(codes(body(longest))).toEqual([]);
  expect(codes(body(longest - 1))).toEqual(['infeasible-timing']);
});

test('200 interactions, and 200 timeouts', () => {
  expect(codes(times(200, (n) => `[@C: x < ${n}] [@S: y = ${n}] ping() from C to S;`))).toEqual([]);
  const call = '[@C: reset(x)] [@S: reset(y)] ask() from C to S; [@S: y < 1] [@C: x < 9] answer() from S to C;';
  expect(codes(times(200, () => call))).toEqual(Array(200).fill('unbounded-sender'));
});

test('a ring of 500 roles', () => {
  const ring = (limit: number) => `global protocol Ring(role W[1..500]) {
    foreach[i:1..498] { [@W[i]: x <= 1] [@W[i+1]: x = i, reset(x)] token() from W[i] to W[i+1]; }
    [@W[499]: x <= 1] [@W[500]: x <= ${limit}] token() from W[499] to W[500];
  }`;
  expect(compile(ring(499)).diagnostics).toEqual([]);
  expect(compile(ring(498)).diagnostics).toMatchObject([{ code: 'infeasible-timing', line: 3 }]);
});

test('a master whose 500 workers all have a clock running', () => {
  const farm = (limit: number) => `global protocol Farm(role M, role W[1..500]) {
    foreach[i:1..500] { [@M: x <= 1] [@W[i]: y <= 2, reset(y)] task() from M to W[i]; }
    foreach[i:1..500] { [@W[i]: y <= 10] [@M: x <= ${limit}] result() from W[i] to M; }
  }`;
  expect(compile(farm(12)).diagnostics).toEqual([]);
  expect(compile(farm(11)).diagnostics).toMatchObject([{ code: 'infeasible-timing', line: 3 }]);
});
