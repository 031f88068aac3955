import assert from 'node:assert/strict';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../../../runtime/cluster/index.js';
import { protocolOf } from '../../support/compile.js';
import { Errands } from './actors/errands.js';
import { Outages } from './actors/outages.js';
import { PURCHASE, purseType } from './actors/purse.js';
import { Rounds } from './actors/rounds.js';
import { StoredPurses } from './actors/stored.js';
import { sourceOf } from './bank.js';
import { Books } from './books.js';
import { below } from './chance.js';
import { Customers } from './customers.js';
import { Deploys } from './deploys.js';
import { Faults, type Plan } from './faults.js';
import { Fleet, instruct } from './fleet.js';
import { linesTo, type Lines } from './lines.js';
import { joinAt, LEASE, storeAt } from './member.js';
import { Mixes } from './mixes.js';
import { Operator } from './operator.js';
import { Report } from './report.js';
import { Site, type SetUp } from './site.js';
import { until } from './until.js';
import { Uptime } from './uptime.js';
import { Webs } from './webs.js';
import { installWitness, trespassesAt } from './witness.js';

const WORKERS = 4;
const DESKS = 2;
/** So many sessions of each kind run at once. */
const CUSTOMERS = 6;
/** So many rounds of errands for actors run at once, and as many of transactions. */
const ROUNDS = 3;
const TIME_TO_EXPIRE = 20_000;

export interface SoakOptions extends Plan {
  readonly setUp: SetUp;
  /** Then all but one in four of the workers speculate, and one of the two desks. */
  readonly speculate: boolean;
  /** So many webs of unnamed actors are at work at once. */
  readonly webs: number;
  /** Milliseconds. It has to outlast any fault that keeps a customer from learning how a session ended. */
  readonly keep: number;
  /** Is given the counts now and then, and each problem as it is found. */
  readonly log: (text: string) => void;
  /** Ends the soak early. */
  readonly signal?: AbortSignal;
}

/** Runs sessions, actors and transactions until each fault has been done as often as planned. Throws if anything is amiss. */
export async function soak(options: SoakOptions) {
  const run = new Soak(options);
  const progress = setInterval(() => options.log(JSON.stringify(run.report.counts)), 15_000);
  try {
    await run.setUp();
    await run.runFaults();
    await run.check();
    return { counts: run.report.counts, outages: run.outages.summary };
  } finally {
    clearInterval(progress);
    options.log(JSON.stringify(run.report.counts));
    await run.tearDown();
  }
}

class Soak {
  readonly site = new Site();
  readonly report = new Report(
    (id) => this.site.evidenceOn(id),
    (text) => this.options.log(text),
  );
  readonly books = new Books((problem) => this.report.complain(problem));
  /** The members of the cluster in this process, which start the sessions, and their connections. */
  readonly desks: Cluster[] = [];
  readonly lines: Lines[] = [];
  readonly #over = new AbortController();
  #fleet: Fleet | undefined;
  #faults!: Faults;
  #rounds!: Rounds;
  #mixes!: Mixes;
  #webs!: Webs;
  outages!: Outages;
  #tasks: Promise<unknown>[] = [];

