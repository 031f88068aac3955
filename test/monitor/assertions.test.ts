import { expect, it } from 'vitest';
import { checkMessage } from '../../monitor/checks.js';
import { machinesOf } from '../../monitor/link.js';
import { Monitor } from '../../monitor/monitor.js';
import { protocolOf } from '../support/compile.js';

function judge(assertion: string, x: unknown) {
  const protocol = protocolOf(`protocol P(role A, role B) { m(x: Anything) from A to B @{ ${assertion} }; }`);
  const monitor = new Monitor(machinesOf(protocol).get('A')!);
  return checkMessage(monitor, monitor.find('send', 'B', 'm')!, [x], {})?.happened ?? 'holds';
}

it.each([
  ['x * 2 - 1 == 5 && x / 2 == 1.5 && x % 2 == 1 && -x < 0', 3, 4],
  ['x >= 1 and not (x > 3) or x = 10', 10, 4],
  ['x + "b" == "ab" && x < "b" && x != "c"', 'a', 'b'],
  ['x.a.b[1] <= 2', { a: { b: [9, 2] } }, { a: { b: [2, 9] } }],
  ['size(x) == 2', new Uint8Array(2), 'abc'],
  ['size(x) == 1', { a: 1 }, []],
  ['x == null || x.n > 0', null, { n: 0 }],
])('%s tells two values apart', (assertion, good, bad) => {
  expect(judge(assertion, good)).toBe('holds');
  expect(judge(assertion, bad)).toMatch(/its assertion fails with x\S* = /);
});

it.each([
  ['x > 0', '1', 'a value of type string stands where a number is needed'],
  ['x && true', 1, 'a value of type number stands where a boolean is needed'],
  ['x.a.b == 1', {}, 'undefined has no field b'],
  ['x.constructor.name == "Object"', {}, 'undefined has no field name'],
  ['size(x) > 0', 1n, 'a value of type bigint has no size'],
])('%s neither coerces nor reaches past its data', (assertion, value, reason) => {
  expect(judge(assertion, value)).toContain(reason);
});

/** Sends each of `steps` as A, and gives the values of y that the assertion of `last` then allows. */
function allowedAfter(body: string, steps: Record<string, number>, last: string) {
  const monitor = new Monitor(machinesOf(protocolOf(`protocol P(role A, role B) { ${body} }`)).get('A')!);
  const edgeOf = (label: string) => monitor.find('send', label === 'stop' ? '' : 'B', label)!;
  for (const [label, value] of Object.entries(steps)) monitor.take(edgeOf(label), [value], 0);
  return [1, 2, 3].filter((y) => !checkMessage(monitor, edgeOf(last), [y], {}));
}

it.each([
  ['b(x: int) from A to B; wait() from B to A;', { a: 1 }, 1],
  ['b(x: int) from A to B; wait() from B to A;', { a: 1, b: 2 }, 2],
  ['b(x: int) from A to B; par { c(x: int) from A to B; } and { wait() from B to A; }', { a: 1, b: 2 }, 2],
  ['b(x: int) from A to B; par { c(x: int) from A to B; } and { wait() from B to A; }', { a: 1, b: 2, c: 3 }, 3],
])("an interrupt's assertion reads the latest value, in the block `%s` after %j", (block, steps, latest) => {
  const body = `a(x: int) from A to B; interruptible { ${block} } with { stop(y: int) by A @{ y == x }; }`;
  expect(allowedAfter(body, steps, 'stop')).toEqual([latest]);
});

it("an interrupt's own value is later than those of its block", () => {
  const body = `a(x: int) from A to B;
    interruptible { b(x: int) from A to B; wait() from B to A; } with { stop(x: int) by A; }
    z(y: int) from A to B @{ y == x };`;
  expect(allowedAfter(body, { a: 1, b: 2, stop: 3 }, 'z')).toEqual([3]);
});
