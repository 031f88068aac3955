import { expect, test } from 'vitest';
import { addressOf, defineActor, type Ref } from '../../../runtime/actors/index.js';
import type { System } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';
import { failureOf, Log, type Setting } from '../actors/support.js';
import { gate, until } from '../cluster/support.js';

/** Notes its label in the log when it is collected. */
export const Cell = defineActor('Cell', {
  state: { label: '', links: [] as Ref[] },
  tables: { rows: {} },
  methods: {
    set: (self, label: string, ...links: Ref[]) => void (self.state = { label, links }),
    link: (self, ...links: Ref[]) => void (self.state.links = links),
    take: (self) => self.state.links.shift(),
    put: (self, key: string, link?: Ref) => (link ? self.tables.rows.put(key, { link }) : self.tables.rows.delete(key)),
    async grow(self, label: string) {
      const child = self.spawn(Cell);
      await child.set(label, self.me);
      self.state.links.push(child);
    },
    later: (self, link?: Ref) => (link ? self.remind('r', { after: 3600_000 }).link(link) : self.forget('r')),
    forward: (self, to) => self.tell(to).link(self.state.links.shift()),
  },
  queries: { label: (self) => self.state.label },
  collected: (self) => self.tell(self.ref(Log, 'ends')).add(self.state.label),
});

export async function cellsIn(system: System, ...labels: string[]) {
  const spawn = async (label: string) => {
    const cell = await system.spawn(Cell);
    return cell.set(label).then(() => cell);
  };
  return Promise.all(labels.map(spawn));
}

export const endsIn = async (system: System) => ((await system.ref(Log, 'ends').lines()) as string[]).toSorted();
export const afterCollecting = (system: System) => system.collect().then(() => endsIn(system));

export const Gift = protocolOf('global protocol Gift(role A, role B) { gift(Cell) from A to B; }');

