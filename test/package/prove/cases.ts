import { fileURLToPath } from 'node:url';

export const FILE = fileURLToPath(new URL('case.scr', import.meta.url));

/** A body, or a whole file. */
export function sourceOf(body: string) {
  if (body.includes('protocol ')) return body;
  const third = /\bC\b/.test(body) ? ', role C' : '';
  const order = body.includes('Order') ? 'type <json-schema> "Order" from "./order.json" as Order;' : '';
  return `${order} global protocol P(role A, role B${third}) { ${body} }`;
}

const ask = (payload: string, assertion = 'true') => `ask(${payload}) from A to B @{ ${assertion} };`;
const tell = (payload: string, assertion: string, label = 'tell') =>
  `${label}(${payload}) from B to A @{ ${assertion} };`;
const pair = (x: string, first: string, y: string, second: string) =>
  ask(`x: ${x}`, first) + tell(y && `y: ${y}`, second);
const pick = (...branches: string[]) => `choice at B { ${branches.join(' } or { ')} }`;
const SMALL = ask('x: int', 'x < 9');
const BID = tell('y: int', 'y > x && y < 10', 'bid');
const reset = (assertion: string) => tell('x: int', assertion, 'reset');
const count = (bound: string) =>
  `${ask('x: int', 'x == 0')} rec L { ${tell('y: int', `y == x + 1 && ${bound}`)} again(x: int) from A to B @{ x == y }; continue L; }`;

