import { oneOf } from '../chance.js';
import type { Worker } from '../fleet.js';
import { nameOf } from '../member.js';
import type { Uptime } from '../uptime.js';
import type { Errands } from './errands.js';
import type { StoredPurses } from './stored.js';

type Occasion = 'one kill, alone' | 'one kill, among other faults' | 'kill of all';
type Row = Occasion | 'kill of all, until a worker has joined';

/** Measures the time from a kill to the answer of each actor that the process hosted, to a query made at once. */
export class Outages {
  readonly #samples = new Map<Row, number[]>();
  readonly #underWay = new Set<Promise<unknown>>();

  constructor(
    readonly desks: readonly Errands[],
    readonly stored: StoredPurses,
    readonly uptime: Uptime,
    readonly complain: (problem: string) => void,
  ) {}

  /** A dead process is their host in the store until its lease has run out. */
  async hostedBy(workers: readonly Worker[]) {
    const names = workers.map(({ child }) => `${nameOf(child.pid!)}-`);
    const hosts = [...((await this.stored.hosts()) ?? [])];
    return hosts.flatMap(([key, host]) => (names.some((name) => host.startsWith(name)) ? key : []));
  }

  /** For workers that have been killed this moment. */
  measure(occasion: Occasion, workers: readonly Worker[], restarted?: Promise<unknown>) {
    const { uptime } = this;
    const killed = uptime.now();
    const note = (row: Row) => this.#samplesOf(row).push(uptime.now() - killed);
    const ask = async (key: string) => {
      await uptime.finish(oneOf(this.desks).purse(key).look(''), `Purse/${key} does not answer after a kill`);
      note(occasion);
    };
    const work = Promise.all([
      this.hostedBy(workers).then((keys) => Promise.all(keys.map(ask))),
      restarted?.then(() => note('kill of all, until a worker has joined')),
    ])
      .catch((error: unknown) => uptime.signal.aborted || this.complain(String(error)))
      .finally(() => this.#underWay.delete(work));
    this.#underWay.add(work);
  }

  #samplesOf(row: Row) {
    return this.#samples.get(row) ?? this.#samples.set(row, []).get(row)!;
  }

  /** Resolves when every actor that has lost its host so far has answered. */
  async ended() {
    await Promise.all(this.#underWay);
  }

  /** In milliseconds. */
  get summary() {
    const rows = [...this.#samples].sort().map(([row, samples]) => {
      const sorted = samples.map(Math.round).sort((a, b) => a - b);
      const mean = Math.round(sorted.reduce((a, b) => a + b) / sorted.length);
      return [
        row,
        { samples: sorted.length, mean, median: sorted[sorted.length >> 1]!, worst: sorted.at(-1)! },
      ] as const;
    });
    return Object.fromEntries(rows);
  }
}
