import { expect, it } from 'vitest';
import { loggable } from '../../runtime/core/event-json.js';
import { createSystem, type Behaviour, type SessionEvent } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';

const ping = protocolOf('protocol Ping(role A, role B) { ping() from A to B; }');

async function eventsOf(A: Behaviour) {
  const events: SessionEvent[] = [];
  const system = createSystem({ recovery: 'none' });
  system.observe((event) => events.push(event));
  await system.start(ping, { A, B: (me) => me.receive() }).done.catch(() => {});
  return { events, logged: JSON.parse(JSON.stringify(events)) as unknown[] };
}

it('an event keeps its error, and its JSON says what that was', async () => {
  const socket: Record<string, unknown> = {};
  socket.self = socket;
  const cause = new AggregateError([new RangeError('no port')], 'no route');
  const error = Object.assign(new Error('offline', { cause }), { code: 'EDOWN', socket, tries: 3n });
  const { events, logged } = await eventsOf(() => Promise.reject(error));
  expect(events.filter((event) => 'error' in event && event.error === error)).toHaveLength(2);
  const written = {
    message: 'offline',
    code: 'EDOWN',
    tries: '3',
    cause: { errors: [{ name: 'RangeError', message: 'no port' }] },
  };
  expect(logged).toMatchObject([{ type: 'start' }, { type: 'crash', error: written }, { type: 'end', error: written }]);
});

it('the JSON of a violation has its message, and that of stable positions has the roles', async () => {
  const { logged } = await eventsOf((me) => me.send('B', 'pong'));
  expect(logged[1]).toMatchObject({
    violation: { code: 'unexpected-message', message: expect.stringContaining('pong()'), allowed: [{ label: 'ping' }] },
  });
  const stable = loggable({ session: 's', protocol: 'Ping', time: 0, type: 'stable', positions: new Map([['A', 4]]) });
  expect(JSON.stringify(stable)).toContain('"positions":{"A":4}');
});
