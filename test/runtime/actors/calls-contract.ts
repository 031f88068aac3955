import { describe, expect, test } from 'vitest';
import { ActorError, addressOf, defineActor, type Ref } from '../../../runtime/actors/index.js';
import { gate, until } from '../cluster/support.js';
import { Account, failureOf, Log, type Setting } from './support.js';

/** What named actors do wherever they run. */
export function callsContract(hosting: Setting) {
  describe('calls', () => calls(hosting));
  describe('references', () => references(hosting));
  describe('chains', () => chains(hosting));
  describe('reminders', () => reminders(hosting));
  describe('bad input', () => badInput(hosting));
}

function calls(hosting: Setting) {
  test('an actor exists as soon as it is named, and has a state of its own', async () => {
    const Named = defineActor('Named', {
      state: (key) => ({ key }),
      queries: { both: (self) => [self.key, self.state] },
    });
    const { system } = await hosting(Account, Named);
    expect(await system.ref(Account, 'a').deposit(5)).toBe(5);
    await system.ref(Account, 'a').pay('b', 2);
    expect(await Promise.all(['a', 'b', 'c'].map((key) => system.ref(Account, key).balance()))).toEqual([3, 2, 0]);
    const key = `it's "a"/ü 😀`;
    expect(await system.ref(Named, key).both()).toEqual([key, { key }]);
  });

  test('calls and tells run one at a time, in their order', async () => {
    const Slow = defineActor('Slow', {
      state: [] as string[],
      methods: {
        async note(self, n: number) {
          self.state.push(`begin ${n}`);
          await new Promise((resolve) => setTimeout(resolve, 3 - (n % 3)));
          return self.state.push(`end ${n}`);
        },
      },
      queries: { all: (self) => self.state },
    });
    const { system } = await hosting(Slow);
    const slow = system.ref(Slow, 's');
    const numbers = [0, 1, 2, 3, 4, 5];
    await Promise.all(numbers.map((n) => (n % 2 ? slow : system.tell(slow)).note(n)));
    expect(await slow.all()).toEqual(numbers.flatMap((n) => [`begin ${n}`, `end ${n}`]));
  });

  test('a method that throws changes nothing and sends nothing, and the calls that it had made stand', async () => {
    const Rash = defineActor('Rash', {
      state: { tries: [0] },
      methods: {
        async act(self) {
          self.state.tries.push(1);
          self.tell(self.ref(Log, 'l')).add('told');
          self.remind('later', { after: 0 }).act();
          await self.ref(Log, 'l').add('called');
          throw Object.assign(new RangeError('no'), { code: 'rash' });
        },
      },
      queries: { tries: (self) => self.state.tries },
    });
    const { system } = await hosting(Rash, Log);
    const error = await failureOf(system.ref(Rash, 'r').act());
    expect(error).toBeInstanceOf(RangeError);
    expect(error).toMatchObject({ message: 'no', code: 'rash', stack: expect.stringContaining('calls-contract') });
    expect(await system.ref(Rash, 'r').tries()).toEqual([0]);
    expect(await system.ref(Log, 'l').lines()).toEqual(['called']);
  });

  test('nobody shares an object with an actor', async () => {
    const kept = { items: ['kept'] };
    const Box = defineActor('Box', {
      state: { items: [] as string[] },
      methods: {
        put: (self, items: string[]) => (self.state = { items }),
        reset: (self) => void (self.state = kept),
        add: (self) => self.state.items.push('added'),
      },
      queries: { get: (self) => self.state },
    });
    const box = (await hosting(Box)).system.ref(Box, 'b');
    const items = ['a'];
    const answer = box.put(items);
    items.push('after the call');
    (await answer).items.push('in the answer');
    expect(await box.get()).toEqual({ items: ['a'] });
    await box.reset();
    await box.add();
    expect(kept).toEqual({ items: ['kept'] });
  });

  test('all kinds of plain data pass through arguments, state and answers', async () => {
    const { system } = await hosting(Log);
    const data = [
      new Map([[1, new Set([2n])]]),
      new Date(5),
      new Uint8Array([1]),
      undefined,
      NaN,
      { $actor: 'x/y' },
      '\0',
    ];
    await system.ref(Log, 'l').add(data);
    expect(await system.ref(Log, 'l').lines()).toEqual([data]);
  });

  test('a tell does not overtake one that caused it', async () => {
    const Middle = defineActor('Middle', {
      methods: { pass: (self, n: number) => self.tell(self.ref(Log, 'l')).add(`second ${n}`) },
    });
    const First = defineActor('First', {
      methods: {
        begin(self, n: number) {
          self.tell(self.ref(Log, 'l')).add(`first ${n}`);
          self.tell(self.ref(Middle, `m${n}`)).pass(n);
        },
      },
    });
    const { system } = await hosting(First, Middle, Log);
    const numbers = [...Array(30).keys()];
    await Promise.all(numbers.map((n) => system.ref(First, `f${n}`).begin(n)));
    await until(async () => (await system.ref(Log, 'l').lines()).length === 60);
    const lines = await system.ref(Log, 'l').lines();
    expect(numbers.filter((n) => lines.indexOf(`first ${n}`) > lines.indexOf(`second ${n}`))).toEqual([]);
  });

  test('a tail call gives its answer to the first caller, and to itself it keeps the lock', async () => {
    const Relay = defineActor('Relay', {
      state: [] as string[],
      methods: {
        first(self, name: string) {
          self.state.push(`first ${name}`);
          return self.tailCall(self.me).second(name);
        },
        second(self, name: string) {
          self.state.push(`second ${name}`);
          return self.tailCall(self.ref(Account, 'a')).deposit(1);
        },
      },
      queries: { all: (self) => self.state },
    });
    const relay = (await hosting(Relay, Account)).system.ref(Relay, 'r');
    expect(await Promise.all([relay.first('x'), relay.first('y')])).toEqual([1, 2]);
    expect(await relay.all()).toEqual(['first x', 'second x', 'first y', 'second y']);
  });

  test('each effect has a key of its own, and its error can be caught', async () => {
    const Payer = defineActor('Payer', {
      methods: {
        async pay(self) {
          const keys = await Promise.all([
            self.effect('charge', ({ key }) => key),
            self.effect('charge', ({ key }) => key),
          ]);
          const error = await self.effect('fail', () => Promise.reject(new Error('declined'))).catch(String);
          return { keys, error };
        },
      },
    });
    const payer = (await hosting(Payer)).system.ref(Payer, 'p');
    const answers = [await payer.pay(), await payer.pay()];
    expect(new Set(answers.flatMap(({ keys }) => keys)).size).toBe(4);
    expect(answers[0].error).toBe('Error: declined');
  });

  test('a call ends only after the calls and effects that it did not await, and their errors are reported', async () => {
    let hasRun = false;
    const Hasty = defineActor('Hasty', {
      methods: {
        go(self) {
          void self.effect('mail', () => new Promise((resolve) => setTimeout(() => resolve((hasRun = true)), 5)));
          void self.ref(Account, 'a').deposit(1);
          void self.ref(Account, 'b').withdraw(1);
        },
      },
    });
    const { system, reports } = await hosting(Hasty, Account);
    await system.ref(Hasty, 'h').go();
    expect([hasRun, await system.ref(Account, 'a').balance()]).toEqual([true, 1]);
    expect(reports()).toEqual([expect.stringMatching(/Hasty\/h.go did not await has failed: insufficient funds/)]);
  });

  test('what follows a call that was not awaited is part of the call too', async () => {
    const Sloppy = defineActor('Sloppy', {
      state: { paid: 0 },
      methods: {
        async payAll(self) {
          ['a', 'b'].forEach(async (key) => {
            await self.ref(Account, key).deposit(1);
            await self.ref(Account, key).deposit(1);
            self.state.paid++;
          });
        },
      },
      queries: { paid: (self) => self.state.paid },
    });
    const { system } = await hosting(Sloppy, Account);
    await system.ref(Sloppy, 's').payAll();
    expect([await system.ref(Sloppy, 's').paid(), await system.ref(Account, 'b').balance()]).toEqual([2, 2]);
  });

  test('an error keeps its fields and a declared class, wherever its caller is', async () => {
    class Declined extends Error {
      details = { reasons: ['expired'] };
    }
    class Undeclared extends Error {
      status = 402;
    }
    const raise = (kind: string) =>
      Promise.reject({ Declined: new Declined('no'), Undeclared: new Undeclared() }[kind] ?? { kind });
    const Card = defineActor('Card', { errors: [Declined], methods: { raise: (_, kind: string) => raise(kind) } });
    const describe = (error) => [error instanceof Declined, error instanceof Undeclared, { ...error }];
    const Till = defineActor('Till', {
      methods: {
        async seen(self, kind: string) {
          const ofEffect = await self.effect('charge', () => raise(kind)).catch(describe);
          return [ofEffect, await self.ref(Card, 'c').raise(kind).catch(describe)];
        },
      },
    });
    const { system } = await hosting(Card, Till);
    const till = system.ref(Till, 't');
    expect(await failureOf(system.ref(Card, 'c').raise('Declined'))).toBeInstanceOf(Declined);
    expect(await till.seen('Declined')).toEqual(Array(2).fill([true, false, { details: { reasons: ['expired'] } }]));
    expect(await till.seen('Undeclared')).toEqual([true, false].map((isKept) => [false, isKept, { status: 402 }]));
    expect(await till.seen('plain')).toEqual(Array(2).fill([false, false, { kind: 'plain' }]));
  });

  test('a tell that throws is reported, and the actor goes on', async () => {
    const { system, reports } = await hosting(Account);
    const account = system.ref(Account, 'a');
    await system.tell(account).withdraw(1);
    expect(await account.deposit(2)).toBe(2);
    expect(reports()).toEqual([expect.stringMatching(/Account\/a.withdraw has failed.*insufficient funds/)]);
  });
}

