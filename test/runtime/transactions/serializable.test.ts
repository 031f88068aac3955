import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LockSet, type Claim } from '../../../runtime/actors/transactions/claims.js';
import type { System } from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { SCALE } from '../../support/scale.js';
import { inMemory, network } from '../cluster/support.js';
import { anomaliesIn, type Recorded } from './history.js';
import { CELLS, finalsOf, mayEndSo, perform, randomJob, writesOf } from './mix.js';

const seeds = (count: number) => [...Array(count * SCALE).keys()];

/** Gives what is wrong with the history of some clients that each run so many jobs. */
async function mixOn(systems: System[], random: () => number, round: number, jobs: number, mayRepeat: boolean) {
  const [transactions, problems] = [[] as Recorded[], [] as string[]];
  let time = 0;
  async function client(system: System, name: number) {
    for (let count = 0; count < jobs; count++) {
      const job = randomJob(random, round, `t${name}.${count}`);
      let runs = 0;
      const began = time++;
      const ending = await perform(system, job, () => void runs++);
      transactions.push({ id: job.id, began, ended: time++, writes: writesOf(job), ...ending });
      if (!mayEndSo(job, ending)) problems.push(`${JSON.stringify(job)} ended with ${ending.error}`);
      if (job.kind === 'declared' && runs > 1 && !mayRepeat) problems.push(`${job.id} is declared, and ran again`);
    }
  }
  await Promise.all(systems.map(client));
  return [...problems, ...anomaliesIn({ transactions, ...(await finalsOf(systems[0], round)) })];
}

function simulated(seed: number, crash: number) {
  const { system, random, run } = createSimulator({ seed, actors: CELLS, faults: { crash, limit: 20 } });
  return run(mixOn(Array(5).fill(system), random, seed, 6, crash > 0));
}

test.each([0, 0.1])(
  'random mixes in the simulator are serializable, with a chance of %d for crashes',
  async (crash) => {
    for (const seed of seeds(60)) expect(await simulated(seed, crash), `seed ${seed}`).toEqual([]);
  },
);

test.each([false, true])(
  'local, global and undeclared transactions are serializable across processes (pauses: %s)',
  async (pauses) => {
    for (const seed of seeds(3)) {
      const { random } = createSimulator({ seed });
      const { node } = network(inMemory, { lease: pauses ? 100 : 10_000, idleAfter: 0 });
      const hosting = [CELLS, CELLS, [CELLS[0]], []];
      const nodes = await Promise.all(hosting.map((actors, index) => node(`node${index}`, { actors })));
      let isOver = false;
      const mixed = mixOn([...nodes, ...nodes], random, seed, 10, pauses).finally(() => (isOver = true));
      const sleep = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));
      for (let count = 0; pauses && count < 4 && !isOver; count++) {
        const victim = nodes[Math.floor(random() * nodes.length)];
        await sleep(random() * 30);
        victim.pause();
        await sleep(random() * 250);
        victim.unpause();
      }
      expect(await mixed, `seed ${seed}`).toEqual([]);
      await Promise.all(nodes.map((one) => one.close()));
    }
  },
);

describe('the checker', () => {
  test.each<[string, (claim: Claim) => Claim, RegExp]>([
    ['no lock on what is read', (claim) => ({ ...claim, reads: [] }), /cycle.*rw \d\.(state|x|y)/],
    ['no lock on ranges', (claim) => ({ ...claim, ranges: [] }), /cycle.*rw \d\.(red|blue)/],
    ['no lock at all', () => ({}), /is committed, and has made/],
  ])('catches an engine with %s', async (_, weaken, anomaly) => {
    const { add } = LockSet.prototype;
    const spy = vi.spyOn(LockSet.prototype, 'add').mockImplementation(function (this: LockSet, claim) {
      return add.call(this, weaken(claim));
    });
    onTestFinished(() => spy.mockRestore());
    let found: string[] = [];
    for (let seed = 0; seed < 60 && !anomaly.test(found.join('\n')); seed++) found = await simulated(seed, 0);
    expect(found.join('\n')).toMatch(anomaly);
  });

  const one = (id: string, rest: Partial<Recorded>): Recorded => ({
    id,
    status: 'committed',
    began: 0,
    ended: 9,
    writes: [],
    reads: [],
    ...rest,
  });

  test.each<[string, Recorded[], Record<string, string[]>, RegExp]>([
    [
      'write skew',
      [one('a', { writes: ['x'], reads: [['y', []]] }), one('b', { writes: ['y'], reads: [['x', []]] })],
      { x: ['a'], y: ['b'] },
      /cycle: a \(rw y\) b \(rw x\) a/,
    ],
    [
      'a stale read',
      [one('a', { writes: ['x'], ended: 1 }), one('b', { began: 2, reads: [['x', []]] })],
      { x: ['a'] },
      /cycle: a \(time\) b/,
    ],
    [
      'a read of what was aborted',
      [one('a', { status: 'failed', writes: ['x'] }), one('b', { reads: [['x', ['a']]] })],
      { x: [] },
      /b has read \[a\]/,
    ],
    ['half a commit', [one('a', { status: 'unknown', writes: ['x', 'y'] })], { x: ['a'], y: [] }, /1 of 2 writes/],
    ['a commit made twice', [one('a', { writes: ['x'] })], { x: ['a', 'a'] }, /twice/],
  ])('catches %s', (_, transactions, lists, anomaly) => {
    expect(anomaliesIn({ transactions, lists: new Map(Object.entries(lists)), groups: new Map() }).join()).toMatch(
      anomaly,
    );
  });
});
