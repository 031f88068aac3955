import type { SessionLog } from '../../session/log.js';

/**
 * The processes that have roles of a session and speculate. The first leads their joint commits. They change only with a
 * barrier in the log, so all who are in one term agree on them.
 */
export function groupOf(log: SessionLog): string[] {
  const holders = [...log.holders.keys()].flatMap((role) => log.holderOf(role) ?? []);
  return [...new Set(holders)].filter((process) => log.speculating.has(process));
}
