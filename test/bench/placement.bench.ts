// How well actors place themselves.
// Games: 160 players in games of eight start at random in four processes, on RabbitMQ and PostgreSQL with the default options.
// In each round every player tells the other seven of its game. A receiver counts the tells that were sent in another process,
// and a player counts a move when it finds itself in another process than before. Each phase ends after ten seconds with no move.
// Threads: see placement/threads.ts.
import { equal } from 'node:assert';
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { defineActor } from '../../runtime/actors/index.js';
import { joinCluster, type ClusterOptions } from '../../runtime/cluster/index.js';
import { postgres } from '../../runtime/postgres/index.js';
import { rabbitmq } from '../../runtime/rabbitmq/index.js';
import { addresses, HOW_TO_CONFIGURE, isConfigured } from '../cluster/services.js';
import { isWanted, withSchema } from './load.js';
import { printTable } from './measure.js';

const [PLAYERS, SEATS, PROCESSES] = [160, 8, 4];
/** Milliseconds. */
const [CALM, LONGEST, STEADY] = [10_000, 120_000, 30_000];

const Player = defineActor('Player', {
  state: { host: 0, heard: 0, remote: 0, moves: 0 },
  methods: {
    play(self, mates: string[]) {
      for (const mate of mates) self.tell(self.ref(Player, mate)).hear(process.pid);
    },
    hear(self, sender: number) {
      const { state } = self;
      state.heard++;
      if (sender !== process.pid) state.remote++;
      if (state.host !== process.pid && state.host !== 0) state.moves++;
      state.host = process.pid;
    },
    report(self) {
      const { state } = self;
      self.state = { host: state.host, heard: 0, remote: 0, moves: 0 };
      return state;
    },
  },
});

function join(name: string, options?: ClusterOptions) {
  const { amqp, postgres: url } = addresses();
  return joinCluster({ store: postgres(url, { schema: name }), broker: rabbitmq(amqp, { prefix: name }), ...options });
}

function shuffledGames() {
  const keys = Array.from({ length: PLAYERS }, (_, key) => [Math.random(), `${key}`] as const);
  const seats = keys.sort(([a], [b]) => a - b).map(([, key]) => key);
  return Array.from({ length: PLAYERS / SEATS }, (_, game) => seats.slice(game * SEATS, (game + 1) * SEATS));
}

async function games(name: string) {
  const desk = await join(name);
  const hosts = Array.from({ length: PROCESSES }, () => fork(process.argv[1]!, [name]));
  await Promise.all(hosts.map((host) => once(host, 'message')));

  async function round(games: string[][]) {
    const began = performance.now();
    const play = (game: string[]) => game.map((key) => desk.ref(Player, key).play(game.filter((mate) => mate !== key)));
    await Promise.all(games.flatMap(play));
    // These come after the tells, as the order is causal.
    const reports = await Promise.all(games.flat().map((key) => desk.ref(Player, key).report()));
    const sum = (field: 'heard' | 'remote' | 'moves') => reports.reduce((all, report) => all + report[field], 0);
    equal(sum('heard'), PLAYERS * (SEATS - 1));
    const loads = hosts.map(({ pid }) => reports.filter(({ host }) => host === pid).length);
    return {
      remote: (100 * sum('remote')) / sum('heard'),
      moves: sum('moves'),
      loads,
      time: performance.now() - began,
    };
  }

  async function phase(title: string, games: string[][], calm: number) {
    const began = performance.now();
    const rounds = [await round(games)];
    let [moved, reached] = [began, Infinity];
    while (performance.now() < Math.min(moved + calm, began + LONGEST)) {
      rounds.push(await round(games));
      if (rounds.at(-1)!.moves > 0) moved = performance.now();
      if (rounds.at(-1)!.remote < 12) reached = Math.min(reached, performance.now());
    }
    const [first, last] = [rounds[0]!, rounds.at(-1)!];
    return {
      ...{ phase: title, 'remote at first, %': first.remote, 'at the end': last.remote },
      ...{ 'seconds to 12%': (reached - began) / 1000, moves: rounds.reduce((all, { moves }) => all + moves, 0) },
      ...{ players: last.loads.join(' '), 'first round, ms': first.time, last: last.time },
    };
  }

  const [first, second] = [shuffledGames(), shuffledGames()];
  printTable('Games of eight (target: under 12% remote, in balance, and no move in steady traffic)', [
    await phase('Placed at random', first, CALM),
    await phase('Reshuffled', second, CALM),
    await phase('Steady', second, STEADY),
  ]);
  await Promise.all([desk.close(), ...hosts.map((host) => (host.send('close'), once(host, 'exit')))]);
}

if (process.argv[2]) {
  const cluster = await join(process.argv[2], { actors: [Player] });
  process.send!('ready');
  await Promise.race([once(process, 'message'), once(process, 'disconnect')]);
  await cluster.close();
  process.exit();
}
// A thread loads the runtime's own files, so that part cannot be bundled.
if (isWanted('threads')) execFileSync('npx', ['tsx', 'test/bench/placement/threads.ts'], { stdio: 'inherit' });
if (isConfigured && isWanted('games')) await withSchema(games);
if (!isConfigured) console.log(`The games are left out. ${HOW_TO_CONFIGURE}`);
