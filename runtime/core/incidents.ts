import { messageOf } from './errors.js';
import { warn } from './platform.js';
import { guarded } from './telemetry-guard.js';
import type { Telemetry } from './telemetry.js';

/** Why a `ClusterError` was raised. */
export type ClusterErrorCode =
  | 'bad-address'
  | 'broker-unreachable'
  | 'store-unreachable'
  /** The store was written by a later version, or by something else. */
  | 'store-format';

/** A broker or a store cannot be used. It never holds a password, and so has no `cause`. */
export class ClusterError extends Error {
  /** Always `ClusterError`. */
  override readonly name = 'ClusterError';

  constructor(
    /** What went wrong, for a program to test. */
    readonly code: ClusterErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** The kinds of `Incident`. Without `onIncident`, all but `suspected`, `cleared` and `gone` are process warnings. */
export type IncidentCode =
  /** A frame was malformed, oversized or forged, and has been set aside. */
  | 'bad-frame'
  /** The service does not answer. It is tried again until it does. */
  | 'broker-unreachable'
  | 'store-unreachable'
  /** The store will not do something that a session needs. The other sessions go on. */
  | 'store-refused'
  /** A session, or a call to an actor, is not run until it is resumed. */
  | 'parked'
  /** A tell or a reminder has thrown, or a call that nobody waits for. */
  | 'call-failed'
  /** A session has ended, and an `undo` keeps failing or is no longer declared. */
  | 'undo-stuck'
  /** The code of a role awaits a promise that nothing can settle any more, so its session cannot end. */
  | 'stuck'
  /** A session that only waits cannot leave memory, as its code could not be brought back to where it is. */
  | 'kept-loaded'
  /** A worker thread has thrown or exited. Its actors are taken over, and it is replaced. */
  | 'thread-ended'
  /** Another process has the same store, and not the same broker. */
  | 'unheard'
  /** Another process is late. Nothing is taken from it, and it may be `cleared`. */
  | 'suspected'
  | 'cleared'
  /** Another process is out of the cluster for good. */
  | 'gone'
  /** This process was given up. It drops its roles, and joins again under a new name. */
  | 'fenced';

/** Something that a process has dealt with, and that whoever runs it should know of. */
export interface Incident {
  /** What happened, for a program to test. */
  readonly code: IncidentCode;
  /** What happened, in a sentence for a log. */
  readonly message: string;
  /** The id of the session, if it concerns one. */
  readonly session?: string;
  /** The actor, as `Type/key`, if it concerns one. */
  readonly actor?: string;
}

export type Report = (code: IncidentCode, message: string, session?: string, actor?: string) => void;

export const isRoutine = (code: IncidentCode): boolean => code === 'suspected' || code === 'cleared' || code === 'gone';

export function reporterOf(onIncident: ((incident: Incident) => void) | undefined, telemetry?: Telemetry): Report {
  return (code, message, session, actor) => {
    if (telemetry) guarded(telemetry, () => telemetry.incident(code));
    try {
      if (onIncident) onIncident({ code, message, ...(session !== undefined && { session }), ...(actor && { actor }) });
      else if (!isRoutine(code)) warn(message, code);
    } catch (error) {
      warn(`onIncident threw: ${messageOf(error)}`);
    }
  };
}
