// Transactions, tables and watches on PostgreSQL. Each file in `transactions/` has the method of its table.
// The parts are `smallBank`, `hotActor`, `newOrder` and `watches`.
import { HOW_TO_CONFIGURE, isConfigured } from '../cluster/services.js';
import { isWanted, withSchema } from './load.js';
import { hotActor } from './transactions/hot-actor.js';
import { newOrder } from './transactions/new-order.js';
import { smallBank } from './transactions/small-bank.js';
import { watches } from './transactions/watches.js';

if (!isConfigured) console.log(`The transactions are left out. ${HOW_TO_CONFIGURE}`);
for (const [name, part] of Object.entries({ smallBank, hotActor, newOrder, watches }))
  if (isConfigured && isWanted(name)) await withSchema(part);
