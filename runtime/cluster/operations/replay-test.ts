import { machinesOf } from '../../../monitor/link.js';
import { messageOf } from '../../core/errors.js';
import { atLeast, checkNames, OPTIONS, type Options } from '../../core/options.js';
import type { Store } from '../../durability/store.js';
import { createSystem } from '../../system/local-network.js';
import type { Network } from '../../system/network.js';
import type { LiveSystem, System } from '../../system/system.js';
import { FILTER_OPTIONS, reading, storedSessions, type SessionFilter } from './search.js';
import type { SessionLog } from '../session/log.js';
import { rehearse } from '../stored/rehearsal.js';

/** The options of `replaySessions`: which sessions to replay, and those of a system that their roles need. */
export interface ReplayOptions extends SessionFilter, Omit<Options, 'clock' | 'transport'> {
  /** Milliseconds for which the replay of one role may wait for something of its own. Default 5,000. */
  readonly timeout?: number;
}

/** A role of a stored session, and what stands in the way of its replay. */
export interface ReplayProblem {
  /** The id of the session. */
  readonly session: string;
  /** The role's name. */
  readonly role: string;
  /** Says what is wrong. For a misfit, it shows the difference. */
  readonly message: string;
}

/** What `replaySessions` has found. */
export interface ReplayReport {
  /** How many roles were replayed to the end of their history. */
  readonly fitting: number;
  /** The roles whose session this code would park. */
  readonly misfits: ReplayProblem[];
  /** The roles that were not replayed, as no registration would take them over. */
  readonly skipped: ReplayProblem[];
}

/**
 * Replays the roles of stored sessions with the code that `register` registers, as a takeover would. It only reads the
 * store. No effect runs, and no message leaves.
 */
export async function replaySessions(
  store: Store,
  register: (system: Pick<System, 'register' | 'actor'>) => unknown,
  options: ReplayOptions = {},
): Promise<ReplayReport> {
  checkNames('replaySessions', options, ['timeout', ...FILTER_OPTIONS, ...OPTIONS]);
  const timeout = atLeast(0, 'timeout', options.timeout ?? 5000);
  const own = Object.entries(options).filter(([name]) => (OPTIONS as readonly string[]).includes(name));
  const system = createSystem(Object.fromEntries(own)) as LiveSystem<Network>;
  await register(system);
  const { registry, settings } = system;

  const report = { fitting: 0, misfits: [] as ReplayProblem[], skipped: [] as ReplayProblem[] };
  async function replay(log: SessionLog, rows: ReadonlyMap<string, string>, role: string): Promise<void> {
    const { id: session, protocol, hash, size, details, recovery, actors } = log.opening!;
    const skip = (message: string): void => void report.skipped.push({ session, role, message });
    let compiled;
    try {
      compiled = registry.protocolFor(hash, size);
    } catch (error) {
      return skip(messageOf(error));
    }
    if (!compiled) return skip(`No role of ${protocol} is registered with the hash ${hash.slice(0, 12)}.`);
    if (recovery.strategy === 'none') return skip('Its session keeps no history.');

    const version = log.versionOf(role);
    const invitation = { session, protocol, role, details, resumed: true } as const;
    const { role: declared } = machinesOf(compiled).get(role)!;
    const choice = await registry.invite(compiled, compiled, declared, invitation, version).catch(() => {});
    const actor = new Map(actors).get(role);
    if (!choice && actor) return skip(`${actor} plays ${role}, and no type in the option actors does.`);
    if (!choice)
      return skip(
        `No registration of ${role} ${version ? `with the version ${version}` : 'without a version'} accepts it.`,
      );

    const spec = { compiled, definition: compiled, settings };
    const error = await rehearse({ spec, log, rows, role, player: choice.behaviour }, timeout);
    if (!error) report.fitting++;
    else if (error.code === 'replay-mismatch') report.misfits.push({ session, role, message: error.message });
    else skip(error.message);
  }

  await reading(store, async (connection) => {
    for await (const { log, rows } of storedSessions(connection, options, '')) {
      // A subsession is started anew by its parent.
      if (log.opening!.child) continue;
      for (const role of log.holders.keys()) if (!log.lost.has(role)) await replay(log, rows, role);
    }
  });
  return report;
}
