import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Accepted, Cluster } from '../../../runtime/cluster/index.js';
import { SessionError, type Session } from '../../../runtime/index.js';
import { client, type Order, type Results } from './bank.js';
import { ACCOUNTS, OPENING_BALANCE, type Books } from './books.js';
import { below, oneOf } from './chance.js';
import { instruct, type Fleet } from './fleet.js';
import { LEASE } from './member.js';
import type { Report } from './report.js';
import type { Uptime } from './uptime.js';

const sum = (amounts: number[]) => amounts.reduce((a, b) => a + b, 0);

/** Often long enough for a role to leave memory. */
const aWhile = () => (below(2) ? below(1.5 * LEASE) : 0);

/** Starts sessions through the clusters of this process, and checks how each ends. */
export class Customers {
  /** The highest version of the code that has played a role to its end. */
  newestVersion = 0;
  /** By session, what it has moved according to its results. */
  readonly #moved = new Map<string, number[][]>();
  /** The id of a session for each time that the observers were told that it completed, or that it did not. */
  readonly #completions: string[] = [];
  readonly #failures: string[] = [];
  /** The id for each start that was not accepted. */
  readonly #refusals: string[] = [];
  #serial = 0;

  constructor(
    readonly desks: readonly Cluster[],
    readonly fleet: Fleet,
    readonly books: Books,
    readonly report: Report,
  ) {
    for (const desk of desks) {
      desk.observe((event) => {
        if (event.type === 'recovery') report.count('rollbacks');
        if (event.type !== 'end' || event.session.startsWith('errand')) return;
        if (event.status === 'completed' && this.#completions.includes(event.session))
          report.complain(`${event.session} ended again`, event.session);
        (event.status === 'completed' ? this.#completions : this.#failures).push(event.session);
      });
    }
  }

  get served() {
    return this.#moved.size;
  }

  /** Runs one session. It never rejects. */
  async serve(kind: 'transfer' | 'standing', uptime: Uptime) {
    const id = `${kind}-${++this.#serial}`;
    const amounts = Array.from({ length: 1 + below(4) }, () => 1 + below(400));
    const order = { from: below(ACCOUNTS), to: below(ACCOUNTS), amounts };
    const trail = [JSON.stringify(order)];
    try {
      const work = kind === 'transfer' ? this.#transfer(id, order) : this.#standingOrder(id, order, trail);
      await uptime.finish(work, 'it hangs');
    } catch (error) {
      if (!uptime.signal.aborted) this.report.complain(`${id} (${trail.join(', ')}): ${(error as Error).stack}`, id);
    }
  }

  /** A start may fail for want of workers, or because its process is fenced off. */
  async #isAccepted(session: Session & Accepted) {
    try {
      await session.accepted;
      return true;
    } catch (error) {
      if (!(error instanceof SessionError) || !['no-actor', 'abandoned'].includes(error.code)) throw error;
      this.report.count('notAccepted');
      this.#refusals.push(session.id);
      return false;
    }
  }

  async #transfer(id: string, order: Order) {
    const session = oneOf(this.desks).start(this.fleet.briefing.Transfer, { Client: client(order) }, { id });
    if (!(await this.#isAccepted(session))) return;
    this.report.count('accepted');
    this.#check(id, order, await session.done);
  }

  /** Every desk starts it at once, and often a worker too, which may be killed as it does. */
  async #standingOrder(id: string, order: Order, trail: string[]) {
    const worker = oneOf(this.fleet.idle);
    if (worker && below(2)) instruct(worker, { start: id });
    const handles: Session[] = await Promise.all(this.desks.map((desk) => this.#join(desk, id)));
    this.report.count('accepted');
    this.report.count('standingOrders');

    await this.#ask(id, 'open', [order.from, order.to], trail);
    const instalments = [...order.amounts, 0].map((amount) => [amount, aWhile()]);
    if (below(2)) {
      for (const args of instalments) await this.#ask(id, 'pay', args, trail);
    } else {
      // Only the cues of one handle keep their order.
      const found = await this.#find(id);
      for (const args of instalments) {
        await sleep(aWhile());
        trail.push(`cue ${args.join()}`);
        found.cue('Client', 'pay', ...args);
        this.report.count('cues');
      }
    }

    const [results, ...others] = await Promise.all(handles.map(({ done }) => done));
    trail.push('ended');
    for (const late of [await this.#find(id), await this.#join(oneOf(this.desks), id)]) others.push(await late.done);
    for (const other of others) assert.deepEqual(other, results, 'two handles disagree');
    this.#check(id, order, results);
  }

  async #join(desk: Cluster, id: string) {
    for (;;) {
      const session = desk.start(this.fleet.briefing.StandingOrder, {}, { id, ifExists: 'join' });
      if (await this.#isAccepted(session)) return session;
    }
  }

  async #find(id: string) {
    return (await oneOf(this.desks).session(id)) ?? assert.fail('it is not found by its id');
  }

  /** Some are given twice, as after a double click. */
  async #ask(id: string, name: string, args: number[], trail: string[]) {
    await sleep(aWhile());
    const options = { id: `click-${trail.push(`ask ${args.join()}`)}` };
    const ask = async () => (await this.#find(id)).ask('Client', name, args, options);
    await Promise.all(below(3) ? [ask()] : [ask(), ask()]);
    this.report.count('asks');
  }

  #check(id: string, { from, to, amounts }: Order, results: unknown) {
    const { Client, Payer, Payee } = results as Results;
    const moved = Client.paid.flatMap((amount, index) => [
      [from, -amount, Payer.version, Client.stamps[index]!],
      [to, amount, Payee.version, Client.stamps[index]!],
    ]);
    this.#moved.set(id, moved);
    this.newestVersion = Math.max(this.newestVersion, Payer.version, Payee.version);
    assert.deepEqual(Client.tried, amounts, 'the instalments are not those of the order');
    assert.deepEqual([Payer.total, Payee.total], [sum(Client.paid), sum(Client.paid)], 'the roles disagree');
    assert.deepEqual(this.books.movedBy(id), moved, 'the books differ from the results');
  }

  /** For when every process has left, so that nothing more can be booked. */
  audit() {
    const { books, report } = this;
    assert.equal(this.served, report.countOf('accepted'), 'not every accepted session has ended');
    for (const id of books.sessions) assert.deepEqual(books.movedBy(id), this.#moved.get(id), `the books of ${id}`);
    // No desk is told of the end of a standing order that a worker has started.
    const untold = [...this.#moved.keys()].filter((id) => id.startsWith('transfer') && !this.#completions.includes(id));
    assert.deepEqual(untold, [], 'no observer was told of these ends');
    assert.deepEqual(this.#failures.toSorted(), this.#refusals.toSorted(), 'only a start that is refused may fail');
    assert.equal(sum(books.balances), ACCOUNTS * OPENING_BALANCE, 'money is not conserved');
  }
}
