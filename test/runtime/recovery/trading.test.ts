import { expect, test } from 'vitest';
import { compileFile } from '../../../compiler/index.js';
import { rowOf } from '../../../monitor/recovery/table.js';
import type { Endpoint, RoleFunction, Strategy } from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';

const N = 5;
const Trading = compileFile('protocols/Trading.scr', { params: { N } }).protocols['Trading']!;
const everyone = Trading.roles.map(({ name }) => name);

/** Runs the negotiation with one crash, and gives the roles whose code ran twice. */
async function negotiate(crashAt: string, recovery: Strategy = 'protocol') {
  const { system, run, events } = createSimulator({ seed: 1, recovery });
  const runs = new Map<string, number>();
  let crashed = false;
  const reach = (point: string) => {
    if (point !== crashAt || crashed) return;
    crashed = true;
    throw new Error(point);
  };
  const counted =
    (code: RoleFunction): RoleFunction =>
    (me) => (runs.set(me.role, (runs.get(me.role) ?? 0) + 1), code(me));
  const price = async (me: Endpoint, from?: string) => (await me.receive(from)).payload[0] as number;

  const member = (team: string, leader: string, markup: number) => async (me: Endpoint) => {
    const quote = markup + (me.index === 1 ? 0 : await price(me));
    reach(`${me.role} before its quote`);
    await me.send(me.index === N ? leader : `${team}[${me.index! + 1}]`, 'quote', quote);
  };
  const leader = async (me: Endpoint) => {
    await me.send('E', 'offer', await price(me));
    return (await me.receive()).label;
  };
  const trader = async (me: Endpoint) => {
    const first = await price(me, 'C');
    reach('E after the first offer');
    const second = await price(me, 'D');
    await me.send('C', first < second ? 'accept' : 'reject');
    await me.send('D', first < second ? 'reject' : 'accept');
    reach('E after its last send');
    return Math.min(first, second);
  };

  const cast = { A: member('A', 'C', 2), B: member('B', 'D', 3), C: leader, D: leader, E: trader };
  const counting = Object.fromEntries(Object.entries(cast).map(([role, code]) => [role, counted(code)]));
  expect(await run(system.start(Trading, counting))).toMatchObject({ C: 'accept', D: 'reject', E: 2 * N });
  expect([crashed, Math.max(...runs.values())]).toEqual([true, 2]);
  const sends = events.filter(({ type }) => type === 'send').length;
  return { again: everyone.filter((role) => runs.get(role) === 2), resent: sends - (2 * N + 4) };
}

const rolesInRow = (role: string, at: number) => [...rowOf(Trading, { role, at }).resets.keys()];

// The three scenarios of Table 1 in "Let It Recover", by Neykova and Yoshida.

test('scenario 1: A[3] fails before it sends, and only A[1] to A[3] run again', async () => {
  expect((await negotiate('A[3] before its quote')).again).toEqual(['A[1]', 'A[2]', 'A[3]']);
  expect(rolesInRow('A[3]', 3)).toEqual(['A[1]', 'A[2]', 'A[3]']);
});

test("scenario 2: E fails after C's offer, which affects everyone if D's offer is lost with the mailbox", async () => {
  expect(rolesInRow('E', 2 * N + 1)).toEqual(everyone);
  // In one process the mailbox outlives the crash, so D's team is spared.
  const teamA = everyone.filter((role) => role.startsWith('A'));
  expect((await negotiate('E after the first offer')).again).toEqual([...teamA, 'C', 'E']);
});

test('scenario 3: E fails after its last send, and no other role runs again', async () => {
  expect(await negotiate('E after its last send')).toEqual({ again: ['E'], resent: 0 });
});

test('the other strategies run everyone again, or the failed role alone', async () => {
  expect((await negotiate('E after its last send', 'all')).again).toEqual(everyone);
  expect(await negotiate('A[3] before its quote', 'retry')).toEqual({ again: ['A[3]'], resent: 0 });
});
