import { onTestFinished } from 'vitest';
import { setup, type AnyActorLogic } from 'xstate';
import { joinCluster, memoryBroker, memoryStore } from '../../../runtime/cluster/index.js';
import { createSystem, type Behaviour, type Endpoint } from '../../../runtime/index.js';
import { VirtualClock } from '../../../runtime/testing/index.js';
import { protocolOf } from '../../support/compile.js';
import { gate } from '../cluster/support.js';

export const Echo = protocolOf(`protocol Echo(role Client, role Server) {
  rec Next {
    choice at Client { ask(n: int) from Client to Server; answer(n: int) from Server to Client; continue Next; }
    or { bye() from Client to Server; }
  }
}`);

export const machineOf = (config: object, actors: Record<string, AnyActorLogic> = {}) =>
  setup({ actors }).createMachine(config as never);

/** Asks for 1, 2, 3 and 4, and gives the answers. */
export const client = (before: (n: number, me: Endpoint) => unknown) => async (me: Endpoint) => {
  const answers = [];
  for (const n of [1, 2, 3, 4]) {
    await before(n, me);
    await me.send('Server', 'ask', n);
    answers.push((await me.receive()).payload[0]);
  }
  await me.send('Server', 'bye');
  return answers;
};

/** These two give the answers of a server that is replaced by its heir after the second. */
export async function throughCrash(server: Behaviour, heir = server) {
  const clock = new VirtualClock();
  const Server = (me: Endpoint) => ((clock.now() < 1500 ? server : heir) as (me: Endpoint) => Promise<unknown>)(me);
  const Client = client((n, me) => n === 3 && me.sleep(2000));
  const session = createSystem({ clock }).start(Echo, { Client, Server });
  await clock.advance(1500);
  session.kill('Server');
  return (await clock.until(session.done))['Client'];
}

export async function throughTakeover(server: Behaviour, heir = server) {
  const services = { broker: memoryBroker(), store: memoryStore() };
  const [staying, leaving] = [await joinCluster(services), await joinCluster(services)];
  onTestFinished(async () => void (await Promise.all([staying.close(), leaving.close()])));
  const [halfway, replaced] = [gate(), gate()];
  leaving.register(Echo, 'Server', server);
  const session = staying.start(Echo, { Client: client((n) => n === 3 && (halfway.open(), replaced.opened)) });
  await Promise.race([halfway.opened, session.done]);
  await leaving.close();
  staying.register(Echo, 'Server', heir);
  replaced.open();
  return (await session.done)['Client'];
}