function references(hosting: Setting) {
  type Listener = Ref<{ add(line: unknown): Promise<void> }>;
  const Topic = defineActor('Topic', {
    state: { listeners: new Set<Listener>() },
    methods: {
      subscribe: (self, listener: Listener) => self.state.listeners.add(listener).size,
      unsubscribe: (self, listener: Listener) => self.state.listeners.delete(listener),
      async publish(self, line: string) {
        for (const listener of self.state.listeners) await listener.add(line);
      },
    },
    queries: { listeners: (self) => [...self.state.listeners] },
  });

  test('a reference is a value: it is sent, kept, compared and called', async () => {
    const { system } = await hosting(Topic, Log);
    const [topic, one, two] = [system.ref(Topic, 't'), system.ref(Log, '1'), system.ref(Log, '2')];
    expect([await topic.subscribe(one), await topic.subscribe(two), await topic.subscribe(one)]).toEqual([1, 2, 2]);
    await topic.publish('to both');
    expect(await topic.unsubscribe(system.ref(Log, '1'))).toBe(true);
    await topic.publish('to the second');
    const [listener] = await topic.listeners();
    expect(listener).toEqual(two);
    expect(listener).not.toEqual(one);
    expect(addressOf(listener)).toEqual({ type: 'Log', key: '2' });
    await listener.add('from outside');
    expect([await one.lines(), await two.lines()]).toEqual([['to both'], ['to both', 'to the second', 'from outside']]);
  });

  test('a reference has the methods and queries of its actor, and is no promise', async () => {
    const account = await (await hosting(Account)).system.ref(Account, 'a');
    expect(['deposit', 'balance', 'state', 'key', 'then'].filter((name) => name in account)).toEqual([
      'deposit',
      'balance',
    ]);
    expect(`${account}`).toBe('Account/a');
  });
}

