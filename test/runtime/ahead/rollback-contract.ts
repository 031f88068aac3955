import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import type { Endpoint, Session, SessionEvent, System } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';
import { Account, failureOf, Log, type Setting } from '../actors/support.js';
import { gate, until } from '../cluster/support.js';

export const Errand = protocolOf(`
  global protocol Errand(role Boss, role Hand) { go() from Boss to Hand; report(string) from Hand to Boss; }`);

export const Boss = async (me: Endpoint) => (await me.send('Hand', 'go'), (await me.receive()).payload[0]);

/** A session whose `Hand` does some work, waits to be let go, and reports it. `work` is told which run it is. */
export function errand(system: System, id: string, work: (me, run: number) => unknown, options = {}) {
  const [mayReport, reports, recoveries] = [gate(), [] as string[], [] as SessionEvent[]];
  let runs = 0;
  async function Hand(me: Endpoint) {
    await me.receive();
    reports.push(String(await work(me, ++runs)));
    const report = reports.at(-1);
    await mayReport.opened;
    await me.send('Boss', 'report', report);
  }
  const session: Session = system.start(Errand, { Boss, Hand }, { id, ...options });
  session.observe((event) => void (event.type === 'recovery' && recoveries.push(event)));
  const worked = (times: number) => until(() => reports.length >= times);
  return {
    ...{ session, reports, recoveries, worked },
    async crash() {
      const before = reports.length;
      session.kill('Hand');
      await worked(before + 1);
    },
    finish: async () => (mayReport.open(), (await session.done)['Boss']),
  };
}

export const firstOnly = (work: (me) => unknown) => (me, run: number) => (run === 1 ? work(me) : 'nothing');
const deposit = (key: string, amount: number) => (me) => me.ref(Account, key).deposit(amount);

/** Actors in a rollback, with the sessions in their process. */
export function rollbackContract(hosting: Setting) {
  cascades(hosting);
  pins(hosting);
}

