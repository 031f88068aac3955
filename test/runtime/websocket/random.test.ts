import fc from 'fast-check';
import { expect, test } from 'vitest';
import { joinCluster, memoryStore } from '../../../runtime/cluster/index.js';
import { createSystem, type CompiledProtocol } from '../../../runtime/index.js';
import { clientRole, connect } from '../../../runtime/websocket/index.js';
import { protocolOf } from '../../support/compile.js';
import { validProtocols, type Features } from '../../support/random-protocols.js';
import { SCALE, SEED } from '../../support/scale.js';
import { mix, playersFor, type Memory, type Style } from '../recovery/players.js';
import { openServer } from './support.js';

const PLAIN = { payload: 'int', length: 2, choices: true, loops: true };
const FUNCTIONS: Style[] = ['function', 'saving function', 'typed states'];
const decide = (digest: number) => mix(digest, 1);

interface Scenario {
  readonly seed: number;
  readonly styles: Style[];
  readonly isStored: boolean;
}

/** Plays all roles but the last in clients. After some steps, a connection is cut, a page reloaded, or a role killed. */
async function play(protocol: CompiledProtocol, { seed, styles, isStored }: Scenario, kills: boolean) {
  const system = isStored ? await joinCluster({ store: memoryStore(), lease: 600_000 }) : createSystem();
  const server = await openServer(system);
  const client = connect(server.url);
  const players = playersFor(protocol, (index) => styles[index % styles.length]!, decide);
  const names = protocol.roles.map(({ name }) => name).slice(0, -1);
  const cast = { ...players, ...Object.fromEntries(names.map((name) => [name, clientRole()])) };
  const session = system.start(protocol, cast, { recovery: { maxRestarts: 100, backoff: 0 } });
  const pages = new Map<string, { close(): void }>();
  const [faults, results] = [[] as unknown[], {} as Record<string, Memory>];

  function load(name: string) {
    pages.get(name)?.close();
    const role = client.play(protocol, name, players[name] as never, { session: session.id });
    pages.set(name, role);
    role.done.then(
      (result) => (results[name] = result as Memory),
      // A page that comes when its role has finished has nothing to play.
      (error) => /^(closed|session-ended|unknown-session)$/.test(error.code) || (faults.push(error), session.cancel()),
    );
  }
  let [dice, disturbances] = [seed, 4];
  session.observe((event) => {
    if (event.type === 'violation') faults.push(event.violation);
    if ((event.type !== 'send' && event.type !== 'receive') || disturbances === 0) return;
    const roll = Math.abs((dice = mix(dice, 1)) >> 4) % 9;
    if (roll < 3) disturbances--;
    if (roll === 0) server.cut();
    if (roll === 1 && pages.has(event.role)) setImmediate(load, event.role);
    if (roll === 2 && kills) session.kill(event.role);
  });
  names.forEach(load);
  try {
    const outcome = await session.done.catch((error) => void faults.push(error));
    expect(faults).toEqual([]);
    return Object.values(outcome!).filter(Boolean) as Memory[];
  } finally {
    client.close();
    await Promise.all([server.close(), system.close()]);
  }
}

function forAll(
  features: Features,
  styles: Style[],
  check: (protocol: CompiledProtocol, scenario: Scenario) => Promise<void>,
) {
  const scenario = fc.record({
    seed: fc.nat(),
    styles: fc.array(fc.constantFrom(...styles), { minLength: 3, maxLength: 3 }),
    isStored: fc.boolean(),
  });
  const property = fc.asyncProperty(validProtocols(features), scenario, (source, one) =>
    check(protocolOf(source), one),
  );
  return fc.assert(property, { seed: SEED, numRuns: 3 * SCALE, endOnFailure: true, timeout: 20_000 });
}

test.each<[string, Features, Style[]]>([
  ['choices and loops', PLAIN, [...FUNCTIONS, 'handlers']],
  ['par', { ...PLAIN, par: true }, ['function', 'saving function']],
  ['families and assertions', { ...PLAIN, family: true, assertions: true }, [...FUNCTIONS, 'handlers']],
])('through cuts, reloads and crashes, clients end as roles in one calm process do: %s', (_, features, styles) =>
  forAll(features, styles, async (protocol, scenario) => {
    const { styles } = scenario;
    const calm = await createSystem().start(
      protocol,
      playersFor(protocol, (at) => styles[at % styles.length]!, decide),
    ).done;
    const sorted = (memories: Memory[]) =>
      memories.map(({ digest, sent, taken }) => [digest, sent.toSorted(), taken.toSorted()]);
    expect(sorted(await play(protocol, scenario, true))).toEqual(sorted(Object.values(calm) as Memory[]));
  }),
);

test.each<[string, Features]>([
  ['interrupts', { ...PLAIN, choices: false, interrupts: true }],
  ['par and interrupts', { ...PLAIN, choices: false, loops: false, par: true, interrupts: true }],
  ['connections', { ...PLAIN, connections: true }],
  ['a crash handler', { ...PLAIN, crashHandler: true }],
  ['a loop of unreliable messages', { ...PLAIN, loops: false, escapeLoop: true }],
])('where steps race, clients break no rule and take only what was sent: %s', (_, features) =>
  forAll(features, [...FUNCTIONS, 'handlers'], async (protocol, scenario) => {
    const memories = await play(protocol, scenario, false);
    expect(memories.flatMap(({ sent }) => sent)).toEqual(
      expect.arrayContaining(memories.flatMap(({ taken }) => taken)),
    );
  }),
);
