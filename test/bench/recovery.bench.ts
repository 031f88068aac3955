// The five protocols of "Let It Recover" (Neykova and Yoshida) at n = 100, under three strategies.
//
// A unit of work sorts 10,000 numbers, as in the paper, and is plain code: a role that is replayed does its work again.
// A crash is a throw at a named point. Every run must give the result of the run without a crash. The strategies take
// turns. A time is the median processor time; nothing waits, so that is also how long a run takes. A saving is the median
// over the rounds, which cancels most changes in the machine's speed. "Total" is the whole session, and "after" the time
// from the first crash to the end. One crash makes `all` repeat one run at most, so at most half of that total can be saved.
import assert from 'node:assert/strict';
import { compileFile } from '../../compiler/index.js';
import { createSystem, type Cast, type Endpoint, type Strategy } from '../../runtime/index.js';
import { SCALE } from './load.js';
import { printTable } from './measure.js';

const N = 100 * SCALE;
const ROUNDS = SCALE > 1 ? 3 : 9;
const STRATEGIES = ['protocol', 'retry', 'all'] as const;

const NUMBERS = Int32Array.from({ length: 10_000 }, (_, index) => (index * 7_919 + index ** 2) % 100_003);

function processorTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

class Run {
  units = 0;
  firstCrash: number | undefined;
  constructor(readonly crashes: Set<string>) {}

  work(input: number) {
    this.units++;
    return NUMBERS.map((number) => (number * 31 + input) % 100_003).sort()[input % NUMBERS.length]!;
  }

  reach(point: string) {
    if (!this.crashes.delete(point)) return;
    this.firstCrash ??= processorTime();
    throw new Error(point);
  }
}

const value = async (me: Endpoint, from?: string) => (await me.receive(from)).payload[0] as number;

function crawler(run: Run): Cast {
  return {
    async Master(me) {
      const titles = [];
      for (const downloader of me.members('Downloader')) await me.send(downloader, 'fetch', '/');
      while (titles.length < N) titles.push((await me.receive()).payload[0]);
      run.reach('Master after the last page');
      for (const role of [...me.members('Downloader'), 'Indexer']) await me.send(role, 'stop');
      return titles;
    },
    async Downloader(me) {
      while ((await me.receive()).label === 'fetch') {
        await me.send(`Parser[${me.index}]`, 'parse', '/', String(run.work(me.index!)));
      }
      await me.send(`Parser[${me.index}]`, 'stop');
    },
    async Parser(me) {
      for (let page; (page = await me.receive()).label === 'parse';) {
        const title = String(run.work(Number(page.payload[1])));
        run.reach(`${me.role} after parsing`);
        await me.send('Indexer', 'index', { url: '/', title, links: [] });
      }
    },
    async Indexer(me) {
      for (let page; (page = await me.receive()).label === 'index';) {
        await me.send('Master', 'visited', page.payload[0]);
        run.reach(`Indexer after the page of ${page.from}`);
      }
    },
  };
}

function mapReduce(run: Run): Cast {
  return {
    async Master(me) {
      let sum = 0;
      for (const [part, worker] of me.members('Worker').entries()) await me.send(worker, 'map', part);
      run.reach('Master after the last map');
      for (const worker of me.members('Worker')) sum += await value(me, worker);
      run.reach('Master after the last reduce');
      return sum;
    },
    async Worker(me) {
      const result = run.work(await value(me));
      run.reach(`${me.role} before its reduce`);
      await me.send('Master', 'reduce', result);
    },
  };
}

function ring(run: Run): Cast {
  return {
    async A(me) {
      const index = me.index!;
      const ping = run.work(index === 1 ? 0 : await value(me));
      if (index < N) await me.send(`A[${index + 1}]`, 'ping', ping);
      const pong = run.work(index === N ? ping : await value(me));
      run.reach(`${me.role} before its pong`);
      if (index > 1) await me.send(`A[${index - 1}]`, 'pong', pong);
      return pong;
    },
  };
}

function calculator(run: Run): Cast {
  return {
    async A(me) {
      const index = me.index!;
      const term = index === 1 ? 0 : await value(me);
      await me.send('C', 'expr', term);
      if (index < N) await me.send(`A[${index + 1}]`, 'cont', term + 1);
      const sum = (await value(me, 'C')) + (index === N ? 0 : await value(me));
      if (index > 1) await me.send(`A[${index - 1}]`, 'total', sum);
      run.reach(`${me.role} after its total`);
      return sum;
    },
    async C(me) {
      for (const member of me.members('A')) {
        const result = run.work(await value(me, member));
        run.reach(`C after the term of ${member}`);
        await me.send(member, 'result', result);
      }
    },
  };
}

