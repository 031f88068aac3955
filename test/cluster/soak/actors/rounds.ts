import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { below, oneOf } from '../chance.js';
import { instruct, type Fleet, type Worker } from '../fleet.js';
import { LEASE } from '../member.js';
import type { Report } from '../report.js';
import type { Uptime } from '../uptime.js';
import type { Errands } from './errands.js';
import { judge, type Findings, type Round } from './oracle.js';
import type { StoredPurses } from './stored.js';
import { KINDS, OPENING_BALANCE, type Ending, type Errand, type PurseState } from './terms.js';
import { Till } from './till.js';

const PURSES = 4;
/** So many errands of a round run at once. */
const CALLERS = 3;
/** For each caller, before the rest and again after it. */
const ERRANDS = 6;

/** Runs errands in rounds. Each round has new purses, so that no state grows with the length of the soak. */
export class Rounds {
  readonly till = new Till((problem) => this.report.complain(problem));
  readonly #rounds: Round[] = [];
  readonly #awaited = new Map<string, (ending: Ending) => void>();
  readonly #misfits = new Set<string>();
  #serial = 0;

  constructor(
    readonly desks: readonly Errands[],
    readonly fleet: Fleet,
    readonly stored: StoredPurses,
    readonly uptime: Uptime,
    readonly report: Report,
  ) {}

  /** Runs one round, or less once `isOver`. It never rejects. */
  async play(isOver: () => boolean) {
    const number = this.#rounds.length;
    const purses = Array.from({ length: PURSES }, (_, index) => `${number}-${index}`);
    const round: Round = { purses, hasCycles: number % 2 === 0, endings: new Map() };
    this.#rounds.push(round);
    const call = async () => {
      for (let count = 0; count < ERRANDS && !isOver(); count++) await this.#run(round);
    };
    const work = () => Promise.all(Array.from({ length: CALLERS }, call));
    try {
      await work();
      await this.#rest(round);
      await work();
      await this.#settle(round);
    } catch (error) {
      if (this.uptime.signal.aborted) return;
      this.report.complain(`Round ${number}: ${(error as Error).stack}`);
      for (const purse of purses) this.report.show(`Purse/${purse}`);
    }
  }

  async #run(round: Round) {
    const { report } = this;
    const purses = [...round.purses];
    const drawn = [0, 1, 2].map(() => purses.splice(below(purses.length), 1)[0]!);
    const [from, to, third] = (round.hasCycles ? drawn : drawn.sort()) as [string, string, string];
    const [id, kind] = [`errand-${++this.#serial}`, KINDS[this.#serial % KINDS.length]!];
    const errand: Errand = { id, kind, from, to, third, amount: 1 + below(80), delay: below(2 * LEASE) };

    // A session's client would die with its worker.
    const worker = kind !== 'purchase' && below(2) ? oneOf(this.fleet.idle) : undefined;
    const work = worker ? this.#delegate(worker, errand) : oneOf(this.desks).run(errand);
    await this.uptime.finish(work, `${JSON.stringify(errand)} hangs`);
    const ending = await work;
    round.endings.set(errand, ending);
    report.count('errands');
    if (['unknown', 'deadlock'].includes(ending.how)) report.count(`${ending.how}Errands`);
    if (worker && ending.host === worker.child.pid) report.count('errandsAtHost');
    await sleep(below(100));
  }

  async #delegate(worker: Worker, errand: Errand) {
    const answered = new Promise<Ending>((resolve) => this.#awaited.set(errand.id, resolve));
    instruct(worker, { errand });
    const ending = await Promise.race([answered, worker.ended.then(() => undefined)]);
    this.#awaited.delete(errand.id);
    return !ending || (ending.how === 'closed' && !worker.idle) ? { how: 'unknown' } : ending;
  }

  /** A worker has run an errand. */
  hear(id: string, ending: Ending) {
    this.#awaited.get(id)?.(ending);
  }

  /** Lets the purses leave memory. */
  async #rest({ endings }: Round) {
    await sleep(LEASE / 2);
    const hosts = await this.stored.hosts();
    const used = new Set([...endings].flatMap(([{ from }, { steps }]) => (steps ? from : [])));
    for (const purse of used) if (hosts && !hosts.has(purse)) this.report.count('actorUnloads');
  }

  /** Waits for the tells and reminders. It asks seldom, so that a reminder has to wake its purse by itself. */
  async #settle(round: Round) {
    let findings: Findings | undefined;
    const isSettled = async () => {
      if (findings) await sleep(LEASE);
      const read = async (key: string) => [key, await oneOf(this.desks).purse(key).state()] as const;
      findings = judge(round, new Map(await Promise.all(round.purses.map(read))), this.till);
      return findings.wrong.length > 0 || findings.missing.length === 0;
    };
    await this.uptime.finish(this.uptime.expect(isSettled, 'it does not settle'), 'a query hangs').catch((error) => {
      throw new Error([String(error), ...(findings?.missing ?? [])].join('\n'));
    });
    if (findings!.wrong.length > 0) throw new Error(findings!.wrong.join('\n'));
  }

  /** The kills may hit one call five times in a row. Nothing else is a reason to park it. */
  async resumeParked() {
    const desk = this.desks[0]!;
    for (const { key, reason, message } of await this.stored.parked()) {
      if (reason === 'kills-process') {
        if (await desk.cluster.resume(desk.purse(key))) this.report.count('callsParkedForDeaths');
      } else if (!this.#misfits.has(key)) {
        this.#misfits.add(key);
        this.report.complain(`A call to ${key} is parked for ${reason}: ${message}`, `Purse/${key}`);
      }
    }
  }

  /** For when every process has left. It judges all rounds again, as a step may have been repeated or lost since. */
  async audit() {
    const stored = await this.stored.states();
    const untouched: PurseState = { balance: OPENING_BALANCE, marks: [] };
    const findings = this.#rounds.flatMap((round) => {
      const states = new Map(round.purses.map((key) => [key, stored.get(key) ?? untouched]));
      const { wrong, missing } = judge(round, states, this.till);
      return [...wrong, ...missing];
    });
    assert.deepEqual(findings, [], 'the stored actors differ from what their callers were told');
  }
}
