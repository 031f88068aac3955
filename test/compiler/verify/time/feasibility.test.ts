import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { compile } from '../../../../compiler/index.js';
import { LIMITS } from '../../../../compiler/limits.js';
import { check, codes } from './support.js';

const INFEASIBLE = ['infeasible-timing'];
const TIMEOUT = ['unbounded-sender'];

describe('bounds', () => {
  test.each([
    ['x <= 5', 'y <= 5', []],
    ['x < 5', 'y < 5', []],
    ['x < 5', 'y <= 5', []],
    ['x <= 5', 'y < 5', INFEASIBLE],
    ['x = 5', 'y > 7', []],
    ['x <= 90s', 'y <= 1.5min', []],
    ['x <= 90001ms', 'y <= 1.5min', INFEASIBLE],
    ['x <= 1d', 'y < 24h', INFEASIBLE],
    ['x <= 8', 'y < 2 or 6 < y < 9', []],
    ['x < 1 or x = 9', 'y < 2 or 6 < y < 9', INFEASIBLE],
    ['not (x > 5)', 'not (y > 5)', []],
    ['not (x > 5)', 'not (y >= 5)', INFEASIBLE],
  ])('sent when %s and received when %s', (sender, receiver, expected) => {
    expect(codes(`[@A: ${sender}] [@B: ${receiver}] m() from A to B;`)).toEqual(expected);
  });

  test('0.1 + 0.2 is 0.3', () => {
    const sum = (last: string) => `
      [@A: x = 0.1, reset(x)] m() from A to B;
      [@A: x = 0.2] [@C: ${last}] n() from A to C;`;
    expect(codes(sum('y = 0.3'))).toEqual([]);
    expect(codes(sum('y < 0.3'))).toEqual(INFEASIBLE);
  });

  test.each(['x < 0', 'x > 5 and x < 3', '2 < x < 2', 'false'])('%s never holds', (constraint) => {
    expect(codes(`[@A: ${constraint}] m() from A to B;`)).toEqual(['impossible-constraint']);
  });

  test('two clocks of a role must allow the same instant', () => {
    const second = (first: string) => `
      [@A: ${first}, reset(y)] m() from A to B;
      [@A: y >= 3 and x <= 5] n() from A to B;`;
    expect(codes(second('x <= 2'))).toEqual([]);
    expect(check(second('x <= 3'))[0]!.run).toEqual([
      'at 3s: A sends m() to B',
      'at 3s: A cannot send n() to B: x is 3s and y is 0s, and it needs x <= 5s and y >= 3s',
    ]);
  });

  test('clocks of different roles are different clocks, whatever their names', () => {
    expect(codes('[@A: x = 5, reset(x)] m() from A to B; [@A: x = 1] [@C: x < 6] n() from A to C;')).toEqual(
      INFEASIBLE,
    );
  });

  test('`within` binds both ends', () => {
    const source = (last: string) => `timed global protocol P(role A, role B) {
      m() from A to B within [0;2] using a and resetting ();
      n() from B to A within ${last} using a and resetting ();
    }`;
    expect(compile(source('[1;2]')).diagnostics).toEqual([]);
    expect(compile(source('[0;1]')).diagnostics).toMatchObject([{ code: 'infeasible-timing', line: 3 }]);
  });

  test('every failing statement is reported', () => {
    expect(check(`[@A: x < 9] [@B: y < 5] m() from A to B;\n[@C: x < 9] [@D: y < 5] n() from C to D;`)).toMatchObject([
      { line: 2 },
      { line: 3 },
    ]);
  });
});

describe('timeouts', () => {
  const reply = (server: string) => `
    [@C: reset(x)] [@S: reset(y)] request() from C to S;
    [@S: ${server}] [@C: x <= 30] reply() from S to C;`;

  test('a server that can start late is unbounded, even if it then answers quickly', () => {
    expect(codes(reply('y <= 5'))).toEqual(TIMEOUT);
  });

  test.each(['y <= 40', 'y > 30'])('it is an error when a prompt server can be late: %s', (server) => {
    expect(codes(reply(server))).toEqual(INFEASIBLE);
  });

  test('a deadline that the receiver has itself passed is an error', () => {
    expect(codes('[@C: x = 10] request() from C to S; [@C: x < 5] reply() from S to C;')).toEqual(INFEASIBLE);
  });

  test('what follows a timeout may rely on it', () => {
    const after = (limit: number) => `[@C: x <= 30] reply() from S to C; [@C: x <= ${limit}] thanks() from C to S;`;
    expect(codes(after(30))).toEqual(TIMEOUT);
    expect(codes(after(29))).toEqual([...TIMEOUT, ...INFEASIBLE]);
  });

  test('a send cannot rely on an earlier action that has no deadline', () => {
    expect(check('m() from A to B;\n[@A: x < 5] n() from A to B;')).toMatchObject([
      {
        code: 'infeasible-timing',
        help: 'give A a deadline to send m() to B as well',
        related: [{ span: { line: 2 } }],
      },
    ]);
  });
});

