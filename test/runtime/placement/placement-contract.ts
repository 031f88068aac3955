import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import type { Store } from '../../../runtime/cluster/index.js';
import type { Endpoint, System } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';
import { Account, failureOf, Log } from '../actors/support.js';
import { gate, network, until, type Services } from '../cluster/support.js';

const range = (count: number) => [...Array(count).keys()];
export const tally = (names: readonly string[]) =>
  names.reduce((all, name) => ({ ...all, [name]: (all[name] ?? 0) + 1 }), {} as Record<string, number>);

/** Passes a count on by tells, a sleep apart, and notes in the log that it has run out. */
export const Relay = defineActor('Relay', {
  methods: {
    async pass(self, left: number) {
      await self.effect('work', () => sleep(1));
      if (left === 0) self.tell(self.ref(Log, 'l')).add('through');
      else if (left % 5 === 0) self.remind('next', { after: 0 }).pass(left - 1);
      else self.tell(self.ref(Relay, `r${left % 3}`)).pass(left - 1);
    },
  },
});

export async function checkIdle(system: System, observer: System = system) {
  await system.tell(system.ref(Relay, 'first')).pass(12);
  await observer.idle();
  expect(await system.ref(Log, 'l').lines()).toEqual(['through']);
}

export function placementContract(services: Services, lease: number) {
  moves(services);
  sharing(services, lease);
  replicas(services, lease);
}

function moves(services: Services) {
  test('an actor moves under load, and no call, query or tell is lost, repeated or reordered', async () => {
    const Teller = defineActor('Teller', {
      methods: {
        first: (self, n: number) => (
          self.tell(self.ref(Log, 'l')).add(`first ${n}`),
          self.tell(self.ref(Teller, 'b')).second(n)
        ),
        second: (self, n: number) => self.tell(self.ref(Log, 'l')).add(`second ${n}`),
      },
    });
    const { node } = network(services, { actors: [Log, Teller] });
    const [a, b, desk] = [await node('a'), await node('b'), await node('desk', { actors: [] })];
    const [answers, lengths] = [[] as Promise<unknown>[], [] as Promise<number>[]];
    for (const n of range(24)) {
      const own = (lines: unknown[]) => lines.filter((line) => String(line).startsWith('a ')).length;
      answers.push(
        a.ref(Log, 'l').add(`a ${n}`),
        desk.tell(desk.ref(Log, 'l')).add(`desk ${n}`),
        b.ref(Teller, 'a').first(n),
      );
      lengths.push(a.ref(Log, 'l').lines().then(own));
      if (n % 4 === 0) await desk.move(desk.ref(Log, 'l'), n % 8 ? 'b' : 'a');
    }
    await Promise.all(answers).then(() => desk.idle());
    const lines = (await desk.ref(Log, 'l').lines()) as string[];
    for (const sender of ['a', 'desk', 'first', 'second'])
      expect(lines.filter((line) => line.startsWith(`${sender} `))).toEqual(range(24).map((n) => `${sender} ${n}`));
    expect(range(24).filter((n) => lines.indexOf(`second ${n}`) < lines.indexOf(`first ${n}`))).toEqual([]);
    expect([await Promise.all(lengths), await a.locate(a.ref(Log, 'l'))]).toEqual([range(24).map((n) => n + 1), 'b']);
  });

  test('half of the accounts move during transfers, and no declared transaction runs twice', async () => {
    const { node } = network(services, { actors: [Account] });
    const [a, b] = [await node('a'), await node('b')];
    const accounts = range(6).map((key) => a.ref(Account, String(key)));
    await Promise.all(accounts.map((account) => account.deposit(1000)));
    let [runs, commits, isOver] = [0, 0, false];
    const client = async (index: number) => {
      for (let turn = index; !isOver; turn++) {
        const [from, to, system] = [turn % 6, (turn + 1 + (index % 5)) % 6, index % 2 ? a : b];
        if (index < 2) await system.transaction((tx) => tx.ref(accounts[from]).pay(String(to), 1));
        else
          await system
            .transaction((tx) => (runs++, tx.ref(accounts[from]).pay(String(to), 1)), {
              actors: [accounts[from], accounts[to]],
            })
            .then(() => commits++);
      }
    };
    const clients = range(6).map(client);
    await until(() => commits > 5);
    await Promise.all(accounts.slice(3).map((account) => a.move(account, 'b')));
    isOver = true;
    await Promise.all(clients);
    const balances = await Promise.all(accounts.map((account) => account.balance()));
    expect([runs, balances.reduce((sum, balance) => sum + balance)]).toEqual([commits, 6000]);
    expect(await Promise.all(accounts.map((account) => b.locate(account)))).toEqual([...'aaabbb']);
  });

  test('a move waits for the running call, and reminders and watches follow it', async () => {
    const [entered, mayGoOn] = [gate(), gate()];
    let runs = 0;
    const Clock = defineActor('Clock', {
      state: 0,
      methods: {
        slow: async (self) => (runs++, entered.open(), await mayGoOn.opened, self.remind('r', { after: 50 }).tick()),
        tick: (self) => void self.state++,
      },
      queries: { ticks: (self) => self.state },
    });
    const { node } = network(services, { actors: [Clock] });
    const [a, b] = [await node('a'), await node('b')];
    const clock = a.ref(Clock, 'c');
    const watches = [a, b].map((system) => system.watch((q) => q.ref(clock).ticks()));
    for (const watch of watches) await watch.next();
    const slow = clock.slow();
    await entered.opened;
    const moved = b.move(clock, 'b');
    await sleep(30);
    mayGoOn.open();
    await Promise.all([slow, moved]);
    expect([runs, ...(await Promise.all(watches.map(async (watch) => (await watch.next()).value)))]).toEqual([1, 1, 1]);
  });

  test('a query is answered that ends in another process than it began in', async () => {
    const Desk = defineActor('Desk', { queries: { lines: (self) => self.tailCall(self.ref(Log, 'l')).lines() } });
    const { node } = network(services);
    const [a, b] = [await node('a', { actors: [Desk] }), await node('b', { actors: [Log] })];
    expect(await a.ref(Desk, 'd').lines()).toEqual([]);
    // This answer is too long to be announced.
    await b.ref(Log, 'l').add('x'.repeat(20_000));
    expect(await a.ref(Desk, 'd').lines()).toHaveLength(1);
  });

  test('a process that is not there, or lacks the type, is refused', async () => {
    const { node } = network(services);
    const [a] = [await node('a', { actors: [Log] }), await node('desk')];
    for (const name of ['desk', 'nobody'])
      expect(await failureOf(a.move(a.ref(Log, 'l'), name))).toMatchObject({
        code: 'unknown-process',
        message: /Those that do: a\./,
      });
  });

  test('`idle` waits for messages between other processes, and for their sessions', async () => {
    const { node } = network(services);
    const [a, b, desk] = [
      await node('a', { actors: [Relay] }),
      await node('b', { actors: [Relay, Log] }),
      await node('desk'),
    ];
    await Promise.all([a.move(a.ref(Relay, 'r0'), 'a'), a.move(a.ref(Relay, 'r1'), 'b')]);
    await checkIdle(a, desk);
    const Volley = protocolOf(
      `global protocol Volley(role A, role B) { ${'ping() from A to B; pong() from B to A;'.repeat(5)} }`,
    );
    let returns = 0;
    const play = (to: string, label: string) => async (me: Endpoint) => {
      for (let volley = 0; volley < 5; volley++) {
        if (to === 'A') await me.receive();
        await me.send(to, label);
        if (to === 'B') await me.receive().then(() => returns++);
      }
    };
    b.register(Volley, 'B', play('A', 'pong'));
    a.start(Volley, { A: play('B', 'ping') });
    await desk.idle();
    expect(returns).toBe(5);
  });
}

