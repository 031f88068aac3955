import { describe, expect, test } from 'vitest';
import { type Diagnostic, Diagnostics } from '../../../../compiler/diagnostics.js';
import type { GlobalProtocol } from '../../../../compiler/resolve/global.js';
import { verifyTime } from '../../../../compiler/verify/time/index.js';
import { canGoWrong, holds, holdsLater } from './brute-force.js';
import { generate, SECOND, type Shape } from './generate.js';

/** Of each shape. `TIME_PROTOCOLS=1000` gives a longer hunt. */
const PROTOCOLS = Number(process.env.TIME_PROTOCOLS ?? 30);
const REPEATS = 2;

/** The minimal standard generator of Park and Miller. */
function seeded(seed: number) {
  let state = (seed * 7919 + 104_729) % 2_147_483_647;
  return (limit: number) => (state = (state * 48_271) % 2_147_483_647) % limit;
}

/**
 * Nearly every random protocol fails at once. So each is checked again without the constraint that failed, until it
 * passes, which gives verdicts of both kinds that lie close together.
 */
function* verdicts(shape: Shape, waitFree: boolean) {
  for (let seed = 1; seed <= PROTOCOLS; seed++) {
    const global = generate(shape, seeded(seed));
    for (;;) {
      const diagnostics = new Diagnostics();
      verifyTime(global, { waitFree }, diagnostics);
      const found = diagnostics.list();
      const [first] = found;
      if (first?.code !== 'closed-branch') yield { seed, global, found };
      if (!first || first.code === 'limit-exceeded') break;
      const message = global.messages[first.line - 1]!;
      const atSender = first.code === 'closed-branch' || first.message.includes('time to send');
      Object.assign((atSender ? message.senderTiming : message.receiverTiming)!, { allowed: undefined });
    }
  }
}

/** Strict bounds can hide a failure between ticks, and a drift can take more rounds, so a claim gets a closer look. */
function bruteForceFails({ body }: GlobalProtocol, found: Diagnostic[], waitFree: boolean) {
  if (canGoWrong(body, { tick: SECOND / 2, repeats: REPEATS, waitFree })) return true;
  const rounds = found.map(({ message }) => Number(/round (\d+)/.exec(message)?.[1] ?? 0));
  const repeats = Math.max(REPEATS + 1, ...rounds);
  return found.length > 0 && [2, 4, 8].some((parts) => canGoWrong(body, { tick: SECOND / parts, repeats, waitFree }));
}

/** Reads the run of an error as a user would: every step is allowed when it is taken, and the last one never is. */
function expectRunToBeReal({ messages }: GlobalProtocol, run: readonly string[]) {
  const resets = new Map<string, number>();
  const unreceived: number[][] = messages.map(() => []);
  for (const line of run) {
    const [, amount, unit, role, cannot, action, id] = /^at ([\d.]+)(m?s): (\w) (cannot )?(send|receive)s? m(\d+)/.exec(
      line,
    )!;
    const time = Math.round(Number(amount) * (unit === 's' ? SECOND : 1000));
    const message = messages[Number(id) - 1]!;
    const timing = action === 'send' ? message.senderTiming : message.receiverTiming;
    const value = (clock: string) => time - (resets.get(role + clock) ?? 0);
    if (action === 'send') unreceived[message.id - 1]!.push(time);
    else expect(unreceived[message.id - 1]!.shift(), line).toBeLessThanOrEqual(time);
    if (cannot) expect(holdsLater(timing?.allowed, value, SECOND / 100, 3 * SECOND), line).toBe(false);
    else expect(holds(timing?.allowed, value), line).toBe(true);
    for (const clock of timing?.resets ?? []) resets.set(role + clock, time);
  }
}

describe.each([false, true])('with waitFree %s', (waitFree) => {
  test.each(['sequence', 'choice', 'loop', 'par'] as const)('the checker agrees with brute force: %s', (shape) => {
    let failing = 0;
    for (const { seed, global, found } of verdicts(shape, waitFree)) {
      expect(found.length > 0, `seed ${seed}`).toBe(bruteForceFails(global, found, waitFree));
      for (const { code, run } of found) {
        expect(code, `seed ${seed}`).not.toBe('limit-exceeded');
        if (code === 'infeasible-timing') expectRunToBeReal(global, run!);
      }
      if (found.length > 0) failing++;
    }
    expect(failing).toBeGreaterThan(PROTOCOLS / 2);
  });
});

test('with interrupts the checker misses no failure, and seldom sees one too many', () => {
  let alarms = 0;
  let falseAlarms = 0;
  for (const { seed, global, found } of verdicts('interrupt', false)) {
    const fails = bruteForceFails(global, found, false);
    if (found.length === 0) expect(fails, `seed ${seed}`).toBe(false);
    else alarms++;
    if (found.length > 0 && !fails) falseAlarms++;
  }
  expect(falseAlarms / alarms).toBeLessThan(0.02);
});