export function collectionContract(hosting: Setting) {
  test('an actor lives until each reference of the outside is released, is told once, and then refuses calls', async () => {
    const { system } = await hosting(Cell, Log);
    const [job] = await cellsIn(system, 'job');
    const second = system.ref(Cell, addressOf(job).key);
    system.release(job);
    system.release(job);
    expect([await afterCollecting(system), await system.whyAlive(job)]).toEqual([
      [],
      [
        { kind: 'process', name: system.name },
        { kind: 'unnamed', name: String(job) },
      ],
    ]);
    {
      using last = second;
      expect(await last.label()).toBe('job');
    }
    expect([await afterCollecting(system), await system.whyAlive(job)]).toEqual([['job'], undefined]);
    const uses = [job.label(), job.set('again'), system.transaction((tx) => tx.ref(job).label()), system.locate(job)];
    for (const error of await Promise.all([...uses, system.watch((q) => q.ref(job).label()).next()].map(failureOf)))
      expect(error).toMatchObject({ code: 'actor-collected', actor: String(job), message: /closure/ });
    expect(await afterCollecting(system)).toEqual(['job']);
  });

  test('rings, cliques and lists go together, and one edge from outside keeps just what it reaches', async () => {
    const { system } = await hosting(Cell, Log);
    const [ring, clique, list] = [
      await cellsIn(system, ...'abc'),
      await cellsIn(system, ...'klm'),
      await cellsIn(system, ...'wxyz'),
    ];
    await Promise.all([
      ...ring.map((cell, at) => cell.link(ring[(at + 1) % 3])),
      ...clique.map((cell) => cell.link(...clique)),
      ...list.slice(0, -1).map((cell, at) => cell.link(list[at + 1])),
      system.ref(Cell, 'root').link(list[2]),
    ]);
    for (const cell of [...ring, ...clique, ...list]) system.release(cell);
    expect(await afterCollecting(system)).toEqual([...'abcklmwx']);
    expect((await system.whyAlive(list[3]))!.map(({ kind, name }) => `${kind} ${name}`)).toEqual([
      'named Cell/root',
      `unnamed ${list[2]}`,
      `unnamed ${list[3]}`,
    ]);
  });

  test('it runs by itself, also for the children that a method has spawned', async () => {
    const { system } = await hosting(Cell, Log);
    const [parent] = await cellsIn(system, 'parent');
    await Promise.all([parent.grow('first'), system.transaction((tx) => tx.ref(parent).grow('second'))]);
    expect(await afterCollecting(system)).toEqual([]);
    system.release(parent);
    await until(async () => (await endsIn(system)).length === 3);
    expect(await endsIn(system)).toEqual(['first', 'parent', 'second']);
  });

  test('a reference that is sent and dropped at once reaches its receiver, and so does the call', async () => {
    const { system } = await hosting(Cell, Log);
    const [[kept, told], from, to] = [
      await cellsIn(system, 'kept', 'told'),
      system.ref(Cell, 'from'),
      system.ref(Cell, 'to'),
    ];
    const sent = [from.link(kept), from.forward(to), system.tell(told).set('heard')];
    for (const cell of [kept, told]) system.release(cell);
    await Promise.all([...sent, system.collect()]).then(() => system.idle());
    expect(await afterCollecting(system)).toEqual(['heard']);
    const taken = await to.take();
    expect([await afterCollecting(system), await taken.label()]).toEqual([['heard'], 'kept']);
    system.release(taken);
    expect(await afterCollecting(system)).toEqual(['heard', 'kept']);
  });

  test('rows and reminders hold, and go with their actor', async () => {
    const { system } = await hosting(Cell, Log);
    const cells = await cellsIn(system, 'owner', 'deleted', 'in a row', 'in a reminder');
    const [owner, deleted, inRow, inReminder] = cells;
    await Promise.all([owner.put('a', deleted), owner.put('b', inRow), owner.put('c', inRow), owner.later(inReminder)]);
    await Promise.all([owner.put('a'), owner.put('b')]);
    for (const cell of cells) system.release(cell);
    expect(await afterCollecting(system)).toEqual(['deleted']);
    expect(await system.whyAlive(inRow)).toEqual([
      { kind: 'busy', name: String(owner) },
      { kind: 'unnamed', name: String(inRow) },
    ]);
    await owner.later();
    expect(await afterCollecting(system)).toEqual(['deleted', 'in a reminder', 'in a row', 'owner']);
  });

  test('a running call keeps its actor, and the children that only its variables have', async () => {
    const [entered, mayGoOn] = [gate(), gate()];
    const Slow = defineActor('Slow', {
      methods: {
        async work(self) {
          const child = self.spawn(Cell);
          await child.set('child');
          await self.effect('wait', () => (entered.open(), mayGoOn.opened));
          return child.label();
        },
      },
    });
    const { system } = await hosting(Slow, Cell, Log);
    const slow = await system.spawn(Slow);
    const answer = slow.work();
    system.release(slow);
    await entered.opened;
    expect(await afterCollecting(system)).toEqual([]);
    mayGoOn.open();
    expect([await answer, await afterCollecting(system)]).toEqual(['child', ['child']]);
  });

  test('a session holds what it has met until it ends', async () => {
    const { system } = await hosting(Cell, Log);
    const [[gift], root, sent, mayReceive] = [await cellsIn(system, 'gift'), system.ref(Cell, 'root'), gate(), gate()];
    await root.link(gift);
    system.release(gift);
    const A = async (me) => (await me.send('B', 'gift', await me.ref(root).take()), sent.open());
    const B = async (me) => (await mayReceive.opened, (await me.receive()).payload[0].label());
    const { done } = system.start(Gift, { A, B }, { id: 'birthday' });
    // Once the outside has looked, no rollback can give the reference back.
    await sent.opened.then(() => root.label());
    expect([await afterCollecting(system), (await system.whyAlive(gift))![0]]).toEqual([
      [],
      { kind: 'session', name: 'birthday' },
    ]);
    mayReceive.open();
    expect([(await done)['B'], await afterCollecting(system)]).toEqual(['gift', ['gift']]);
  });

  test('the result of a session is held for whoever awaits it', async () => {
    const { system } = await hosting(Cell, Log);
    const root = system.ref(Cell, 'root');
    await root.grow('child');
    const A = async (me) => me.send('B', 'gift', await me.ref(root).take());
    const { B: child } = await system.start(Gift, { A, B: async (me) => (await me.receive()).payload[0] }).done;
    expect([await afterCollecting(system), await child.label()]).toEqual([[], 'child']);
  });

  test('`collected` may call what only its actor has held, and one that throws ends the actor all the same', async () => {
    const Owner = defineActor('Owner', {
      state: [] as Ref<typeof Cell>[],
      methods: { own: (self, cell) => void self.state.push(cell) },
      async collected(self) {
        await self.state[0]!.set('closed');
        throw new Error('too late');
      },
    });
    const { system, reports } = await hosting(Owner, Cell, Log);
    const [owner, [cell]] = [await system.spawn(Owner), await cellsIn(system, 'open')];
    await owner.own(cell);
    system.release(cell);
    await system.collect();
    system.release(owner);
    expect([await afterCollecting(system), reports()]).toEqual([['closed'], [expect.stringContaining('too late')]]);
  });

  test('a session holds what an effect has given a role', async () => {
    const { system } = await hosting(Cell, Log);
    const [[job], found, mayGoOn] = [await cellsIn(system, 'job'), gate(), gate()];
    async function A(me) {
      const gift = await me.effect('find', () => job);
      found.open();
      await mayGoOn.opened;
      await me.send('B', 'gift', gift);
    }
    const { done } = system.start(Gift, { A, B: async (me) => (await me.receive()).payload[0].label() });
    await found.opened;
    system.release(job);
    await system.collect().then(mayGoOn.open);
    expect(await done).toMatchObject({ B: 'job' });
  });

  test.each(['spawns', 'keeps'])('a child lives that only the redo of a re-entrant call %s', async (method) => {
    const [entered, mayThrow] = [gate(), gate()];
    const Parent = defineActor('Parent', {
      state: { isFull: false, children: [] as Ref<typeof Cell>[] },
      methods: {
        async outer(self) {
          self.state.isFull = true;
          await self.me[method]();
          await self.effect('wait', () => (entered.open(), mayThrow.opened));
          throw new Error('no');
        },
        spawns: (self) => void (self.state.children = self.state.isFull ? [self.ref(Cell, 'c')] : [self.spawn(Cell)]),
        keeps(self) {
          const child = self.spawn(Cell);
          self.state.children = self.state.isFull ? [self.ref(Cell, 'c')] : [child];
        },
      },
      queries: { child: (self) => self.state.children[0]! },
    });
    const { system } = await hosting(Parent, Cell, Log);
    const parent = system.ref(Parent, 'p');
    const failed = failureOf(parent.outer());
    await entered.opened.then(() => system.collect()).then(mayThrow.open);
    const child = await failed.then(() => parent.child());
    expect([String(child), await afterCollecting(system), await child.label()]).toEqual([
      expect.stringContaining('~'),
      [],
      '',
    ]);
  });

  test('wrong uses are refused', async () => {
    const Odd = defineActor('Odd', {
      tables: { rows: {} },
      methods: { follow: (self, actor) => self.tables.rows.follow('k', { actor, table: 'rows', key: 'k' }) },
      queries: { spawn: (self) => (self as never as { spawn(type): unknown }).spawn(Cell) },
    });
    const { system } = await hosting(Odd, Cell);
    const [odd, cell] = [system.ref(Odd, 'o'), await system.spawn(Cell)];
    expect(await failureOf(odd.spawn())).toMatchObject({ code: 'read-only' });
    expect(await failureOf(system.spawn(Log))).toMatchObject({ code: 'unknown-actor' });
    await expect(system.spawn(...([Cell, 'label'] as never as [typeof Cell]))).rejects.toThrow('nothing else');
    await expect(system.spawn(odd as never)).rejects.toThrow('takes what defineActor gives');
    await expect(system.transaction((tx) => tx.ref(odd).follow(cell))).rejects.toThrow('only the rows of named actors');
    expect(() => system.release(Promise.resolve(cell) as never)).toThrow('await spawn');
  });
}
