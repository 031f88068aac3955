import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../../../runtime/cluster/index.js';
import { Web } from '../../runtime/collection/web.js';
import { oneOf } from './chance.js';
import type { Fleet } from './fleet.js';
import { nameOf } from './member.js';
import type { Report } from './report.js';
import type { Uptime } from './uptime.js';

const [CLIENTS, STEPS] = [2, 10];
/** A reminder may set another, and each is due within so many milliseconds. */
const [HOPS, LONGEST_HOP] = [4, 25];

/** Spawns, passes, drops and moves unnamed actors in rounds, and checks that just the unreachable ones are collected. */
export class Webs {
  readonly #all: Web[] = [];

  constructor(
    readonly desks: readonly Cluster[],
    readonly fleet: Fleet,
    readonly uptime: Uptime,
    readonly report: Report,
  ) {}

  /** Runs one round, or less once `isOver`. It never rejects. */
  async play(isOver: () => boolean) {
    const { uptime, report } = this;
    const desk = oneOf(this.desks);
    const move = async (knot) => {
      const pid = oneOf(this.fleet.idle)?.child.pid;
      if (pid === undefined) return;
      await desk.move(knot, nameOf(pid)).then(
        () => report.count('moves'),
        (error) => assert.equal(error.code, 'unknown-process', error),
      );
    };
    const web = new Web(desk, `web${this.#all.length}`, Math.random, [move]);
    this.#all.push(web);
    const client = async () => {
      for (let step = 0; step < STEPS && !isOver(); step++) await uptime.finish(web.step(), 'a step hangs');
    };
    await Promise.all(Array.from({ length: CLIENTS }, client)).catch(
      (error: Error) => uptime.signal.aborted || report.complain(`${web.name}: ${error.stack}`),
    );
  }

  /** Once all other work is over. The second time, the roots and the outside have let go of everything. */
  async audit() {
    const { uptime, report } = this;
    for (let hop = 0; hop < HOPS; hop++)
      await uptime.finish(this.desks[0]!.idle(), 'the cluster is never idle').then(() => sleep(LONGEST_HOP));
    await this.#compare(2);
    await Promise.all(this.#all.map((web) => web.clear()));
    report.counts['collectedActors'] = await this.#compare(0);
  }

  /** Gives how many actors have been collected. What a killed worker held goes only after some leases. */
  async #compare(kept: number) {
    const reachable = await Promise.all(this.#all.map((web) => web.reachable(kept)));
    let verdicts: Awaited<ReturnType<Web['audit']>>[] = [];
    const allOf = (list: 'wrong' | 'pending') => verdicts.flatMap((verdict) => verdict[list]);
    const isSettled = async () => {
      await this.desks[0]!.collect();
      verdicts = await Promise.all(this.#all.map((web, at) => web.audit(reachable[at]!)));
      return allOf('wrong').length > 0 || allOf('pending').length === 0;
    };
    await this.uptime.expect(isSettled, 'garbage is left').catch((error: Error) => {
      for (const actor of allOf('pending').slice(0, 5)) this.report.complain(`${error.message}: ${actor}`, actor);
    });
    for (const problem of allOf('wrong')) this.report.complain(problem);
    return verdicts.reduce((sum, { ended }) => sum + ended, 0);
  }
}