describe('choices', () => {
  const choice = (first: string, second: string) => `
    [@A: 3 <= x <= 10] start() from A to B;
    choice at A { [@A: ${first}] a() from A to B; } or { [@A: ${second}] b() from A to B; }`;

  test('one open branch is enough', () => {
    expect(codes(choice('x < 5', 'x >= 5'))).toEqual([]);
  });

  test('all of them can close', () => {
    expect(check(choice('x < 5', 'x < 8'))).toMatchObject([
      { message: 'A can be left with no allowed time to send a() to B or send b() to B', line: 4, column: 5 },
    ]);
  });

  test('a branch that is never open is an error', () => {
    expect(codes(choice('x < 3', 'x <= 10'))).toEqual(['closed-branch']);
  });

  test('the run takes the branch that fails', () => {
    const [error] = check(`
      choice at A { [@A: x = 1, reset(x)] quick() from A to B; } or { [@A: x = 4, reset(x)] slow() from A to B; }
      [@A: x = 1] [@C: y < 5] done() from A to C;`);
    expect(error!.run![0]).toBe('at 4s: A sends slow() to B');
  });

  test('a timing that lies between two branches, and in neither, is no failure', () => {
    // A mix of the branches would have both clocks at 4, and miss both windows.
    expect(
      codes(`
        choice at A { [@A: z = 4, reset(x)] a() from A to B; } or { [@A: z = 4, reset(y)] b() from A to B; }
        [@A: x < 1 or y < 1] done() from A to B;`),
    ).toEqual([]);
  });
});

describe('loops', () => {
  const drift = (sender: string, receiver: string) => `
    [@A: x = 0, reset(x)] [@B: y = 5, reset(y)] start() from A to B;
    rec L { [@A: x = ${sender}, reset(x)] [@B: y = ${receiver}, reset(y)] tick() from A to B; continue L; }`;

  test('a receiver may fall behind for ever', () => {
    expect(codes(drift('10', '10.000001'))).toEqual([]);
  });

  test('a drift of a millisecond is found', () => {
    expect(check(drift('10.001', '10'))[0]!.message).toContain('round 5001');
  });

  test('a drift too slow to follow is an error of its own', () => {
    const lowered = vi.spyOn(LIMITS as { timeWork: number }, 'timeWork', 'get').mockReturnValue(5_000_000);
    onTestFinished(() => lowered.mockRestore());
    expect(codes(drift('10.000001', '10'))).toEqual(['limit-exceeded']);
  });

  test('a loop that a deadline ends is bounded by it, after however many rounds', () => {
    const retry = (limit: number) => `
      rec L {
        choice at A { [@A: x = 1 and total <= 1h, reset(x)] [@B: y <= 1h] again() from A to B; continue L; }
        or { [@A: x <= 2] [@B: y <= ${limit}] giveUp() from A to B; }
      }`;
    expect(codes(retry(3602))).toEqual([]);
    expect(check(retry(3601))[0]!.message).toContain('round 3601');
  });

  test('an inner loop is checked again in each round of the outer one', () => {
    const nested = (reset: string) => `
      rec Outer {
        rec Inner {
          choice at A { [@A: x <= 5] [@B: y <= 6] item() from A to B; continue Inner; }
          or { [@A: x = 5, reset(x)] [@B: y = 6${reset}] flush() from A to B; continue Outer; }
        }
      }`;
    expect(codes(nested(', reset(y)'))).toEqual([]);
    expect(codes(nested(''))).toEqual([...INFEASIBLE, ...INFEASIBLE]);
  });

  test('unrelated roles are checked after an endless loop', () => {
    expect(codes('rec L { m() from A to B; continue L; } [@C: x < 9] [@D: y < 5] n() from C to D;')).toEqual(
      INFEASIBLE,
    );
  });
});

describe('wait-freedom', () => {
  test.each([
    ['x <= 5', '5 <= y <= 9', []],
    ['x <= 5', '4.9 < y <= 9', ['not-wait-free']],
    ['x <= 5', 'y = 1 or y = 9', ['not-wait-free']],
    ['x <= 5', 'reset(y)', []],
  ])('sent when %s and received when %s', (sender, receiver, expected) => {
    expect(codes(`[@A: ${sender}] [@B: ${receiver}] m() from A to B;`, { waitFree: true })).toEqual(expected);
  });

  test('a window opens no sooner than the receiver gets to it', () => {
    const body = '[@A: x < 1] [@B: y = 2] m() from A to B; [@A: x <= 2] [@B: y < 5] n() from A to B;';
    expect(codes(body, { waitFree: true })).toEqual([]);
  });
});

test('times that add up past what is exact are refused', () => {
  expect(codes('[@A: x = 15000d, reset(x)] m() from A to B; [@A: x = 15000d] [@C: y < 1] n() from A to C;')).toEqual([
    'limit-exceeded',
  ]);
});