function cascades(hosting: Setting) {
  test('an actor goes back with the call that a recovery undoes, even to before its first', async () => {
    const { system } = await hosting(Account);
    const first = errand(system, 'first', (me, run) => me.ref(Account, run === 1 ? 'a' : 'b').deposit(run));
    await first.worked(1);
    await first.crash();
    expect(await first.finish()).toBe('2');
    expect(first.recoveries).toMatchObject([{ role: 'Hand', actors: ['Account/a'] }]);
    expect([await system.ref(Account, 'a').balance(), await system.ref(Account, 'b').balance()]).toEqual([0, 2]);
  });

  test('those who have come to depend on it go back too, and nobody else', async () => {
    const { system } = await hosting(Account);
    const earlier = errand(system, 'earlier', deposit('a', 1));
    await earlier.worked(1);
    const first = errand(system, 'first', firstOnly(deposit('a', 10)));
    await first.worked(1);
    const payer = errand(system, 'payer', (me) => me.ref(Account, 'a').pay('b', 5).catch(String));
    await payer.worked(1);
    const reader = errand(system, 'reader', (me) => me.ref(Account, 'b').balance());
    const other = errand(system, 'other', deposit('c', 7));
    await Promise.all([reader.worked(1), other.worked(1)]);
    await first.crash();
    await Promise.all([payer.worked(2), reader.worked(2)]);

    expect(first.recoveries).toMatchObject([{ actors: ['Account/a', 'Account/b'], sessions: ['payer', 'reader'] }]);
    expect(reader.recoveries).toMatchObject([
      { origin: { session: 'first', role: 'Hand' }, resets: [{ role: 'Hand' }] },
    ]);
    for (const one of [earlier, first, payer, reader, other]) await one.finish();
    expect([earlier, payer, reader, other].map(({ reports }) => reports)).toEqual([
      ['1'],
      ['undefined', 'RangeError: insufficient funds'],
      ['5', '0'],
      ['7'],
    ]);
    expect(await Promise.all([...'abc'].map((key) => system.ref(Account, key).balance()))).toEqual([1, 0, 7]);
  });

  test('a query, or a call that changes nothing, leaves no dependency in the actor that answers it', async () => {
    const { system } = await hosting(Account);
    const look = async (me) => [await me.ref(Account, 'a').balance(), await me.ref(Account, 'a').deposit(0)];
    const reader = errand(system, 'reader', look);
    await reader.worked(1);
    const writer = errand(system, 'writer', deposit('a', 3));
    await writer.worked(1);
    await reader.crash();
    expect([await reader.finish(), await writer.finish(), writer.reports]).toEqual(['3,3', '3', ['3']]);
    expect(reader.recoveries[0]).not.toHaveProperty('actors');
  });

  test('a message of the undone run that still waits is ignored, and the tells of others are run again in order', async () => {
    const [entered, mayGoOn] = [gate(), gate()];
    const Slow = defineActor('Slow', {
      state: [] as string[],
      methods: {
        add: (self, line: string) => void self.state.push(line),
        stall: async (self) => void (self.state.push('stalled'), entered.open(), await mayGoOn.opened),
      },
      queries: { lines: (self) => self.state },
    });
    const { system } = await hosting(Slow);
    const slow = system.ref(Slow, 's');
    const work = async (me) => {
      await me.ref(slow).add('undone');
      for (const line of ['one', 'two']) await system.tell(slow).add(line);
      await system.tell(slow).stall();
      await me.tell(me.ref(slow)).add('waiting');
    };
    const first = errand(system, 'first', firstOnly(work));
    await Promise.all([first.worked(1), entered.opened]);
    await first.crash();
    mayGoOn.open();
    await first.finish();
    expect(await slow.lines()).toEqual(['one', 'two', 'stalled']);
  });

  test('its tells, tail calls, re-entrant calls, rows and reminders go back with it', async () => {
    const Hub = defineActor('Hub', {
      state: 0,
      tables: { rows: { indexes: ['size'] } },
      methods: {
        put: (self, key: string, size: number) => self.tables.rows.put(key, { size }),
        async spread(self) {
          await Promise.all([self.tables.rows.put('old', { size: 2 }), self.tables.rows.put('new', { size: 2 })]);
          await self.ref(Hub, 'far').bounce(self.me);
          self.remind('late', { after: 300 }).put('reminded', 1);
          self.tell(self.ref(Log, 'l')).add('told');
          return self.tailCall(self.me).hop();
        },
        bounce: (self, back) => (self.state++, back.bump()),
        bump: (self) => ++self.state,
        hop: (self) => (self.state++, self.tailCall(self.ref(Account, 'a')).deposit(4)),
      },
      queries: { all: async (self) => [self.state, await self.tables.rows.range({ index: 'size' })] },
    });
    const { system } = await hosting(Hub, Log, Account);
    const hub = system.ref(Hub, 'h');
    await hub.put('old', 1);
    const before = await hub.all();
    const first = errand(
      system,
      'first',
      firstOnly((me) => me.ref(hub).spread()),
    );
    await first.worked(1);
    await first.crash();
    await first.finish();
    await new Promise((resolve) => setTimeout(resolve, 350));
    expect([first.reports[0], first.recoveries[0]!.actors.toSorted()]).toEqual([
      '4',
      ['Account/a', 'Hub/far', 'Hub/h', 'Log/l'],
    ]);
    const others = [system.ref(Hub, 'far').all(), system.ref(Log, 'l').lines(), system.ref(Account, 'a').balance()];
    expect([await hub.all(), ...(await Promise.all(others))]).toEqual([before, [0, []], [], 0]);
  });

  test('an actor that plays a role goes back with it, so a handler that has thrown is run again', async () => {
    let runs = 0;
    const Counter = defineActor('Counter', { state: 0, queries: { count: (self) => self.state } }).plays(
      Errand,
      'Hand',
      {
        on: {
          go(self, _, me) {
            if (++runs === 1) throw new Error('not yet');
            return me.send('Boss', 'report', String((self.state += runs)));
          },
        },
      },
    );
    const { system } = await hosting(Counter);
    const picky = (me: Endpoint) =>
      Boss(me).then((report) => (report === '2' ? Promise.reject(new Error('odd')) : report));
    const { Boss: report } = await system.start(Errand, { Boss: picky, Hand: system.ref(Counter, 'c') }).done;
    expect([report, await system.ref(Counter, 'c').count()]).toEqual(['3', 3]);
  });

  test('a replay that calls with other arguments undoes the first call', async () => {
    const { system } = await hosting(Account);
    const first = errand(system, 'first', (me, run) => me.ref(Account, 'a').deposit(Math.min(run, 2)), {
      recovery: 'retry',
    });
    await first.worked(1);
    await first.crash();
    expect([await first.finish(), await system.ref(Account, 'a').balance()]).toEqual(['2', 2]);
    expect(first.recoveries.at(-1)).toMatchObject({ cause: 'divergence', actors: ['Account/a'] });
  });
}

