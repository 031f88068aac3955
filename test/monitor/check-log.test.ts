import { expect, it } from 'vitest';
import { checkLog } from '../../monitor/index.js';
import { protocolOf } from '../support/compile.js';

it('takes tolerance and predicates as a system does', () => {
  const protocol = protocolOf('protocol P(role A, role B) { [@A: x <= 1] m(n: int) from A to B @{ isOdd(n) }; }');
  const log =
    '{"time":0,"action":"start"}\n{"time":1.005,"action":"send","from":"A","to":"B","label":"m","payload":[2]}';
  const codes = (tolerance: number, isOdd: (n: number) => boolean) =>
    checkLog(protocol, log, { tolerance, predicates: { isOdd } }).violations.map(({ code }) => code);
  expect(codes(5, () => true)).toEqual([]);
  expect(codes(4, () => true)).toEqual(['too-late']);
  expect(codes(5, (n) => n % 2 === 1)).toEqual(['assertion-failed']);
});