function trading(run: Run): Cast {
  const member = (team: string, leader: string, opening: number) => async (me: Endpoint) => {
    const quote = run.work(me.index === 1 ? opening : await value(me));
    run.reach(`${me.role} before its quote`);
    await me.send(me.index === N ? leader : `${team}[${me.index! + 1}]`, 'quote', quote);
  };
  const leader = async (me: Endpoint) => {
    await me.send('E', 'offer', await value(me));
    return (await me.receive()).label;
  };
  return {
    A: member('A', 'C', 1),
    B: member('B', 'D', 2),
    C: leader,
    D: leader,
    async E(me) {
      const first = await value(me, 'C');
      run.reach("E after C's offer");
      const second = await value(me, 'D');
      await me.send('C', first < second ? 'accept' : 'reject');
      run.reach('E between its answers');
      await me.send('D', first < second ? 'reject' : 'accept');
      run.reach('E after its last send');
    },
  };
}

/** For each protocol its roles, and the crashes of each case: the paper's points, and our best and worst. */
const CASES: [protocol: string, roles: (run: Run) => Cast, cases: string[][]][] = [
  [
    'WebCrawler',
    crawler,
    [
      [`Parser[${N}] after parsing`],
      [1, 2, 3, 4, 5].map((fifth) => `Parser[${(fifth * N) / 5}] after parsing`),
      [`Indexer after the page of Parser[${N / 2}]`],
      ['Master after the last page'],
    ],
  ],
  [
    'MapReduce',
    mapReduce,
    [['Master after the last map'], [`Worker[${N}] before its reduce`], ['Master after the last reduce']],
  ],
  ['Ring', ring, [[`A[${N - 1}] before its pong`], ['A[1] before its pong']]],
  ['Calculator', calculator, [['A[2] after its total'], [`C after the term of A[${N}]`]]],
  [
    'Trading',
    trading,
    [['A[3] before its quote'], ["E after C's offer"], ['E after its last send'], ['E between its answers']],
  ],
];

const system = createSystem();
const times: Record<string, string | number>[] = [];
const redone: Record<string, string | number>[] = [];
const median = (figures: number[]) => figures.sort((a, b) => a - b)[figures.length >> 1]!;

for (const [name, roles, cases] of CASES) {
  const protocol = compileFile(`protocols/${name}.scr`, { params: { N } }).protocols[name]!;
  async function play(crashes: string[], recovery: Strategy) {
    const run = new Run(new Set(crashes));
    globalThis.gc?.();
    const start = processorTime();
    const results = await system.start(protocol, roles(run), { recovery }).done;
    const end = processorTime();
    assert.equal(run.crashes.size, 0);
    return { results, units: run.units, total: end - start, after: end - (run.firstCrash ?? end) };
  }
  type Played = Awaited<ReturnType<typeof play>>;
  const typical = (runs: Played[], figure: 'total' | 'after') => median(runs.map((run) => run[figure]));

  const calm: Played[] = [];
  while (calm.length < ROUNDS) calm.push(await play([], 'protocol'));
  const { results, units } = calm[0]!;
  for (const crashes of cases) {
    const runs = { protocol: [] as Played[], retry: [] as Played[], all: [] as Played[] };
    for (let round = 0; round < ROUNDS; round++) {
      for (const strategy of STRATEGIES) runs[strategy].push(await play(crashes, strategy));
    }
    for (const run of Object.values(runs).flat()) assert.deepEqual(run.results, results);

    const row = { Protocol: name, Crash: crashes.length > 1 ? `${crashes.length} crashes of parsers` : crashes[0]! };
    const columns = (figure: 'total' | 'after') => ({
      ...Object.fromEntries(STRATEGIES.map((strategy) => [`${figure}: ${strategy}`, typical(runs[strategy], figure)])),
      [`${figure}: % saved`]:
        Math.round(100 * median(runs.protocol.map((run, round) => 1 - run[figure] / runs.all[round]![figure]))) || 0,
    });
    times.push({ ...row, 'no crash': typical(calm, 'total'), ...columns('total'), ...columns('after') });
    const extra = STRATEGIES.map((strategy) => [strategy, runs[strategy][0]!.units - units]);
    redone.push({ ...row, 'one run': units, ...Object.fromEntries(extra) });
  }
}
await system.close();

printTable(
  `Milliseconds at n = ${N}, and what \`protocol\` saves against \`all\` (target: 60% at best, -5% at worst)`,
  times,
);
printTable('Units of work redone', redone);
