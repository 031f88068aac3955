import { setTimeout as sleep } from 'node:timers/promises';
import type { Outages } from './actors/outages.js';
import { below, oneOf } from './chance.js';
import type { Customers } from './customers.js';
import type { Deploys } from './deploys.js';
import type { Worker } from './fleet.js';
import type { Lines } from './lines.js';
import { LEASE } from './member.js';
import type { Report } from './report.js';
import type { Server } from './servers/server.js';
import type { Uptime } from './uptime.js';

/** How often each fault is done. */
export interface Plan {
  readonly kills: number;
  /** Each kills every worker at once. They come on top of `kills`. */
  readonly killsOfAll: number;
  readonly pauses: number;
  readonly cuts: number;
  /** They take turns: a new version, all workers down at once, and the same code again. */
  readonly deploys: number;
  /** Milliseconds for which all workers are down the first time. Later it is a few leases at most. */
  readonly outage: number;
  /** For each server, this many clean restarts and as many kills. Unless it is 0, the soak starts its own servers. */
  readonly restarts: number;
}

/** One kill in so many is done while no other fault is, to measure the outage that it causes by itself. */
const KILLS_FOR_ONE_ALONE = 20;

const STRIKES = {
  kills: async ({ child }: Worker) => void child.kill('SIGKILL'),
  /** The first always outlasts the lease. */
  async pauses({ child }: Worker, isFirst: boolean) {
    child.kill('SIGSTOP');
    await sleep(isFirst ? 2.5 * LEASE : below(2.5 * LEASE));
    child.kill('SIGCONT');
  },
  cuts: ({ lines }: Worker) => lines.cut(),
};
type Strike = keyof typeof STRIKES;

/** Does the faults of a plan. Those of the workers, the deploys and those of the servers overlap. */
export class Faults {
  readonly #underWay = new Set<Promise<void>>();
  /** A kill is to have the workers to itself. */
  #isCalm = false;

  constructor(
    readonly plan: Plan,
    readonly customers: Customers,
    readonly deploys: Deploys,
    readonly outages: Outages,
    readonly uptime: Uptime,
    readonly report: Report,
  ) {}

  get #strikesLeft() {
    const kinds = Object.keys(STRIKES) as Strike[];
    return kinds.flatMap((kind) => Array<Strike>(this.plan[kind] - this.report.countOf(kind)).fill(kind));
  }

  /** Says whether it has begun a fault. */
  strike(worker: Worker) {
    const kind = oneOf(this.#strikesLeft);
    if (!kind || !worker.idle || this.#isCalm || this.uptime.isBehind) return false;
    worker.idle = false;
    this.report.count(kind);
    const fault = STRIKES[kind](worker, this.report.countOf(kind) === 1).then(() => {
      worker.idle = kind !== 'kills';
      this.#underWay.delete(fault);
    });
    this.#underWay.add(fault);
    if (kind === 'kills') this.outages.measure('one kill, among other faults', [worker]);
    return true;
  }

  /** Lets the cluster recover, kills one worker or all, and does no other fault to them until their actors answer. */
  async #killInCalm(kind: 'kills' | 'killsOfAll') {
    const { outages, uptime, report } = this;
    const { fleet } = this.deploys;
    this.#isCalm = true;
    await outages.ended();
    let victims: Worker[] = [];
    const isWhole = () => fleet.idle.length === fleet.posts.length;
    await uptime.expect(async () => {
      victims = kind === 'kills' ? [oneOf(fleet.idle)] : fleet.idle;
      return isWhole() && (await outages.hostedBy(victims)).length > 0 && isWhole();
    }, 'the workers do not all come back and host actors');
    for (const victim of victims) {
      victim.idle = false;
      victim.child.kill('SIGKILL');
    }
    report.count(kind);
    if (kind === 'kills') {
      report.count('killsAlone');
      outages.measure('one kill, alone', victims);
    } else {
      const restarted = uptime.expect(() => fleet.idle.length > 0, 'no worker joins');
      outages.measure('kill of all', victims, restarted);
    }
    await outages.ended();
    this.#isCalm = false;
  }

  /** These are spread over the run. */
  get #dueInCalm() {
    const { plan, report } = this;
    const kills = report.countOf('kills');
    if (kills < plan.kills && kills >= KILLS_FOR_ONE_ALONE * (report.countOf('killsAlone') + 0.5)) return 'kills';
    const next = report.countOf('killsOfAll') + 1;
    return next <= plan.killsOfAll && kills * (plan.killsOfAll + 1) >= next * plan.kills ? 'killsOfAll' : undefined;
  }

  /** Faults that come faster than sessions and errands end would test nothing. */
  async #letWorkEnd(count: number) {
    const wanted = this.customers.served + count;
    const errands = this.report.countOf('errands');
    await this.uptime.expect(() => this.customers.served >= wanted, 'no session ends any more');
    await this.uptime.expect(() => this.report.countOf('errands') > errands, 'no errand ends any more');
  }

  async strikeWorkers(desks: readonly Lines[]) {
    const { fleet } = this.deploys;
    while (this.#strikesLeft.length > 0 || this.#dueInCalm) {
      await Promise.all([this.#letWorkEnd(1), sleep(100 + below(300))]);
      if (this.uptime.isBehind) continue;
      const due = this.#dueInCalm;
      if (due) await this.#killInCalm(due);
      else if (fleet.idle.length >= 2) this.strike(oneOf(fleet.idle));
      if (this.plan.cuts === 0 || below(25) > 0) continue;
      this.report.count('cutsOfStarters');
      await oneOf(desks).cut();
    }
    await Promise.all([...this.#underWay, this.outages.ended()]);
  }

  async deploy() {
    const { plan, deploys, report, customers } = this;
    const strikes = this.#strikesLeft.length;
    for (let done = 0; done < plan.deploys; done++) {
      await this.#letWorkEnd(4);
      // This spreads them over the run.
      while (this.#strikesLeft.length > strikes * (1 - done / plan.deploys)) {
        await deploys.serveOldVersions();
        await sleep(LEASE, undefined, { signal: this.uptime.signal });
      }
      const kind = (['upgrades', 'outages', 'rolls'] as const)[done % 3]!;
      if (kind === 'upgrades') await deploys.upgrade();
      else if (kind === 'rolls') await deploys.roll();
      else await deploys.blackOut(done === 1 ? plan.outage : below(3 * LEASE));
      await this.uptime.expect(() => customers.newestVersion === deploys.version, 'no session gets the new version');
      report.count(kind);
    }
  }

  async restartServers(servers: readonly Server[]) {
    for (let round = 0; round < this.plan.restarts; round++) {
      for (const server of servers) {
        for (const how of ['stop', 'kill'] as const) {
          await this.#letWorkEnd(15);
          await this.uptime.excluding(async () => {
            await server.end(how);
            await sleep(below(2) * below(3 * LEASE));
            await server.start();
          });
          this.report.count(`${server.name}${how === 'stop' ? 'Restarts' : 'Kills'}`);
        }
      }
    }
    if (servers.length > 0) await this.#letWorkEnd(15);
  }
}
