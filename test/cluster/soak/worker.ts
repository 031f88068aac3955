// A process that plays every role of the bank but the client, and tells its parent what it sees.
import { once } from 'node:events';
import { joinCluster, type Broker } from '../../../runtime/cluster/index.js';
import { postgres } from '../../../runtime/postgres/index.js';
import { rabbitmq } from '../../../runtime/rabbitmq/index.js';
import { bankRoles, type Briefing } from './bank.js';

export type News = { inbox: string } | { ready: true } | { recovering: true } | { incident: string; message: string };

const tell = (news: News) => new Promise((resolve) => process.send!(news, resolve));

process.on('disconnect', () => process.exit());
const [briefing] = (await once(process, 'message')) as [Briefing];
const { protocol, name, lease } = briefing;
const rabbit = rabbitmq(briefing.amqp, { prefix: name });
const broker: Broker = { open: (inbox) => tell({ inbox: inbox.address }).then(() => rabbit.open(inbox)) };

const cluster = await joinCluster({
  broker,
  store: postgres(briefing.postgres, { schema: name }),
  lease,
  takeoverTimeout: 600_000,
  onIncident: ({ code, message }) => void tell({ incident: code, message }),
}).catch(() => process.exit(1));

const bank = bankRoles(briefing);
for (const [role, behaviour] of Object.entries(bank.roles)) cluster.register(protocol, role, behaviour);
// A session that turns up here long after it began has been taken over, and its rollback is yet to be committed.
cluster.observe(({ type, time }) => void (type === 'start' && time * 1000 > lease && tell({ recovering: true })));
await tell({ ready: true });

await once(process, 'message');
await Promise.all([cluster.close(), bank.close()]);
process.disconnect();