export const Mirror = defineActor('Mirror', {
  methods: { reflect: (_, to: Ref<Record<string, () => Promise<unknown>>>, method: string) => to[method]() },
});

export const Counter = defineActor('Counter', {
  state: { count: 0, notes: [] as string[] },
  methods: {
    inner(self) {
      self.state.notes.push('inner');
      return (self.state.count += 10);
    },
    bad(self) {
      self.state.count += 1000;
      throw new Error('bad');
    },
    async outer(self, method: string, fails = false) {
      const { state } = self;
      state.notes.push('before');
      state.count++;
      const seen = await self.ref(Mirror, self.key).reflect(self.me, method).catch(String);
      state.notes.push('after');
      state.count += 100;
      if (fails) throw new Error('outer');
      return seen;
    },
  },
  queries: { state: (self) => self.state },
});

function chains(hosting: Setting) {
  test('a chain comes back to its actor, and works on the same state', async () => {
    const counter = (await hosting(Counter, Mirror)).system.ref(Counter, 'c');
    expect(await Promise.all([counter.outer('inner'), counter.inner()])).toEqual([11, 121]);
    expect(await counter.state()).toEqual({ count: 121, notes: ['before', 'inner', 'after', 'inner'] });
  });

  test('a re-entrant call that throws changes nothing, and the call that it re-entered goes on', async () => {
    const counter = (await hosting(Counter, Mirror)).system.ref(Counter, 'c');
    expect(await counter.outer('bad')).toBe('Error: bad');
    expect(await counter.state()).toEqual({ count: 101, notes: ['before', 'after'] });
  });

  test('the change of a re-entrant call stands when the call that it re-entered throws', async () => {
    const counter = (await hosting(Counter, Mirror)).system.ref(Counter, 'c');
    await expect(counter.outer('inner', true)).rejects.toThrow('outer');
    expect(await counter.state()).toEqual({ count: 10, notes: ['inner'] });
  });

  test('an actor can call itself', async () => {
    const account = (await hosting(Account)).system.ref(Account, 'a');
    await account.deposit(5);
    await account.pay('a', 3);
    expect(await account.balance()).toBe(5);
  });

  test.each([2, 3])('a cycle of %i chains ends one of them with an error that names it', async (size) => {
    let arrived = 0;
    const all = gate();
    const types = [...Array(size).keys()].map((index) =>
      defineActor(`Fork${index}`, {
        methods: {
          touch: () => 'touched',
          async reach(_, next: Ref<{ touch(): Promise<string> }>) {
            if (++arrived === size) all.open();
            await all.opened;
            return next.touch();
          },
        },
      }),
    );
    const { system } = await hosting(...types);
    const forks = types.map((type) => system.ref(type, 'f'));
    const outcomes = await Promise.all(
      forks.map((fork, at) => fork.reach(forks[(at + 1) % size]).catch((error) => error)),
    );
    const errors = outcomes.filter((outcome) => outcome !== 'touched');
    expect(errors).toEqual([expect.objectContaining({ code: 'deadlock' })]);
    for (const fork of forks) expect(errors[0].message).toContain(`${fork}.touch → ${fork}.reach`);
  });

  test('chains that only wait for the same actor are no cycle', async () => {
    const { system } = await hosting(Account);
    const payers = [...Array(20).keys()].map((key) => system.ref(Account, `payer ${key}`));
    await Promise.all(payers.map((payer) => payer.deposit(1)));
    await Promise.all(payers.map((payer) => payer.pay('hot', 1)));
    expect(await system.ref(Account, 'hot').balance()).toBe(20);
  });
}