// prettier-ignore
export const CASES: [name: string, verdict: 'proved' | 'refuted' | 'unknown', body: string][] = [
  ['a bounded value', 'proved', SMALL + BID],
  ['a race that no opening may be able to win', 'refuted', `${ask('x: int')} race at A { ${BID} ok() from A to B; }`],
  ['the same with a timeout', 'proved', `${ask('x: int')} race at A { ${BID} ok() from A to B; } or after 1s { no() from A to B; }`],
  ['a value of an opening that lost', 'refuted', `${SMALL} race at A { ${reset('true')} ok() from A to B; } or after 1s { no() from A to B; ${BID} }`],
  ['a par whose branches open together', 'proved', ask('x: int') + pick(`par { ${tell('', 'x > 0', 'a')} } and { ${tell('', 'x > 0', 'b')} }`, tell('', 'x <= 0'))],
  ['a par of which one branch may stay closed', 'refuted', ask('x: int') + pick(`par { ${tell('', 'x > 0', 'a')} } and { ${tell('', 'x > 1', 'b')} }`, tell('', 'x <= 0'))],
  ['an unbounded value', 'refuted', ask('x: int') + BID],
  ['a window above any int', 'proved', pair('int', 'true', 'int', 'y > x && y < x + 2')],
  ['a product too large to be exact', 'proved', pair('int', 'true', 'int', 'y == x * 1000')],
  ['ints beyond the range', 'unknown', pair('int', 'x > 9007199254740992', 'int', 'y > x && y < x + 2')],
  ['a half that is no int', 'refuted', pair('int', 'x > 0', 'int', 'y == x / 2')],
  ['a third of a multiple of three', 'proved', pair('int', 'x % 3 == 0', 'int', 'y == x / 3')],
  ['a negative remainder', 'refuted', pair('int', 'true', 'int', 'y == x % 3 && y >= 0')],
  ['a division by zero', 'refuted', pair('int', 'x >= 0', '', '10 / x < 11')],
  ['a number between two ints', 'proved', pair('int', 'true', 'number', 'y > x && y < x + 1')],
  ['an int above a number', 'proved', pair('number', 'x > 0', 'int', 'y > x')],
  ['an int equal to a number', 'refuted', pair('number', 'x > 0', 'int', 'y == x')],
  ['a number between neighbouring doubles', 'unknown', pair('number', 'x < 1', 'number', 'y > x && y < 1')],
  ['a share of a number', 'proved', pair('number', 'x > 0', 'number', 'y > 0 && y <= x')],
  ['a sum that is rounded', 'refuted', pair('number', 'x == 0.1', '', 'x + 0.2 == 0.3')],
  ['a longer string', 'proved', pair('string', 'size(x) < 5', 'string', 'size(y) > size(x) && size(y) <= 5')],
  ['a shorter string', 'refuted', pair('string', 'true', 'string', 'size(y) < size(x)')],
  ['the order of strings', 'unknown', pair('string', 'true', 'string', 'y > x')],
  ['a predicate', 'unknown', pair('int', 'true', 'int', 'isFine(x, y)')],
  ['a predicate that cannot help', 'refuted', pair('int', 'true', 'int', 'y > x && y < 10 && isFine(y)')],
  ['a predicate on the earlier value', 'unknown', ask('x: int', 'isSmall(x)') + BID],
  ['the bounds of a field', 'proved', pair('Order', 'true', 'int', 'y > x.count && y <= 10')],
  ['the bounds of a new field', 'refuted', pair('int', 'x > 0', 'Order', 'y.count == x')],
  ['a whole enum', 'proved', pair('Order', 'true', '', 'x.size == "S" || x.size == "M" || x.size == "L"')],
  ['part of an enum', 'refuted', pair('Order', 'true', '', 'x.size == "S" || x.size == "M"')],
  ['an optional field', 'refuted', pair('Order', 'true', 'int', 'y > x.discount')],
  ['an empty array', 'refuted', pair('Order', 'true', 'int', 'y == x.lines[0]')],
  ['an array with an item', 'proved', pair('Order', 'size(x.lines) > 0', 'int', 'y == x.lines[0] && y >= 0')],
  ['code points against units', 'refuted', pair('Order', 'true', '', 'size(x.note) <= 2')],
  ['the size of an object', 'unknown', ask('x: Order', 'size(x) < 2')],
  ['a computed index', 'unknown', ask('x: Order', 'size(x.lines) == 3 && x.lines[1 + 1] == x.lines[9]')],
  ['a pattern', 'unknown', pair('string', 'true', 'Order', 'y.id == x')],
  ['branches that cover all values', 'proved', ask('x: int') + pick(tell('', 'x < 9') + BID, tell('', 'x >= 9', 'no'))],
  ['branches with a gap', 'refuted', ask('x: int') + pick(tell('', 'x < 9'), tell('', 'x > 9', 'no'))],
  ['a loop that opens a branch', 'refuted', SMALL + pick(`rec L { ${BID} ${reset('true')} continue L; }`, tell('', 'true'))],
  ['a loop that keeps a bound', 'proved', `${SMALL} rec L { ${pick(`${reset('x < 5')} continue L;`, `${tell('', 'true')} ${BID} continue L;`)} }`],
  ['a loop that breaks a bound late', 'refuted', count('y < 4')],
  ['a loop that needs an invariant', 'unknown', count('y != 1000')],
  ['a long chain of values', 'proved', `${ask('x: int', 'x == 0')} foreach[i:1..12] { ${tell('y: int', 'y == x + 1')} ${ask('x: int', 'x == y && x <= i')} }`],
  ['a role outside an endless loop', 'refuted', `global protocol P(role A, role B, role C, role D) { ask(x: int) from A to C; rec L { ${tell('', 'true')} continue L; } on() from C to D @{ x > 0 }; }`],
  ['a value that the sender has not seen', 'refuted', `${ask('x: int')} other(x: int) from A to C @{ x < 9 }; ${BID}`],
  ['a value that is passed on', 'proved', `first(z: int) from C to A @{ z < 9 }; ${ask('x: int', 'x == z')} ${BID}`],
  ['a branch of a par with its own value', 'proved', `${SMALL} par { ${reset('true')} } and { ${BID} }`],
  ['an interrupt before a value is mended', 'refuted', `${ask('x: int')} interruptible { ${reset('x < 9')} } with { stop() by A; } ${BID}`],
  ['an interrupt between good values', 'proved', `${SMALL} interruptible { ${reset('x < 9')} } with { stop() by A; } ${BID}`],
  ['a block that no interrupt can end', 'refuted', `${SMALL} interruptible { rec L { ${BID} continue L; } } with { stop() by A @{ x > 0 }; }`],
  ['a crash before a value is mended', 'refuted', `global protocol P(robust role A, robust role B, role C) { ${ask('x: int')} try { mend(x: int) from C to B @{ x < 9 }; } handle (C) { } ${BID} }`],
  ['a lost message', 'refuted', `unreliable ${SMALL} ${BID}`],
  ['the default of a weak choice', 'refuted', `weak choice at A to B { ${SMALL} } or default { none(x: int) from A to B @{ x == 0 }; } unreliable ${BID}`],
  ['the last member of a family', 'refuted', 'global protocol P(role A, role W[1..3]) { foreach[i:1..3] { m(x: int) from A to W[i] @{ x > i && x < 4 }; } }'],
  ['a subsession', 'refuted', `global protocol P(role A, role B) { go() from A to B; do Q(B, new H); } aux global protocol Q(role A, role B) { ${ask('x: int')} ${BID} }`],
  ['a local protocol', 'proved', 'local protocol P at B(role A, role B) { ask(x: int) from A @{ x < 9 }; bid(y: int) to A @{ y > x && y < 10 }; }'],
];
