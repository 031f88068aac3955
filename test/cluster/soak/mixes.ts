import { isDeepStrictEqual } from 'node:util';
import { listActors, type Cluster, type Store } from '../../../runtime/cluster/index.js';
import { WEB } from '../../runtime/collection/web.js';
import { anomaliesIn, type Recorded } from '../../runtime/transactions/history.js';
import { CELLS, finalsOf, mayEndSo, perform, randomJob, writesOf } from '../../runtime/transactions/mix.js';
import type { Ending, Job } from '../../runtime/transactions/mix.js';
import { below, oneOf } from './chance.js';
import { instruct, type Fleet, type Worker } from './fleet.js';
import type { Report } from './report.js';
import type { Uptime } from './uptime.js';

const [CLIENTS, JOBS] = [3, 8];

/** Runs random transactions and plain calls in rounds, each on new actors, and checks that they are serializable. */
export class Mixes {
  readonly #awaited = new Map<string, (ending: Ending) => void>();
  #rounds = 0;

  constructor(
    readonly desks: readonly Cluster[],
    readonly fleet: Fleet,
    readonly uptime: Uptime,
    readonly report: Report,
  ) {}

  /** Runs one round, or less once `isOver`. It never rejects. */
  async play(isOver: () => boolean) {
    const { uptime, report } = this;
    const [round, transactions] = [this.#rounds++, [] as Recorded[]];
    const client = async (name: number) => {
      for (let count = 0; count < JOBS && !isOver(); count++)
        transactions.push(await this.#run(randomJob(Math.random, round, `t${name}.${count}`)));
    };
    const stop = new AbortController();
    try {
      const shown = this.#watch(round, stop.signal);
      await Promise.all([...Array(CLIENTS).keys()].map(client));
      const reading = finalsOf(oneOf(this.desks), round);
      await uptime.finish(reading, 'the last reads hang');
      const finals = await reading;
      const anomalies = anomaliesIn({ transactions, ...finals });
      if (anomalies.length > 0) throw new Error([...anomalies, JSON.stringify(transactions)].join('\n'));
      // A plain call whose caller was killed may come later yet.
      const final = finals.lists.get('0.x')!;
      await uptime.expect(
        () => isDeepStrictEqual(shown.at(-1)?.slice(0, final.length), final),
        'its watch lags behind',
      );
      if (shown.some((ids) => ids.some((id, at) => id !== shown.at(-1)![at])))
        throw new Error(`Its watch has shown ${JSON.stringify(shown)}`);
    } catch (error) {
      if (uptime.signal.aborted) return;
      report.complain(`Mix ${round}: ${(error as Error).stack}`);
      for (const actor of [0, 1, 2, 3]) report.show(`${CELLS[actor % 2].name}/${round}-${actor}`);
    } finally {
      stop.abort();
    }
  }

  #watch(round: number, signal: AbortSignal) {
    const shown: string[][] = [];
    const follow = async () => {
      for await (const ids of oneOf(this.desks).watch((q) => q.ref(CELLS[0], `${round}-0`).read('x'), { signal }))
        shown.push(ids);
    };
    follow().catch((error: unknown) => this.report.complain(`The watch of mix ${round}: ${String(error)}`));
    return shown;
  }

  async #run(job: Job): Promise<Recorded> {
    const { report } = this;
    const began = performance.now();
    const worker = below(3) ? oneOf(this.fleet.idle) : undefined;
    const work = worker ? this.#delegate(worker, job) : perform(oneOf(this.desks), job);
    await this.uptime.finish(work, `${JSON.stringify(job)} hangs`);
    const ending = await work;
    // The kills may hit one transaction five times, and a deploy closes workers.
    const excuses = ['transaction-lost', ...(worker ? ['closed'] : [])];
    if (ending.status !== 'unknown' && !excuses.includes(ending.error!) && !mayEndSo(job, ending))
      throw new Error(`${JSON.stringify(job)} ended with ${ending.error}`);
    if (job.kind !== 'plain') report.count(`${ending.status}Transactions`);
    return { id: job.id, began, ended: performance.now(), writes: writesOf(job), ...ending };
  }

  async #delegate(worker: Worker, job: Job): Promise<Ending> {
    const name = `${job.round} ${job.id}`;
    const answered = new Promise<Ending>((resolve) => this.#awaited.set(name, resolve));
    instruct(worker, { job });
    const ending = await Promise.race([answered, worker.ended.then(() => undefined)]);
    this.#awaited.delete(name);
    return ending ?? { status: 'unknown', reads: [] };
  }

  /** A worker has run a job. */
  hear({ round, id }: Job, ending: Ending) {
    this.#awaited.get(`${round} ${id}`)?.(ending);
  }

  /** The kills may hit one plain call five times in a row, here or in a web. */
  async resumeParked(store: Store) {
    const [desk] = this.desks;
    for (const type of [...CELLS, ...WEB]) {
      for (const { key } of await listActors(store, { type: type.name, status: 'parked' }).catch(() => []))
        if (await desk.resume(desk.ref(type, key))) this.report.count('callsParkedForDeaths');
    }
  }
}