function sharing(services: Services, lease: number) {
  const placesOf = (system: System, actors) =>
    Promise.all(actors.map((actor) => system.locate(actor))) as Promise<string[]>;

  test('a process that joins gets its share, but not an actor that was moved by hand, and hands it back as it closes', async () => {
    const { node } = network(services, { actors: [Account], lease });
    const first = await node('first');
    const accounts = range(60).map((key) => first.ref(Account, String(key)));
    await Promise.all([
      ...accounts.map((account) => account.deposit(1)),
      ...accounts.slice(0, 10).map((account) => first.move(account, 'first')),
    ]);
    const [late] = [await node('late'), await node('manual', { placement: 'manual' })];
    await until(async () => tally(await placesOf(first, accounts))['late']! >= 22);
    const places = await placesOf(first, accounts);
    expect([tally(places.slice(0, 10)), Object.keys(tally(places))]).toEqual([{ first: 10 }, ['first', 'late']]);
    await late.close();
    expect(await Promise.all(accounts.map((account) => account.balance()))).toEqual(accounts.map(() => 1));
  });

  test('actors that talk come together', async () => {
    const Talker = defineActor('Talker', {
      methods: {
        talk: (self, to: string) => range(10).forEach(() => self.tell(self.ref(Talker, to)).listen()),
        listen() {},
      },
    });
    const { node } = network(services, { actors: [Talker], lease });
    const [a, b, desk] = [await node('a'), await node('b'), await node('desk', { actors: [] })];
    await Promise.all(
      range(4).flatMap((pair) => [a.ref(Talker, `x${pair}`).listen(), b.ref(Talker, `y${pair}`).listen()]),
    );
    const placed = (side: string) =>
      placesOf(
        desk,
        range(4).map((pair) => desk.ref(Talker, side + pair)),
      );
    expect([await placed('x'), await placed('y')]).toEqual([[...'aaaa'], [...'bbbb']]);
    await until(async () => {
      await Promise.all(range(4).map((pair) => desk.ref(Talker, `x${pair}`).talk(`y${pair}`)));
      return String(await placed('x')) === String(await placed('y'));
    });
  });

  test('the actors of a session are loaded together, where one of them is already', async () => {
    const Deal = protocolOf('global protocol Deal(role A, role B, role C) { x() from A to B; y() from B to C; }');
    const Party = defineActor('Party', {})
      .plays(Deal, 'A', { start: (_, me) => me.send('B', 'x'), on: {} })
      .plays(Deal, 'B', { on: { x: (_, __, me) => me.send('C', 'y') } })
      .plays(Deal, 'C', { on: { y() {} } });
    const { node } = network(services, { actors: [Party] });
    const [desk] = [await node('desk', { actors: [] }), await node('a'), await node('b'), await node('c')];
    for (const [deal, home] of [...'abcabc'].entries()) {
      const [A, B, C] = [...'ABC'].map((role) => desk.ref(Party, role + deal));
      await desk.move(C, home);
      await desk.start(Deal, { A, B, C }).done;
      expect(await placesOf(desk, [A, B, C])).toEqual([home, home, home]);
    }
  });

  test('the roles of a lost process are shared out', async () => {
    const Wait = protocolOf('global protocol Wait(role A, role B) { go() from A to B; }');
    const { node } = network(services, { lease: 3 * lease });
    const [doomed, desk, mayGo] = [await node('doomed', { lease }), await node('desk'), gate()];
    doomed.register(Wait, 'B', (me) => me.receive());
    const sessions = range(24).map(() => desk.start(Wait, { A: (me) => mayGo.opened.then(() => me.send('B', 'go')) }));
    await Promise.all(sessions.map(({ accepted }) => accepted));
    for (const name of ['x', 'y']) (await node(name)).register(Wait, 'B', async (me) => (await me.receive(), name));
    doomed.pause();
    mayGo.open();
    const heirs = await Promise.all(sessions.map(async ({ done }) => (await done)['B'] as string));
    expect(Object.keys(tally(heirs)).sort()).toEqual(['x', 'y']);
  });
}

