import { checkLog } from '../../../monitor/trace/index.js';
import {
  createSystem,
  recordLog,
  type CompiledProtocol,
  type SessionEvent,
  type Strategy,
} from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { mix, type Memory } from './memory.js';
import { playersFor, type Dawdle, type Style } from './players.js';

export interface Scenario {
  seed: number;
  /** Taken in turn by the roles. */
  styles: readonly Style[];
  /** The most that there may be. */
  crashes: number;
  strategy?: Strategy;
  /** The roles decide by chance, so a replay goes another way. */
  capricious?: boolean;
  /** The roles take time over some steps, and crashes also come between steps. */
  slow?: boolean;
  mailboxSize?: number;
  /** Messages go straight into mailboxes, as they do without a transport. */
  direct?: boolean;
  /** A role that is likely to be lost for good. */
  doomed?: string;
  /** The chance that an unreliable message is lost. */
  drop?: number;
}

/** One seeded run, with crashes at random points. */
export async function simulate(protocol: CompiledProtocol, scenario: Scenario) {
  const { seed, styles, crashes, strategy, capricious, slow, mailboxSize, direct, doomed, drop } = scenario;
  const options = { recovery: { strategy, maxRestarts: crashes }, mailboxSize };
  const simulator = createSimulator({ seed, faults: { drop }, ...options });
  const { random, clock } = simulator;
  const system = direct ? createSystem({ clock, ...options }) : simulator.system;

  const events: SessionEvent[] = [];
  system.observe((event) => events.push(event));
  let log = '';
  const record = recordLog({ write: (line) => (log += line) });
  system.observe((event) => (event.session === events[0]!.session ? record(event) : undefined));

  const chance = Math.min(0.5, (crashes + 1) / protocol.interactions.length / 2);
  let left = crashes;
  system.observe((event) => {
    if (event.type !== 'send' && event.type !== 'receive') return;
    const session = system.sessions().find(({ id }) => id === event.session);
    const strike = (fault: () => void) =>
      slow && random() < 0.5 ? clock.at(clock.now() + random() * 10, fault) : fault();
    if (event.role === doomed && random() < 0.3) strike(() => session?.lose(doomed));
    else if (random() < chance && left-- > 0) strike(() => session?.kill(event.role));
  });

  const decide = (digest: number) => (capricious && random() < 0.3 ? Math.floor(random() * 1e6) : mix(digest, 1));
  const dawdle: Dawdle = (me, digest) => (decide(digest) % 3 === 0 ? me.sleep((digest % 40) / 4) : undefined);
  const players = playersFor(protocol, (index) => styles[index % styles.length]!, decide, slow ? dawdle : undefined);
  const results = (await simulator.run(system.start(protocol, players))) as Record<string, Memory>;
  await system.close();

  const all = (field: 'sent' | 'taken') => Object.values(results).flatMap((memory) => memory?.[field] ?? []);
  const recoveries = events.filter((event) => event.type === 'recovery');
  return {
    results,
    sent: all('sent').sort(),
    taken: all('taken').sort(),
    recoveries,
    events,
    log,
    violations: [
      ...events.filter((event) => event.type === 'violation').map(({ violation }) => violation.message),
      ...checkLog(protocol, log, { complete: true }).violations.map(({ message }) => message),
    ],
  };
}
