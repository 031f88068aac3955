// The decisions and commands of a session, as they travel between processes.
import type { Command, Decision } from '../../sessions/link.js';
import { describeError, reviveError } from '../../core/error-data.js';
import type { CommandData, LogRecord } from './frames.js';

export function recordOf(decision: Decision): LogRecord {
  switch (decision.type) {
    case 'level':
    case 'accepted':
    case 'owes':
    case 'undone':
      return decision;
    case 'rollback': {
      const { cuts: _cuts, cascade: _cascade, describe, revoked, ...rollback } = decision;
      return {
        ...rollback,
        error: describeError(rollback.error),
        resets: describe(),
        ...(revoked && { revoked: [...revoked] }),
      };
    }
    default:
      return { ...decision, error: describeError(decision.error) };
  }
}

/** Gives nothing for a record that concerns only the link. An `end` is one of those, until the store is tidied. */
export function decisionOf(record: LogRecord): Decision | undefined {
  switch (record.type) {
    case 'level':
    case 'accepted':
    case 'undone':
      return record;
    case 'lost':
      return { ...record, error: reviveError(record.error) };
    case 'rollback': {
      const { resets, revoked, ...rollback } = record;
      const cuts = new Map(resets.map(({ role, position }) => [role, position]));
      return { ...rollback, error: reviveError(record.error), cuts, revoked: new Map(revoked), describe: () => resets };
    }
    default:
      return undefined;
  }
}

export function describeCommand(command: Command): CommandData {
  return 'error' in command ? { ...command, error: describeError(command.error ?? 'it was taken out') } : command;
}

export function reviveCommand(command: CommandData): Command {
  return 'error' in command ? { ...command, error: reviveError(command.error) } : command;
}
