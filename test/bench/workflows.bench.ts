// A durable run of ten effects on PostgreSQL, beside DBOS Transact. Each side has a process and a schema of its own, and
// stores the result of an effect before the next one starts. Ours is a session of two roles with the default options, so
// monitors and recovery are on: a client asks, and a worker runs the effects and answers. DBOS calls a workflow directly,
// with no queue and no tracing, through the better of two sizes of pool. After a warm-up the sides take turns, and each
// figure is the median of the rounds. Processor time is that of Node alone. `SCRIBBLE_SCALE=10` runs 500 at once.
// A further side makes only our commits, which shows how much is left to gain.
import { strictEqual } from 'node:assert';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { addresses, freshName, HOW_TO_CONFIGURE, isConfigured, sql } from '../cluster/services.js';
import { rateOf, SCALE } from './load.js';
import { printTable } from './measure.js';
import { dbos, DBOS_VERSION, installDbos } from './workflows/dbos.js';
import { ours } from './workflows/ours.js';
import { EFFECTS } from './workflows/side.js';
import { storeAlone } from './workflows/store-alone.js';

if (!isConfigured) {
  console.log(`\nThe workflows benchmark is skipped. ${HOW_TO_CONFIGURE}`);
  process.exit();
}

const MANY = 50 * SCALE;
/** On two cores, V8 takes several seconds of work to optimise either side. */
const [WARM_UP, ROUNDS] = [8, 7];
/** Milliseconds in which a round starts runs. */
const ROUND = 800;
const SIDES = {
  ours,
  'store alone': storeAlone,
  'DBOS with a pool of 10': (url: string, schema: string) => dbos(url, schema, 10),
  'DBOS with a pool of 25': (url: string, schema: string) => dbos(url, schema, 25),
};

/** Milliseconds for each run. */
interface Cost {
  readonly time: number;
  readonly processor: number;
}

type Costs = [own: Cost, store: Cost, peer: Cost];

async function serve(name: keyof typeof SIDES, schema: string) {
  const side = await SIDES[name](addresses().postgres, schema);
  process.on('message', async (atOnce: number) => {
    const usage = process.cpuUsage();
    let runs = 0;
    const rate = await rateOf(atOnce, ROUND, async () => {
      const first = runs++;
      strictEqual(await side.run(first), first + EFFECTS);
    });
    const { user, system } = process.cpuUsage(usage);
    process.send!({ time: 1000 / rate, processor: (user + system) / 1000 / runs });
  });
  process.once('disconnect', () => void side.close());
  process.send!('ready');
}

function launch(name: string) {
  const schema = freshName();
  const child = fork(process.argv[1]!, [name, schema]);
  const exited = once(child, 'exit');
  async function answer() {
    const message = await Promise.race([once(child, 'message'), exited.then(() => undefined)]);
    if (!message) throw new Error('A side of the benchmark has ended.');
    return message[0] as Cost;
  }
  async function close() {
    if (child.connected) child.disconnect();
    await exited;
    await sql(`DROP SCHEMA IF EXISTS ${schema} CASCADE`);
  }
  return { ready: answer(), measure: (atOnce: number) => (child.send(atOnce), answer()), close };
}

/** Our cost, that of the store alone, and that of the quicker DBOS. */
async function compare(sides: ReturnType<typeof launch>[], atOnce: number): Promise<Costs> {
  const costs = sides.map((): Cost[] => []);
  for (let round = 0; round < WARM_UP + ROUNDS; round++)
    for (const [index, side] of sides.entries()) costs[index]!.push(await side.measure(atOnce));
  const byTime = (a: Cost, b: Cost) => a.time - b.time;
  const [own, store, ...others] = costs.map((all) => all.slice(WARM_UP).sort(byTime)[ROUNDS >> 1]!);
  return [own!, store!, others.sort(byTime)[0]!];
}

async function main() {
  installDbos();
  const sides = Object.keys(SIDES).map(launch);
  try {
    await Promise.all(sides.map(({ ready }) => ready));
    const many = await compare(sides, MANY);
    const one = await compare(sides, 1);
    const rowOf = (work: string, [own, store, peer]: Costs, figure: (cost: Cost) => number, target: number) => ({
      work,
      DBOS: figure(peer),
      ours: figure(own),
      'times faster': peer.time / own.time,
      target,
      'the store alone': figure(store),
      'it is faster by': peer.time / store.time,
      'processor, DBOS (ms a run)': peer.processor,
      'processor, ours': own.processor,
    });
    printTable(`Durable runs of ${EFFECTS} effects, against DBOS Transact ${DBOS_VERSION}`, [
      rowOf('one run (ms)', one, ({ time }) => time, 2),
      rowOf(`${MANY} at once (runs a second)`, many, ({ time }) => 1000 / time, 10),
    ]);
  } finally {
    await Promise.all(sides.map((side) => side.close()));
  }
}

const [name, schema] = process.argv.slice(2) as [keyof typeof SIDES, string] | [];
await (name ? serve(name, schema!) : main());
