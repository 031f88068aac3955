// SmallBank's six transactions on 10,000 customers, by 100 clients in the process that hosts the actors, with no broker.
// The peer runs them as prepared SQL at SERIALIZABLE and retries. It has one row for a customer, makes one statement
// where one will do, and locks rows in the order of their ids. It is given the best of pools of 1, 4 and 10.
// Each figure is the best of three runs of two seconds, which take turns.
import { equal } from 'node:assert';
import pg from 'pg';
import { defineActor, type Transaction } from '../../../runtime/actors/index.js';
import { joinCluster } from '../../../runtime/cluster/index.js';
import { postgres } from '../../../runtime/postgres/index.js';
import { addresses } from '../../cluster/services.js';
import { inLanes, rateOf, SCALE } from '../load.js';
import { printTable } from '../measure.js';

const [CUSTOMERS, CLIENTS, OPENING] = [10_000 * SCALE, 100 * SCALE, 1_000_000];
const MIX = Object.entries({ balance: 15, deposit: 15, save: 15, writeCheck: 15, amalgamate: 15, pay: 25 }).flatMap(
  ([kind, share]) => Array<string>(share).fill(kind),
);

interface Job {
  readonly kind: string;
  readonly from: number;
  readonly to: number;
}

const Customer = defineActor('Customer', {
  state: { savings: OPENING, checking: OPENING },
  methods: {
    deposit: (self, amount: number) => (self.state.checking += amount),
    save: (self, amount: number) => (self.state.savings += amount),
    writeCheck: ({ state }, amount: number) =>
      (state.checking -= amount + Number(state.savings + state.checking < amount)),
    async amalgamate(self, to: string): Promise<void> {
      const { savings, checking } = self.state;
      self.state = { savings: 0, checking: 0 };
      await self.ref(Customer, to).deposit(savings + checking);
    },
    async pay(self, to: string, amount: number): Promise<void> {
      if (self.state.checking < amount) return;
      self.state.checking -= amount;
      await self.ref(Customer, to).deposit(amount);
    },
  },
  queries: { balance: ({ state }) => state.savings + state.checking },
});

function onActors(tx: Transaction, { kind, from, to }: Job): Promise<unknown> {
  const customer = tx.ref(Customer, String(from));
  if (kind === 'amalgamate') return customer.amalgamate(String(to));
  if (kind === 'pay') return customer.pay(String(to), 5);
  return kind === 'balance' ? customer.balance() : customer[kind as 'deposit' | 'save' | 'writeCheck'](5);
}

function inSql(table: string) {
  const SINGLE: Record<string, string> = {
    balance: `SELECT savings + checking FROM ${table} WHERE id = $1`,
    deposit: `UPDATE ${table} SET checking = checking + 5 WHERE id = $1`,
    save: `UPDATE ${table} SET savings = savings + 5 WHERE id = $1`,
    writeCheck: `UPDATE ${table} SET checking = checking - 5 - (savings + checking < 5)::int WHERE id = $1`,
  };
  const read = `SELECT id, savings, checking FROM ${table} WHERE id IN ($1, $2) ORDER BY id FOR UPDATE`;
  const write = `UPDATE ${table} SET savings = savings - CASE id WHEN $1 THEN $3::float8 ELSE 0 END,
    checking = checking + CASE id WHEN $1 THEN -$4::float8 ELSE $3 + $4 END WHERE id IN ($1, $2)`;
  async function once(client: pg.PoolClient, { kind, from, to }: Job) {
    if (SINGLE[kind]) return client.query({ name: kind, text: SINGLE[kind], values: [from] });
    await client.query('BEGIN');
    const { rows } = await client.query({ name: 'read', text: read, values: [from, to] });
    const { savings, checking } = rows.find(({ id }) => id === from);
    const moved = kind === 'amalgamate' ? [savings, checking] : checking >= 5 && [0, 5];
    if (moved) await client.query({ name: 'write', text: write, values: [from, to, ...moved] });
    return client.query('COMMIT');
  }
  return async (pool: pg.Pool, job: Job) => {
    const client = await pool.connect();
    for (;;) {
      try {
        return (await once(client, job), client.release());
      } catch (error) {
        if (!/^40/.test((error as { code: string }).code)) throw error;
        if (!SINGLE[job.kind]) await client.query('ROLLBACK');
      }
    }
  };
}

function jobsWith(skew: number): () => Job {
  let sum = 0;
  const bounds = Array.from({ length: CUSTOMERS }, (_, rank) => (sum += (rank + 1) ** -skew));
  const draw = (point = Math.random() * sum) => bounds.findIndex((bound) => point < bound);
  const jobs = Array.from({ length: 50_000 }, (): Job => {
    const from = draw();
    let to;
    do to = draw();
    while (to === from);
    return { kind: MIX[Math.floor(Math.random() * MIX.length)], from, to };
  });
  let next = 0;
  return () => jobs[next++ % jobs.length];
}

export async function smallBank(schema: string) {
  const url = addresses().postgres;
  const system = await joinCluster({ store: postgres(url, { schema }), actors: [Customer], idleAfter: Infinity });
  const options = '-c default_transaction_isolation=serializable';
  const pools = [1, 4, 10].map((max) => new pg.Pool({ connectionString: url, max, options, idleTimeoutMillis: 0 }));
  const table = `${schema}.customers`;
  await pools[0]
    .query(`CREATE TABLE ${table} (id integer PRIMARY KEY, savings float8 NOT NULL, checking float8 NOT NULL);
    INSERT INTO ${table} SELECT id, ${OPENING}, ${OPENING} FROM generate_series(0, ${CUSTOMERS - 1}) AS id; ANALYZE ${table}`);
  await inLanes(500, CUSTOMERS, (id) => system.ref(Customer, String(id)).deposit(0));
  const sql = inSql(table);

  const rows = [];
  for (const skew of [0, 1.5]) {
    const next = jobsWith(skew);
    const counts = { declared: [0, 0], undeclared: [0, 0] };
    const ours = (name: keyof typeof counts) => () => {
      const job = next();
      const keys = job.kind === 'amalgamate' || job.kind === 'pay' ? [job.from, job.to] : [job.from];
      const actors = name === 'declared' ? keys.map((key) => system.ref(Customer, String(key))) : undefined;
      counts[name][0]++;
      return system.transaction((tx) => (counts[name][1]++, onActors(tx, job)), { actors });
    };
    const works = [ours('declared'), ours('undeclared'), ...pools.map((pool) => () => sql(pool, next()))];
    const best = works.map(() => 0);
    for (let round = 0; round < 3; round++)
      for (const [at, work] of works.entries()) best[at] = Math.max(best[at], await rateOf(CLIENTS, 2000, work));
    const peer = Math.max(...best.slice(2));
    equal(counts.declared[1], counts.declared[0]);
    const load = skew === 0 ? 'uniform' : `Zipf ${skew}`;
    rows.push({ load, how: `SQL, pool of ${pools[best.lastIndexOf(peer) - 2].options.max}`, 'a second': peer });
    for (const [at, [how, [made, runs]]] of Object.entries(counts).entries())
      rows.push({ load, how, 'a second': best[at], ratio: best[at] / peer, 'runs for each': runs / made });
  }
  await Promise.all([system.close(), ...pools.map((pool) => pool.end())]);
  printTable('SmallBank (targets: the rate of SQL when uniform, and 5 times when skewed)', rows);
}