  constructor(readonly options: SoakOptions) {
    setMaxListeners(0, this.#over.signal);
    options.signal?.addEventListener('abort', () => this.#over.abort(options.signal!.reason));
  }

  async setUp() {
    const { site, report, desks, options } = this;
    const { keep, speculate } = options;
    await site.open(options.setUp, options.restarts > 0);
    while (desks.length < DESKS) {
      const lines = await linesTo(site.place);
      this.lines.push(lines);
      const onIncident = report.hear.bind(report);
      desks.push(
        await joinAt(lines.place, (queue) => site.queues.add(queue), {
          lease: 3 * LEASE,
          keep,
          onIncident,
          speculate: speculate && desks.length === 0,
        }),
      );
    }
    const [Transfer, StandingOrder] = [protocolOf(sourceOf('Transfer')), protocolOf(sourceOf('StandingOrder'))];
    const Purchase = protocolOf(PURCHASE);
    const fleet = (this.#fleet = new Fleet(
      { Transfer, StandingOrder, Purchase, place: site.place, keep, speculate },
      WORKERS,
    ));
    const operator = new Operator(storeAt(site.place), desks[0]!, report);
    const uptime = new Uptime(this.#over.signal);
    const deploys = new Deploys(fleet, operator, uptime);
    const Purse = purseType(Purchase, () => assert.fail('a desk hosts no actor'));
    const [callers, stored] = [desks.map((desk) => new Errands(desk, Purse, Purchase)), new StoredPurses(site)];
    this.#rounds = new Rounds(callers, fleet, stored, uptime, report);
    this.#mixes = new Mixes(desks, fleet, uptime, report);
    this.#webs = new Webs(desks, fleet, uptime, report);
    this.outages = new Outages(callers, stored, uptime, (problem) => report.complain(problem));
    const customers = new Customers(desks, fleet, this.books, report);
    this.#faults = new Faults(options, customers, deploys, this.outages, uptime, report);
    await installWitness(site);
    this.#listenTo(fleet);
    await fleet.start();
  }

  #listenTo(fleet: Fleet) {
    const { report } = this;
    fleet.on('problem', (problem) => report.complain(problem));
    fleet.on('news', (news, worker) => {
      if ('booking' in news) instruct(worker, { ticket: news.ticket, answer: this.books.book(news.booking) });
      else if ('charge' in news)
        instruct(worker, { ticket: news.ticket, answer: this.#rounds.till.charge(news.charge) });
      else if ('errand' in news) this.#rounds.hear(news.errand, news.ending);
      else if ('job' in news) this.#mixes.hear(news.job, news.ending);
      else if ('queue' in news) this.site.queues.add(news.queue);
      else if ('incident' in news) report.hear(news.incident);
      else if ('cannotJoin' in news && this.site.servers.length === 0) report.complain(news.cannotJoin);
      else if ('seen' in news && news.seen === 'unload') report.count('unloads');
      else if ('seen' in news && news.seen === 'lost work') report.count('rollbacksOfLostWork');
      else if ('seen' in news && news.seen === 'cascade') report.count('rollbacksOfActors');
      else if ('seen' in news && news.seen === 'refusal') report.count('writesRefused');
      else if ('seen' in news && below(40) === 0 && this.#faults.strike(worker)) report.count('duringTakeover');
    });
  }

  async runFaults() {
    const [faults, { signal }] = [this.#faults, this.#over];
    const { customers, deploys } = faults;
    let [areFaultsDone, isWorkDone] = [false, false];
    const repeat = async (isDone: () => boolean, task: () => Promise<unknown>) => {
      while (!isDone() && !signal.aborted) await task();
    };
    const watch = (task: () => Promise<unknown>) =>
      repeat(
        () => isWorkDone,
        () => task().then(() => sleep(LEASE)),
      );

    const sessions = (['transfer', 'standing'] as const).flatMap((kind) =>
      Array.from({ length: CUSTOMERS }, () =>
        repeat(
          () => areFaultsDone,
          () => customers.serve(kind, faults.uptime),
        ),
      ),
    );
    const isOver = () => areFaultsDone || signal.aborted;
    const rounds = Array.from({ length: ROUNDS }, () => repeat(isOver, () => this.#rounds.play(isOver)));
    const mixes = Array.from({ length: ROUNDS }, () => repeat(isOver, () => this.#mixes.play(isOver)));
    const webs = Array.from({ length: this.options.webs }, () => repeat(isOver, () => this.#webs.play(isOver)));
    const deployed = faults.deploy();
    const planned = [deployed, faults.strikeWorkers(this.lines), faults.restartServers(this.site.servers)];
    this.#tasks = planned;
    await Promise.all([
      Promise.all(planned).then(() => (areFaultsDone = true)),
      Promise.all([...sessions, ...rounds, ...mixes, ...webs]).then(() => (isWorkDone = true)),
      deployed.then(() => watch(() => deploys.serveOldVersions())),
      watch(() => deploys.operator.resumeParked()),
      watch(() => this.#rounds.resumeParked()),
      watch(() => this.#mixes.resumeParked(deploys.operator.store)),
    ]).catch(async (error: unknown) => {
      if (!signal.aborted) await deploys.operator.showOldest();
      throw error;
    });
    signal.throwIfAborted();
  }

  async check() {
    const { report, site, options } = this;
    const { customers, deploys } = this.#faults;
    await this.#webs.audit();
    // This is also the time in which the last who were killed are noticed.
    const isAtRest = async () =>
      (await deploys.operator.isStoreEmpty()) && (await this.#rounds.stored.areAtRest()) && !(await site.hasUnnamed());
    await until(isAtRest, options.keep + TIME_TO_EXPIRE, this.#over.signal);
    await deploys.fleet.close();
    await Promise.all(this.desks.map((desk) => desk.close()));
    customers.audit();
    await this.#rounds.audit();
    assert.deepEqual(await trespassesAt(site), [], 'a process wrote after it was fenced off');
    const { queues = [], ...left } = await site.leftovers();
    assert.deepEqual({ problems: report.problems, left }, { problems: [], left: {} });
    // A queue is left to its expiry if its process is given up while it joins, or the last ones run out of time as they close.
    assert.ok(queues.length <= 1 + options.kills / 50, `queues are left: ${queues.join(', ')}`);
    const callers = await site.select('units', `WHERE kind = 'caller'`);
    // A worker that is still getting over a pause or a cut may run out of time as it closes.
    const excused = options.kills + WORKERS * options.killsOfAll + options.pauses + options.cuts;
    assert.ok(callers.length <= excused, 'a caller that closed has left its unit');
  }

  async tearDown() {
    this.#over.abort();
    try {
      await Promise.all([this.#fleet?.destroy(), this.report.flush()]);
      // A server must not be in the middle of a restart when it is removed.
      await Promise.allSettled(this.#tasks);
      await Promise.all(this.desks.map((desk) => desk.close()));
      await Promise.all(this.lines.map((lines) => lines.close()));
    } finally {
      await this.site.remove();
    }
  }
}