function pins(hosting: Setting) {
  const Till = defineActor('Till', {
    methods: {
      print: async (self) =>
        self
          .ref(Account, 'a')
          .balance()
          .then((sum) => self.effect('print', () => sum)),
    },
  });
  const finished = (system: System, work) => errand(system, 'other', work).finish();

  test.each<[string, (system: System) => Promise<unknown>]>([
    ['a call of the outside', (system) => system.ref(Account, 'a').deposit(0)],
    ['a query of the outside', (system) => system.ref(Account, 'a').balance()],
    ['a transaction', (system) => system.transaction((tx) => tx.ref(Account, 'a').balance())],
    ['a watch', (system) => system.watch((q) => q.ref(Account, 'a').balance()).next()],
    ['the end of a session', (system) => finished(system, deposit('a', 0))],
    [
      'the effect of a role',
      (system) => errand(system, 'other', (me) => deposit('a', 0)(me).then(() => me.effect('e', () => 1))).worked(1),
    ],
    ['the effect of an actor', (system) => errand(system, 'other', (me) => me.ref(Till, 't').print()).worked(1)],
    [
      'a session that keeps no history',
      (system) => errand(system, 'other', deposit('a', 0), { recovery: 'none' }).worked(1),
    ],
  ])('a call stands, and is not made again, once %s has seen it', async (_, see) => {
    const { system } = await hosting(Account, Till);
    const first = errand(system, 'first', deposit('a', 10));
    await first.worked(1);
    await see(system);
    await first.crash();
    expect([await first.finish(), await system.ref(Account, 'a').balance()]).toEqual(['10', 10]);
    expect(first.recoveries.filter(({ actors, sessions }) => actors ?? sessions)).toEqual([]);
  });

  test('only the calls that the outside has seen stand', async () => {
    const { system } = await hosting(Account);
    const first = errand(system, 'first', async (me, run) => [await deposit('a', 1)(me), await deposit('b', run)(me)]);
    await first.worked(1);
    await system.ref(Account, 'a').balance();
    await first.crash();
    await first.worked(2);
    expect([await first.finish(), await system.ref(Account, 'a').balance()]).toEqual([first.reports.at(-1), 1]);
    expect(`1,${await system.ref(Account, 'b').balance()}`).toBe(first.reports.at(-1));
    expect(first.reports.at(-1)).not.toBe('1,1');
  });

  test('the event names a call that stands although the new run leaves it behind', async () => {
    const { system } = await hosting(Account);
    const first = errand(system, 'first', firstOnly(deposit('a', 10)), { recovery: 'all' });
    await first.worked(1);
    await system.ref(Account, 'a').balance();
    await first.crash();
    expect(await failureOf(first.finish())).toMatchObject({ code: 'cannot-recover', message: /Account\/a/ });
    expect(first.recoveries.at(-1)!.standing).toEqual([{ role: 'Hand', actor: 'Account/a', method: 'deposit' }]);
  });
}
