import { checkLog } from '../../../monitor/trace/index.js';
import { recordLog, type CompiledProtocol, type Strategy } from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { mix, playersFor, type Memory, type Style } from './players.js';

export interface Scenario {
  seed: number;
  /** Taken in turn by the roles. */
  styles: readonly Style[];
  crashes: number;
  strategy?: Strategy;
  /** The roles decide by chance, so a replay goes another way. */
  capricious?: boolean;
}

/** One seeded run, with crashes at random points. */
export async function simulate(protocol: CompiledProtocol, { seed, styles, crashes, strategy, capricious }: Scenario) {
  const { system, run, random, events } = createSimulator({
    seed,
    recovery: { strategy, maxRestarts: crashes },
    faults: { crash: Math.min(0.5, (crashes + 1) / protocol.interactions.length / 2), limit: crashes },
  });
  let log = '';
  system.observe(recordLog({ write: (line) => (log += line) }));
  const decide = (digest: number) => (capricious && random() < 0.3 ? Math.floor(random() * 1e6) : mix(digest, 1));
  const players = playersFor(protocol, (index) => styles[index % styles.length]!, decide);
  const results = (await run(system.start(protocol, players))) as Record<string, Memory>;
  await system.close();

  const all = (field: 'sent' | 'taken') => Object.values(results).flatMap((memory) => memory[field]);
  const recoveries = events.filter((event) => event.type === 'recovery');
  return {
    results,
    sent: all('sent').sort(),
    taken: all('taken').sort(),
    recoveries,
    violations: [
      ...events.filter((event) => event.type === 'violation').map(({ violation }) => violation.message),
      ...checkLog(protocol, log, { complete: true }).violations.map(({ message }) => message),
    ],
  };
}
