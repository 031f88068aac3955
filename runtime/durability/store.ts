import { ClusterError } from '../core/incidents.js';

export const STORE_FORMAT = 1;

/** Holds what must outlive a process. It knows nothing of protocols: a session is an ordered log and some rows. */
export interface Store {
  /** Rejects with a `ClusterError`. Unless `create` is false, an empty store is set up. */
  connect(options?: { readonly create?: boolean }): Promise<StoreConnection>;
}

/** Any call may fail, and may have taken effect all the same. Each but `acquire` is safe to repeat. */
export interface StoreConnection {
  /** Tells this store from any other. */
  readonly id: string;
  /** Gives a lease to a process, under a name that is never used again. */
  acquire(process: string, duration: number): Promise<void>;
  /** Extends the lease, unless the process has been fenced off. */
  renew(process: string): Promise<void>;
  leases(): Promise<Lease[]>;
  /** Ends a lease if it has expired. No commit of its process succeeds afterwards. */
  fence(process: string): Promise<void>;
  /** Ends a lease, expired or not. */
  release(process: string): Promise<void>;
  /**
   * Makes the changes, each to a different session, in one transaction. `serial` counts the commits of the process:
   * one that is repeated changes nothing, and gives the same verdicts.
   */
  commit(process: string, serial: number, changes: readonly Change[]): Promise<Outcome[] | 'fenced'>;
  /** The log from the index `since`, and the rows whose key starts with `prefix`, at one moment. */
  read(session: string, since: number, prefix: string): Promise<Stored | undefined>;
  /** The log of every session. */
  logs(): Promise<Map<string, string[]>>;
  close(): Promise<void>;
}

/** Milliseconds, by the store's clock. `left` is negative once the lease has expired. */
export interface Lease {
  readonly process: string;
  readonly duration: number;
  readonly left: number;
}

export interface Change {
  readonly session: string;
  /** How many records of the log the writer knows. */
  readonly seen: number;
  /** Creates the session, under a name that no other may have. */
  readonly create?: string;
  /** Deletes the session with all that it holds. */
  readonly remove?: boolean;
  readonly append?: readonly string[];
  /** From now on, a change is refused unless its writer has seen these records. */
  readonly barrier?: boolean;
  readonly put?: readonly (readonly [key: string, value: string])[];
  /** No key is in both this and `put`. */
  readonly drop?: readonly string[];
}

/** Anything but `done` means that no part of the change was made. */
export type Verdict = 'done' | 'behind' | 'missing' | 'taken';

export interface Outcome {
  readonly verdict: Verdict;
  /** The log from `seen` on. */
  readonly log: string[];
}

export interface Stored {
  readonly log: string[];
  readonly rows: Map<string, string>;
}

export function checkFormat(where: string, format: number | undefined): void {
  if (format === STORE_FORMAT) return;
  throw new ClusterError(
    'store-format',
    format === undefined
      ? `${where} holds no scribble-ts store. A cluster sets one up when it first connects.`
      : `${where} is in stored format ${format}, and this version reads format ${STORE_FORMAT}. Upgrade scribble-ts.`,
  );
}
