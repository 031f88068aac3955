import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { Account, failureOf, type Setting } from '../actors/support.js';
import { keysOf, Shop } from './tables-contract.js';

export const nextOf = async <Value>(watch: AsyncIterator<Value>) => (await watch.next()).value as Value;

function social() {
  const runs = { posts: 0, timeline: 0 };
  const Author = defineActor('Author', {
    state: { posts: [] as string[], logins: 0 },
    methods: {
      post: (self, text: string) => void self.state.posts.push(text),
      logIn: (self) => void self.state.logins++,
    },
    queries: { posts: (self) => (runs.posts++, self.state.posts) },
  });
  const Reader = defineActor('Reader', {
    state: [] as string[],
    methods: { follow: (self, authors: string[]) => void (self.state = authors) },
    queries: {
      async timeline(self) {
        runs.timeline++;
        return (await Promise.all(self.state.map((key) => self.ref(Author, key).posts()))).flat();
      },
    },
  });
  return { Author, Reader, runs };
}

export function watchesContract(hosting: Setting) {
  test('a timeline follows posts and follows, and an author who is unfollowed causes no more work', async () => {
    const { Author, Reader, runs } = social();
    const { system } = await hosting(Author, Reader);
    const [ann, bob, reader] = [system.ref(Author, 'ann'), system.ref(Author, 'bob'), system.ref(Reader, 'r')];
    await Promise.all([reader.follow(['ann']), bob.post('b1')]);
    const watch = system.watch((q) => q.ref(reader).timeline());
    expect(await nextOf(watch)).toEqual([]);
    await ann.post('a1');
    expect(await nextOf(watch)).toEqual(['a1']);
    await reader.follow(['bob']);
    expect(await nextOf(watch)).toEqual(['b1']);
    await reader.follow(['bob', 'bob']);
    expect(await nextOf(watch)).toEqual(['b1', 'b1']);
    const [before, next] = [{ ...runs }, nextOf(watch)];
    await ann.post('a2');
    await bob.post('b2');
    expect(await next).toEqual(['b1', 'b2', 'b1', 'b2']);
    expect(runs).toEqual({ posts: before.posts + 1, timeline: before.timeline + 1 });
  });

  test('a write that leaves the result equal gives nothing, and runs nothing above it', async () => {
    const { Author, Reader, runs } = social();
    const { system } = await hosting(Author, Reader);
    const ann = system.ref(Author, 'ann');
    await system.ref(Reader, 'r').follow(['ann']);
    const watch = system.watch((q) => q.ref(Reader, 'r').timeline());
    await watch.next();
    const next = nextOf(watch);
    for (let count = 0; count < 3; count++) await ann.logIn();
    await ann.post('a1');
    expect([await next, runs.timeline]).toEqual([['a1'], 2]);
  });

  test('a watch sees only what is committed, and all of a transaction at once', async () => {
    const { system } = await hosting(Account);
    const [a, b] = ['a', 'b'].map((key) => system.ref(Account, key));
    await Promise.all([a.deposit(20), b.deposit(0)]);
    const seen: number[][] = [];
    const transfers = async () => {
      for (let count = 0; count < 10; count++) {
        await system.transaction((tx) => tx.ref(a).pay('b', 2));
        await failureOf(system.transaction(async (tx) => (await tx.ref(b).deposit(99), tx.ref(a).withdraw(99))));
      }
    };
    let transferred;
    for await (const pair of system.watch(async (q) => [await q.ref(a).balance(), await q.ref(b).balance()])) {
      transferred ??= transfers();
      if (seen.push(pair) && pair[1] === 20) break;
    }
    await transferred;
    expect(seen.filter(([first, second]) => first + second !== 20)).toEqual([]);
  });

  test('a watch follows a method that ends in a tail call to a query', async () => {
    const Counter = defineActor('Counter', {
      state: 0,
      methods: { add: (self) => (self.state++, self.tailCall(self.me).count()) },
      queries: { count: (self) => self.state, again: (self) => self.tailCall(self.me).count() },
    });
    const { system } = await hosting(Counter);
    const watch = system.watch((q) => q.ref(Counter, 'c').again());
    expect([await nextOf(watch), await system.ref(Counter, 'c').add(), await nextOf(watch)]).toEqual([0, 1, 1]);
  });

  test('a watch follows the rows of a table', async () => {
    const { system } = await hosting(Shop);
    const shop = system.ref(Shop, 's');
    const watch = system.watch(async (q) => keysOf(await q.ref(shop).look('items', 'find', 'seller', 'ann')));
    expect(await nextOf(watch)).toEqual([]);
    await shop.do('items', 'put', 'tea', { seller: 'ann' });
    expect(await nextOf(watch)).toEqual(['tea']);
    await system.transaction((tx) => tx.ref(shop).do('items', 'put', 'tea', { seller: 'bob' }));
    expect(await nextOf(watch)).toEqual([]);
  });

  test('a method, an error and a query that depends on itself each end the watch at once', async () => {
    const loop = (name: string) =>
      defineActor(name, { queries: { ask: (self, other) => other.ask(self.me), pay: (_, to) => to.deposit(1) } });
    const [Left, Right] = [loop('Left'), loop('Right')];
    const { system } = await hosting(Account, Left, Right);
    const errorOf = (read: (q) => unknown) => failureOf(system.watch(read).next());
    const method = await errorOf((q) => void q.ref(Account, 'a').deposit(1));
    expect([method.code, method.message]).toEqual([
      'read-only',
      'A watch may call only queries, and Account/a.deposit is a method.',
    ]);
    expect(await errorOf((q) => q.ref(Left, 'l').pay(q.ref(Account, 'a')))).toMatchObject({ code: 'read-only' });
    expect(await errorOf((q) => q.ref(Left, 'l').ask(q.ref(Right, 'r')))).toMatchObject({ code: 'deadlock' });
    expect(
      await errorOf((q) =>
        q
          .ref(Account, 'a')
          .balance()
          .then(() => () => {}),
      ),
    ).toMatchObject({ code: 'bad-value' });
    expect(await system.ref(Account, 'a').balance()).toBe(0);
  });

  test('a signal, and the close of the system, end a loop that waits', async () => {
    const { system } = await hosting(Account);
    const stop = new AbortController();
    const [first, second] = [stop.signal, undefined].map((signal) =>
      system.watch((q) => q.ref(Account, 'a').balance(), { signal }),
    );
    await Promise.all([first.next(), second.next()]);
    const waits = [first.next(), second.next()];
    stop.abort();
    expect(await waits[0]).toEqual({ done: true, value: undefined });
    await system.close();
    expect(await waits[1]).toEqual({ done: true, value: undefined });
  });
}