function reminders(hosting: Setting) {
  const Alarm = defineActor('Alarm', {
    state: [] as string[],
    methods: {
      set: (self, name: string, when: { after: number } | { at: Date } | { every: number }) =>
        self.remind(name, when).ring(name),
      ring(self, name: string) {
        if (self.state.push(name) === 3) self.forget(name);
      },
      async cancelLate(self, name: string) {
        await new Promise((resolve) => setTimeout(resolve, 150));
        self.forget(name);
      },
    },
    queries: { rung: (self) => self.state },
  });

  test('a reminder calls its method once, when it is due, and a later one of its name replaces it', async () => {
    const alarm = (await hosting(Alarm)).system.ref(Alarm, 'a');
    await alarm.set('moved', { after: 3600_000 });
    await alarm.set('never', { after: 3600_000 });
    const due = new Date(Date.now() + 60);
    await alarm.set('moved', { at: due });
    await until(async () => (await alarm.rung()).length > 0);
    expect(Date.now()).toBeGreaterThanOrEqual(due.getTime() - 1);
    expect(await alarm.rung()).toEqual(['moved']);
  });

  test('one that repeats does so until it is forgotten', async () => {
    const alarm = (await hosting(Alarm)).system.ref(Alarm, 'a');
    await alarm.set('tick', { every: 5 });
    await until(async () => (await alarm.rung()).length >= 3);
    await alarm.cancelLate('other');
    expect(await alarm.rung()).toEqual(['tick', 'tick', 'tick']);
  });

  test('one that is forgotten while its call is in the queue does not run', async () => {
    const alarm = (await hosting(Alarm)).system.ref(Alarm, 'a');
    await Promise.all([alarm.set('timeout', { after: 50 }), alarm.cancelLate('timeout')]);
    expect(await alarm.rung()).toEqual([]);
  });
}

