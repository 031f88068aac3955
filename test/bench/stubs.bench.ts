// What the typed layer costs. Ping-pong between two roles, with monitors and recovery on, written against the untyped
// endpoint and against a stub; the best of five runs each. A stub's code is one call of `typedProtocol`, made here too.
// The second table has the size of the stubs of a master with N workers and of a ring, and the time to generate them.
import { stubFiles } from '../../compiler/emit/stubs/index.js';
import { createSystem } from '../../runtime/index.js';
import { typedProtocol } from '../../runtime/typed/index.js';
import { analysedOf, protocolOf } from '../support/compile.js';
import { printTable, race } from './measure.js';

const ROUNDS = 250_000;

const plain = protocolOf(`protocol PingPong(role A, role B) {
  rec L {
    choice at A { ping(int) from A to B; pong(int) from B to A; continue L; } or { stop() from A to B; }
  }
}`);
const typed = typedProtocol(plain);

const untypedFunctions = {
  async A(me) {
    for (let round = 0; round < ROUNDS; round++) {
      await me.send('B', 'ping', round);
      await me.receive();
    }
    await me.send('B', 'stop');
  },
  async B(me) {
    for (let message; (message = await me.receive()).label === 'ping';) await me.send('A', 'pong', message.payload[0]);
  },
};

const chained = {
  async A(state) {
    for (let round = 0; round < ROUNDS; round++) state = (await state.send('B', 'ping', round).receive()).next;
    return state.send('B', 'stop');
  },
  async B(me) {
    let message = await me.receive();
    while (message.label === 'ping') message = await message.next.send('A', 'pong', message.payload[0]).receive();
    return message.next;
  },
};

const awaited = {
  async A(state) {
    for (let round = 0; round < ROUNDS; round++) state = (await (await state.send('B', 'ping', round)).receive()).next;
    return state.send('B', 'stop');
  },
  async B(me) {
    let message = await me.receive();
    while (message.label === 'ping')
      message = await (await message.next.send('A', 'pong', message.payload[0])).receive();
    return message.next;
  },
};

const handlers = {
  A: {
    start: (_, me) => void me.send('B', 'ping', 1),
    on: { pong: (_, { payload: [n] }, me) => void (n < ROUNDS ? me.send('B', 'ping', n + 1) : me.send('B', 'stop')) },
  },
  B: { on: { ping: (_, { payload }, me) => void me.send('A', 'pong', payload[0]), stop() {} } },
};

const session = (protocol, roles) => () => createSystem().start(protocol, roles).done;
const times = await race({
  functions: session(plain, untypedFunctions),
  chained: session(typed, chained),
  awaited: session(typed, awaited),
  handlers: session(plain, handlers),
  typedHandlers: session(typed, handlers),
});

const row = (style: string, time: number, untyped: number) => ({
  style,
  'untyped, M messages/s': (2 * ROUNDS) / untyped / 1000,
  'typed, M messages/s': (2 * ROUNDS) / time / 1000,
  'time, typed/untyped': time / untyped,
});
printTable('Typed against untyped ping-pong', [
  row('functions, sends chained', times.chained, times.functions),
  row('functions, sends awaited', times.awaited, times.functions),
  row('handlers', times.typedHandlers, times.handlers),
]);

const FAMILIES = {
  master: 'protocol P(role M, role W[1..N]) { job(int) from M to W[1..N]; result(int) from W[1..N] to M; }',
  ring: 'protocol P(role W[1..N]) { token(int) from W[i:1..N-1] to W[i+1]; token(int) from W[N] to W[1]; }',
};

const sizes = [];
for (const [protocol, source] of Object.entries(FAMILIES)) {
  for (const N of [100, 1000]) {
    const analysed = analysedOf(`const N = ${N}; ${source}`);
    const generate = () => stubFiles(analysed, { folder: '.' });
    const files = await generate();
    const { time } = await race({ time: generate }, 3);
    const [stub, json] = ['P.ts', 'P.protocol.json'].map((name) => files.get(name)!.length);
    sizes.push({ protocol, N, 'stub, bytes': stub!, 'JSON, bytes': json!, 'generating, ms': time });
  }
}
printTable('Stubs of role families', sizes);
