// What collection costs.
// Overhead: 1,000 actors each keep four references. A hundred tells go round, and at each hop the actor keeps the reference
// that came with the tell, and sends another on. The actors are unnamed, with the collector running by itself, or named in a
// process that has never had an unnamed one. Each run has a process of its own, the two take turns, and the best of 7 counts.
// Cycles: the time to make a cycle of ten, release it and collect it, beside a tree of live actors. The median counts.
// Tree: each actor refers to its parent and its two children, and the root is released.
import { equal } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { defineActor, type Ref } from '../../runtime/actors/index.js';
import { joinCluster } from '../../runtime/cluster/index.js';
import { createSystem, type System } from '../../runtime/index.js';
import { postgres } from '../../runtime/postgres/index.js';
import { addresses, HOW_TO_CONFIGURE, isConfigured } from '../cluster/services.js';
import { isWanted, withSchema } from './load.js';
import { printTable, race } from './measure.js';

const [PASSERS, LINKS, TOKENS, DEPTH] = [1000, 4, 100, 19];
const PLACES = {
  'In memory': { hops: 1_000_000, many: 1_000_000, cycles: 2000 },
  'On PostgreSQL': { hops: 10_000, many: 20_000, cycles: 50 },
};
type Place = keyof typeof PLACES;

type Passing = Ref<{ pass(gift: Passing, left: number): Promise<void> }>;
let hopped = 0;
const Passer = defineActor('Passer', {
  state: [] as Passing[],
  methods: {
    link: (self, links: Passing[]) => void (self.state = links),
    pass(self, gift: Passing, left: number) {
      const [next, old] = [self.state[(left + 1) % LINKS]!, self.state[left % LINKS]!];
      self.state[left % LINKS] = gift;
      hopped++;
      if (left > 1) self.tell(next).pass(old, left - 1);
    },
  },
});

const told = new Map<string, number>();
const Node = defineActor('Node', {
  state: [] as Ref[],
  methods: {
    link: (self, next: Ref) => void self.state.push(next),
    grow(self, size: number, parent?: Ref) {
      if (parent) self.state.push(parent);
      for (const part of [Math.floor(size / 2), Math.floor((size - 1) / 2)].filter(Boolean)) {
        const child = self.spawn(Node);
        self.state.push(child);
        self.tell(child).grow(part, self.me);
      }
    },
  },
  collected: (self) => void told.set(self.key, (told.get(self.key) ?? 0) + 1),
});

async function inSystem(place: Place, work: (system: System) => Promise<void>) {
  const actors = [Passer, Node];
  const use = (system: System) => work(system).finally(() => system.close());
  if (place === 'In memory') return use(createSystem({ actors }));
  return withSchema(async (schema) =>
    use(await joinCluster({ store: postgres(addresses().postgres, { schema }), actors })),
  );
}

/** Prints the milliseconds. */
async function pass(system: System, hops: number, kind: string) {
  const passers = await Promise.all(
    Array.from({ length: PASSERS }, (_, key) =>
      kind === 'named' ? system.ref(Passer, `${key}`) : system.spawn(Passer),
    ),
  );
  const linksOf = (at: number) => Array.from({ length: LINKS }, (_, link) => passers[(at * 7 + 31 ** link) % PASSERS]!);
  await Promise.all(passers.map((passer, at) => passer.link(linksOf(at))));
  for (const passer of passers.splice(TOKENS)) system.release(passer);
  const round = (length: number) =>
    Promise.all(passers.map((passer) => system.tell(passer).pass(passer, length / TOKENS))).then(() => system.idle());
  await round(hops / 10);
  const { time } = await race({ time: () => round(hops) }, 1);
  equal(hopped, hops + hops / 10);
  console.log(time);
}

function overhead(place: Place) {
  const best = { named: Infinity, unnamed: Infinity };
  for (let round = 0; round < 7; round++) {
    for (const kind of ['named', 'unnamed'] as const)
      best[kind] = Math.min(best[kind], Number(execFileSync(process.execPath, [process.argv[1]!, place, kind])));
  }
  const rate = (time: number) => (PLACES[place].hops * 1000) / time;
  return { place, named: rate(best.named), unnamed: rate(best.unnamed), time: best.unnamed / best.named };
}

async function cyclesBeside(place: Place, live: number) {
  const { cycles } = PLACES[place];
  const times: number[] = [];
  await inSystem(place, async (system) => {
    await system.ref(Node, 'root').grow(live);
    await system.idle().then(() => system.collect());
    told.clear();
    for (let count = 0; count < cycles; count++) {
      const began = performance.now();
      const ring = await Promise.all(Array.from({ length: 10 }, () => system.spawn(Node)));
      await Promise.all(ring.map((node, at) => node.link(ring[(at + 1) % 10]!)));
      for (const node of ring) system.release(node);
      await system.collect();
      times.push(performance.now() - began);
    }
    equal(told.size, cycles * 10);
  });
  return times.sort((a, b) => a - b)[cycles / 2]!;
}

async function tree(system: System) {
  const root = await system.spawn(Node);
  const { made } = await race({ made: () => root.grow(2 ** DEPTH).then(() => system.idle()) }, 1);
  await system.collect();
  told.clear();
  let [longest, last] = [0, 0];
  const ticks = setInterval(() => ([longest, last] = [Math.max(longest, performance.now() - last), performance.now()]));
  const collect = () => ((last = performance.now()), system.release(root), system.collect());
  const { collected } = await race({ collected: collect }, 1).finally(() => clearInterval(ticks));
  equal([...told.values()].filter((count) => count === 1).length, 2 ** DEPTH);
  printTable(`A doubly linked tree of 2^${DEPTH} actors, each told once`, [
    { 'made, ms': made, 'collected, ms': collected, ratio: collected / made, 'longest pause, ms': longest },
  ]);
}

const [place, kind] = process.argv.slice(2) as [Place, string] | [];
const places = (Object.keys(PLACES) as Place[]).slice(0, isConfigured ? 2 : 1);
if (place) await inSystem(place, (system) => pass(system, PLACES[place].hops, kind!));
else {
  if (isWanted('overhead')) printTable('Hops a second (target: at most 1.06 times the time)', places.map(overhead));
  if (isWanted('cycles')) {
    const rows = [];
    for (const place of places) {
      const { many } = PLACES[place];
      const [few, crowd] = [await cyclesBeside(place, 1000), await cyclesBeside(place, many)];
      rows.push({ place, 'beside 1,000': few, 'beside many': crowd, many, ratio: crowd / few });
    }
    printTable('Milliseconds for a cycle of ten (target: the same)', rows);
  }
  if (isWanted('tree')) await inSystem('In memory', tree);
  if (!isConfigured) console.log(`The rows of PostgreSQL are left out. ${HOW_TO_CONFIGURE}`);
}
