// A process that plays the roles of the bank, hosts and calls actors, and tells its parent what it sees.
import { once } from 'node:events';
import type { Incident } from '../../../runtime/cluster/index.js';
import type { CompiledProtocol } from '../../../runtime/index.js';
import { WEB } from '../../runtime/collection/web.js';
import { CELLS, perform, type Ending as JobEnding, type Job } from '../../runtime/transactions/mix.js';
import { Errands } from './actors/errands.js';
import { buyer, purseType } from './actors/purse.js';
import type { Charge, Ending, Errand } from './actors/terms.js';
import { bankRoles } from './bank.js';
import type { Booking } from './books.js';
import { joinAt, LEASE, nameOf, storeAt, type Place } from './member.js';
import { stamping } from './witness.js';

export interface Briefing {
  readonly Transfer: CompiledProtocol;
  readonly StandingOrder: CompiledProtocol;
  readonly Purchase: CompiledProtocol;
  readonly place: Place;
  readonly keep: number;
  readonly speculate: boolean;
  readonly versions: readonly number[];
}

export type Instruction =
  { close: true } | { start: string } | { errand: Errand } | { job: Job } | { ticket: number; answer: unknown };

export type News =
  | { queue: string }
  | { cannotJoin: string }
  | { ready: true }
  | { seen: 'takeover' | 'unload' | 'refusal' | 'lost work' | 'cascade' }
  | { incident: Incident }
  | { errand: string; ending: Ending }
  | { job: Job; ending: JobEnding }
  | ({ ticket: number } & Question);

/** For the services outside, which are in the parent. */
type Question = { booking: Booking } | { charge: Charge };

const tell = (news: News) => new Promise((resolve) => process.send!(news, resolve));

process.on('disconnect', () => process.exit());
const [{ Transfer, StandingOrder, Purchase, place, keep, speculate, versions }] = (await once(process, 'message')) as [
  Briefing,
];

const answers: ((answer: unknown) => void)[] = [];
const ask = (question: Question) =>
  new Promise((resolve) => void tell({ ticket: answers.push(resolve) - 1, ...question }));
const bank = (booking: Booking) => ask({ booking }) as Promise<boolean>;
const Purse = purseType(Purchase, (charge) => ask({ charge }) as Promise<number>);

const cluster = await joinAt(place, (queue) => tell({ queue }), {
  name: nameOf(process.pid),
  store: stamping(storeAt(place), () => void tell({ seen: 'refusal' })),
  actors: [Purse, ...CELLS, ...WEB],
  keep,
  speculate: speculate && Math.random() < 0.75,
  effects: { draw: { repeatable: true } },
  onIncident: (incident) => void tell({ incident }),
}).catch((error: unknown) => tell({ cannotJoin: String(error) }).then(() => process.exit()));

const errands = new Errands(cluster, Purse, Purchase);
cluster.register(Purchase, 'Buyer', buyer(Purse));

for (const version of versions) {
  for (const [role, behaviour] of Object.entries(bankRoles(version, bank))) {
    for (const protocol of role === 'Client' ? [StandingOrder] : [Transfer, StandingOrder])
      cluster.register(protocol, role, behaviour, { version: String(version) });
  }
}

cluster.observe((event) => {
  const { type, time } = event;
  if (type === 'recovery' && event.actors) void tell({ seen: 'cascade' });
  if (type === 'recovery' && event.attempt === 0 && event.resets.some(({ role }) => role !== event.role))
    void tell({ seen: 'lost work' });
  // A role that turns up here long after its session began has been taken over or woken, and has yet to commit.
  if (type === 'start' && time * 1000 > LEASE) void tell({ seen: 'takeover' });
  if (type === 'unload') void tell({ seen: 'unload' });
});

process.on('message', (instruction: Instruction) => {
  if ('ticket' in instruction) answers[instruction.ticket]!(instruction.answer);
  else if ('errand' in instruction)
    void errands.run(instruction.errand).then((ending) => tell({ errand: instruction.errand.id, ending }));
  else if ('job' in instruction)
    void perform(cluster, instruction.job).then((ending) => tell({ job: instruction.job, ending }));
  // The parent starts the same session, and checks how it ends.
  else if ('start' in instruction)
    cluster.start(StandingOrder, {}, { id: instruction.start, ifExists: 'join' }).done.catch(() => {});
  else void cluster.close().then(() => process.disconnect());
});
await tell({ ready: true });