function replicas(services: Services, lease: number) {
  const Price = defineActor('Price', {
    state: { price: 0, note: 'x'.repeat(2000) },
    replicas: 2,
    methods: { set: (self, price: number) => void (self.state.price = price) },
    queries: { price: (self) => self.state.price, logged: (self) => self.ref(Log, 'l').lines() },
  });

  async function setUp() {
    const { node, store } = network(services, { actors: [Price, Log], lease: 20 * lease });
    const reads: string[] = [];
    const watched: Store = {
      async connect() {
        const connection = await store.connect();
        const peek = async (peeks) => {
          const glimpses = await connection.peek(peeks);
          reads.push(...glimpses.flatMap((glimpse) => [...(glimpse?.rows.keys() ?? [])]));
          return glimpses;
        };
        return { ...connection, peek };
      },
    };
    const [host, ...others] = [
      await node('host', { lease: 3 * lease }),
      await node('x', { store: watched, lease }),
      await node('y', { store: watched, lease }),
    ];
    await Promise.all(others.map((other) => other.move(other.ref(Price, 'warm'), 'host')));
    await host.move(host.ref(Price, 'p'), 'host');
    await host.ref(Price, 'p').set(7);
    await host.idle();
    return { node, host, others, reads };
  }

  test('replicas answer queries while their host is silent, and take over without loading the state', async () => {
    const { node, host, others, reads } = await setUp();
    const desk = await node('desk', { actors: [] });
    expect([await desk.ref(Price, 'p').price(), await others[0].ref(Price, 'p').logged()]).toEqual([7, []]);
    host.pause();
    reads.length = 0;
    const answers = others.map((other) => other.ref(Price, 'p').price());
    expect([await Promise.all(answers), others[0].incidents.filter(({ code }) => code === 'gone')]).toEqual([
      [7, 7],
      [],
    ]);
    await desk.ref(Price, 'p').set(8);
    expect(reads).not.toContain('state');
    await until(
      async () => String(await Promise.all([desk, ...others].map((one) => one.ref(Price, 'p').price()))) === '8,8,8',
    );
  });

  test('a replica that has missed the last change does not take over from its own state', async () => {
    const { host, others } = await setUp();
    const paused = host.pauseAt('after', /"price":9/);
    host
      .ref(Price, 'p')
      .set(9)
      .catch(() => {});
    await paused;
    expect(await others[0].transaction((tx) => tx.ref(Price, 'p').price())).toBe(9);
  });
}