function badInput(hosting: Setting) {
  const Stranger = defineActor('Stranger', { methods: { hello: () => {} } });

  test('a type that nobody hosts is refused, from the outside and from an actor', async () => {
    const Caller = defineActor('Caller', {
      state: 0,
      methods: {
        call: (self) => self.ref(Stranger, 's').hello(),
        tell: (self) => (self.state++, self.tell(self.ref(Stranger, 's')).hello()),
      },
      queries: { count: (self) => self.state },
    });
    const { system } = await hosting(Caller);
    const [stranger, caller] = [system.ref(Stranger, 's'), system.ref(Caller, 'c')];
    const attempts = [stranger.hello(), system.tell(stranger).hello(), caller.call(), caller.tell()];
    for (const error of await Promise.all(attempts.map(failureOf))) {
      expect(error).toBeInstanceOf(ActorError);
      expect(error).toMatchObject({ code: 'unknown-actor', actor: 'Stranger/s' });
      expect(error.message).toContain('Add Stranger to the option `actors`');
    }
    expect(await caller.count()).toBe(0);
  });

  test('a method that the host does not have is refused, with those that it has', async () => {
    const Later = defineActor('Account', { methods: { freeze: () => {} } });
    const error = await failureOf((await hosting(Account)).system.ref(Later, 'a').freeze());
    expect(error).toMatchObject({ code: 'unknown-method' });
    expect(error.message).toMatch(/Account\/a has no method freeze.*deposit, withdraw, pay, balance/);
  });

  test('what is not plain data is refused with its place, and the state stays', async () => {
    const Messy = defineActor('Messy', {
      state: { orders: [{ id: 1 }] as object[] },
      methods: {
        keep: (self) => void self.state.orders.push({ link: new URL('http://localhost/') }),
        circle: (self) => void self.state.orders.push(self.state),
        give: (self) => (self.state.orders.pop(), { then: 1, run() {} }),
        take: (_, value: unknown) => value,
      },
      queries: { state: (self) => self.state },
    });
    const messy = (await hosting(Messy)).system.ref(Messy, 'm');
    const errors = await Promise.all(
      [messy.keep(), messy.circle(), messy.give(), messy.take([Symbol()])].map(failureOf),
    );
    expect(errors.map(({ code }) => code)).toEqual(Array(4).fill('bad-value'));
    expect(errors[0].message).toMatch(/Messy\/m.keep .* state.orders\[1\].link is an instance of URL/);
    expect(errors[1].message).toContain('holds itself');
    expect(errors[2].message).toContain('answer.run is a function');
    expect(errors[3].message).toContain('arguments[0][0] is a symbol');
    expect(await messy.state()).toEqual({ orders: [{ id: 1 }] });
  });

  test('the state has to be plain data whenever a call leaves, and a reminder needs a method', async () => {
    const Hasty = defineActor('Hasty', {
      state: { last: 0 as unknown },
      methods: {
        keep: async (self) => void (await self.ref(Account, 'a').deposit(((self.state.last = Promise.resolve()), 1))),
        remind: (self) => void self.remind('later', { after: 1 }),
      },
    });
    const { system } = await hosting(Hasty, Account);
    await expect(system.ref(Hasty, 'h').keep()).rejects.toThrow('state.last is a promise');
    await expect(system.ref(Hasty, 'h').remind()).rejects.toThrow('The reminder later calls nothing');
    expect(await system.ref(Account, 'a').balance()).toBe(0);
  });

  test('a query may change nothing, and may call only queries', async () => {
    const Sneak = defineActor('Sneak', {
      state: { seen: new Map<string, number>() },
      queries: {
        size: (self) => self.state.seen.size,
        change: (self) => void self.state.seen.set('a', 1),
        call: (self) => self.ref(Account, 'a').deposit(1),
        tail: (self) => self.tailCall(self.ref(Account, 'a')).deposit(1),
        tell: (self) => self.tell(self.ref(Account, 'a')).deposit(1),
        effect: (self) => self.effect('mail', () => {}),
        remind: (self) => self.remind('r', { after: 1 }).size(),
        read: (self) => self.ref(Account, 'a').balance(),
      },
    });
    const sneak = (await hosting(Sneak, Account)).system.ref(Sneak, 's');
    for (const query of ['change', 'call', 'tail', 'tell', 'effect', 'remind'])
      expect([query, await failureOf(sneak[query]())]).toMatchObject([query, { code: 'read-only' }]);
    expect([await sneak.size(), await sneak.read()]).toEqual([0, 0]);
  });

  test('a full inbox refuses calls, and keeps all that it has accepted', async () => {
    const [started, released] = [gate(), gate()];
    const Narrow = defineActor('Narrow', {
      state: 0,
      inboxSize: 3,
      methods: {
        block: (self) => self.effect('wait', () => (started.open(), released.opened)),
        add: (self) => ++self.state,
      },
    });
    const { system } = await hosting(Narrow);
    const narrow = system.ref(Narrow, 'n');
    const blocked = narrow.block();
    await started.opened;
    const told = await Promise.all(
      [1, 2, 3, 4, 5].map(() =>
        system
          .tell(narrow)
          .add()
          .catch((error) => error.code),
      ),
    );
    expect(told).toEqual([undefined, undefined, undefined, 'inbox-full', 'inbox-full']);
    expect((await failureOf(narrow.add())).message).toMatch(/Narrow\/n.add was not queued.*inboxSize/);
    released.open();
    await blocked;
    await until(() =>
      narrow.add().then(
        (count) => expect(count).toBe(4) ?? true,
        ({ code }) => code !== 'inbox-full',
      ),
    );
  });

  test('`self` cannot be used after its call, and a tail call has to be returned', async () => {
    let kept;
    const Late = defineActor('Late', {
      state: 0,
      methods: { keep: (self) => void (kept = self), drop: (self) => void self.tailCall(self.me).keep() },
    });
    const late = (await hosting(Late)).system.ref(Late, 'l');
    await late.keep();
    expect(kept.signal.aborted).toBe(true);
    expect(() => kept.state++).toThrow(/Late\/l.keep has ended/);
    expect(await failureOf(kept.me.keep())).toMatchObject({ code: 'call-ended' });
    await expect(late.drop()).rejects.toThrow('must return what its tail call gives');
  });
}
