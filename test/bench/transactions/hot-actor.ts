// 200 clients each move money from one hot account to one of their own, through a proxy that delays each answer of
// PostgreSQL by 20 ms. Holding a lock through a commit allows one for each trip, which is measured as one UPDATE after
// another through the same proxy. In the last row the other accounts are in a second member, over RabbitMQ.
import { equal } from 'node:assert';
import pg from 'pg';
import { defineActor } from '../../../runtime/actors/index.js';
import { joinCluster } from '../../../runtime/cluster/index.js';
import { postgres } from '../../../runtime/postgres/index.js';
import { rabbitmq } from '../../../runtime/rabbitmq/index.js';
import { proxyFor } from '../../cluster/proxy.js';
import { addresses } from '../../cluster/services.js';
import { inLanes, rateOf, SCALE } from '../load.js';
import { printTable } from '../measure.js';

const [CLIENTS, DELAY, DURATION] = [200 * SCALE, 20, 4000];

const accountType = (name: string) =>
  defineActor(name, { state: 0, methods: { add: (self, amount: number) => (self.state += amount) } });
const [Near, Far] = [accountType('Near'), accountType('Far')];

export async function hotActor(schema: string) {
  const proxy = await proxyFor(addresses().postgres);
  const join = (type: typeof Near) =>
    joinCluster({
      store: postgres(proxy.url, { schema }),
      broker: rabbitmq(addresses().amqp, { prefix: schema }),
      actors: [type],
    });
  const [system, other] = [await join(Near), await join(Far)];
  const pool = new pg.Pool({ connectionString: proxy.url, max: 1 });
  await pool.query(`CREATE TABLE ${schema}.hot AS SELECT 0 AS balance`);
  for (const type of [Near, Far]) await inLanes(CLIENTS, CLIENTS, (key) => system.ref(type, String(key)).add(0));
  proxy.delay(DELAY);

  let made = 0;
  const hot = system.ref(Near, 'hot');
  const transfer = (type: typeof Near, isDeclared: boolean) => () => {
    const actors = [hot, system.ref(type, String(made++ % CLIENTS))];
    return system.transaction(
      async (tx) => [await tx.ref(hot).add(-1), await tx.ref(actors[1]).add(1)],
      isDeclared ? { actors } : {},
    );
  };
  const rates = {
    'One commit for each trip': await rateOf(1, DURATION, () =>
      pool.query(`UPDATE ${schema}.hot SET balance = balance - 1`),
    ),
    Declared: await rateOf(CLIENTS, DURATION, transfer(Near, true)),
    Undeclared: await rateOf(CLIENTS, DURATION, transfer(Near, false)),
    'Declared, across two processes': await rateOf(CLIENTS, DURATION, transfer(Far, true)),
  };
  equal(await hot.add(0), -made);
  proxy.delay(0);
  await Promise.all([system.close(), other.close(), pool.end()]);
  await proxy.close();
  const [peer] = Object.values(rates);
  printTable(
    `One hot actor, with the store ${DELAY} ms away (target: 10 times)`,
    Object.entries(rates).map(([how, rate]) => ({ how, 'a second': rate, ratio: rate / peer })),
  );
}
