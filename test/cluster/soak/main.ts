// Bank transfers, actors and transactions through many faults.
import { parseArgs } from 'node:util';
import { LEASE } from './member.js';
import { SET_UPS, type SetUp } from './site.js';
import { soak } from './soak.js';

const USAGE = `npm run soak -- [options]
  --set-up NAME     sqlite, postgres, or rabbitmq for PostgreSQL with RabbitMQ (default rabbitmq)
  --kills N         Kills of workers, with half as many pauses and cut connections (default 200)
  --kills-of-all N  Kills of every worker at once (default 5)
  --speculate       Lets most processes speculate
  --webs N          Webs of unnamed actors that are at work at once (default 3)
  --deploys N       Deploys (default 9)
  --outage N        Seconds for which all workers are down in the second deploy (default 35)
  --restarts N      Clean restarts, and as many kills, of each server. The soak starts its own for that (default 0)`;

function readOptions() {
  const text = (fallback: string) => ({ type: 'string', default: fallback }) as const;
  const { values } = parseArgs({
    options: {
      'set-up': text('rabbitmq'),
      kills: text('200'),
      'kills-of-all': text('5'),
      webs: text('3'),
      deploys: text('9'),
      outage: text('35'),
      restarts: text('0'),
      speculate: { type: 'boolean', default: false },
    },
  });
  function count(name: Exclude<keyof typeof values, 'speculate'>) {
    if (!/^\d+$/.test(values[name])) throw new Error(`--${name} takes a whole number.`);
    return Number(values[name]);
  }
  const [setUp, kills, restarts] = [values['set-up'] as SetUp, count('kills'), count('restarts')];
  if (!SET_UPS.includes(setUp)) throw new Error(`There is no set-up ${setUp}.`);
  if (setUp === 'sqlite' && restarts > 0) throw new Error('SQLite has no server to restart.');
  const pauses = Math.ceil(kills / 2);
  return {
    ...{ setUp, kills, killsOfAll: count('kills-of-all'), pauses, cuts: setUp === 'sqlite' ? 0 : pauses, restarts },
    speculate: values.speculate,
    webs: count('webs'),
    ...{ deploys: count('deploys'), outage: 1000 * count('outage'), keep: restarts > 0 ? 60_000 : 15_000 },
  };
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${(error as Error).message}\n\n${USAGE}`);
  process.exit(2);
}

const interrupted = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  // The servers are also removed at an exit, though less gently.
  process.on(signal, () => (interrupted.signal.aborted ? process.exit(1) : interrupted.abort()));
}

try {
  const { counts, outages } = await soak({ ...options, log: console.error, signal: interrupted.signal });
  console.table(counts);
  console.log(`Milliseconds from a kill to the next answer of an actor that it hit, with a lease of ${LEASE}:`);
  console.table(outages);
  console.log('Every accepted session ended once, and every accepted call was made once. Money is conserved.');
  console.log('Transactions were serializable, and every watch caught up.');
  console.log('No reachable actor was collected, and all others were, once.');
  console.log('No process wrote after it was fenced off, and no queue, call, mail or timer is left.');
} catch (error) {
  console.error(interrupted.signal.aborted ? 'The soak was interrupted.' : error);
  // Sessions that hang still have timers.
  process.exit(1);
}
