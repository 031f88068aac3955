/**
 * Holds what must outlive a process, as units. A unit is anything with an identity, such as a session. It has an
 * ordered log, rows, an inbox, timers and owners. A store knows nothing of protocols.
 */
export interface Store {
  /**
   * Rejects with a `ClusterError`. An empty store is set up, and one in an earlier format is migrated, unless `create`
   * is false: that connection only reads, and changes nothing.
   */
  connect(options?: { readonly create?: boolean }): Promise<StoreConnection>;
}

/** Any call may fail, and may have taken effect all the same. Each but `acquire` is safe to repeat. */
export interface StoreConnection {
  /** Tells this store from any other. */
  readonly id: string;
  /** Its stored format, if it has one. Only a connection that reads can find an earlier one. */
  readonly format?: number;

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
   * Makes independent commits in one trip, in any order, and gives an outcome for each. No unit or new name is in it
   * twice. `serial` counts the trips of the process: one that is repeated changes nothing, and gives the same verdicts.
   * A trip that holds something which the store cannot take rejects with a `StoreRefusal`, and changes nothing.
   */
  commit(process: string, serial: number, commits: readonly Commit[]): Promise<Outcome[] | 'fenced'>;

  /** Parts of one unit, all at one moment. Gives nothing for a unit that does not exist. */
  read(unit: string, query: Query): Promise<Stored | undefined>;
  /** A little of each of many units, in one trip and all at one moment. Gives nothing for one that does not exist. */
  peek(peeks: readonly Peek[]): Promise<(Glimpse | undefined)[]>;
  /** Those of these units that have a message, at a moment when the process had its lease. It costs far less than `peek`. */
  withMail(process: string, units: readonly string[]): Promise<string[] | 'fenced'>;
  /** The unit that has this name now. */
  find(kind: string, name: string): Promise<Unit | undefined>;
  /** The units of a kind, in the order of `unit`. With `abandoned`, only those with an owner that has no lease. */
  list(kind: string, page: Page & { readonly abandoned?: boolean }): Promise<Unit[]>;
  /** The units of a kind that match, in the order of `created` and then of `unit`. */
  search(kind: string, filter: Filter): Promise<Unit[]>;
  /** The timers in these queues that are due by the store's clock, in the order of `due`, `unit` and `name`. */
  dueTimers(queues: readonly string[], page: { readonly after?: Timer; readonly limit: number }): Promise<Timer[]>;
  /**
   * Calls back soon after any process has committed a change with `notify` to the unit, from the moment that this
   * returns. It may also call back without cause. Gives a function that stops it.
   */
  watch(unit: string, onChange: () => void): () => void;

  close(): Promise<void>;
}

/** Milliseconds, by the store's clock. `left` is negative once the lease has expired. */
export interface Lease {
  readonly process: string;
  readonly duration: number;
  readonly left: number;
}

/** No two units of a kind have the same name at once. */
export interface UnitName {
  readonly kind: string;
  readonly name: string;
}

/** What a search goes by. The store gives these no meaning. */
interface Labels {
  readonly type: string;
  readonly status: string;
  /** Milliseconds since 1970, as a whole number. */
  readonly created: number;
}

export interface Unit extends UnitName, Labels {
  /** The incarnation. It is unique in the store, so it differs when a name is used again. */
  readonly unit: string;
}

/** What is left out matches every unit. */
export interface Filter {
  readonly statuses?: readonly string[];
  readonly type?: string;
  /** Bounds for `created`. The first is inclusive, and the second is not. */
  readonly since?: number;
  readonly before?: number;
  readonly after?: Pick<Unit, 'created' | 'unit'>;
  readonly limit?: number;
}

export interface Schedule {
  /** Milliseconds since 1970. */
  readonly due: number;
  /** Says who can attend to the timer, so that no process has to read those of others. */
  readonly queue: string;
}

export interface Timer extends Schedule {
  readonly unit: string;
  readonly name: string;
}

/** Changes to different units, which are made together or not at all. */
export type Commit = readonly Change[];

type Pairs<Value = string> = readonly (readonly [key: string, value: Value])[];

/** Puts replace what has the same key, and no key is in both lists. */
export interface Edits<Value = string> {
  readonly put?: Pairs<Value>;
  readonly drop?: readonly string[];
}

export interface Change {
  readonly unit: string;
  /** Creates the unit. Its labels are empty, or 0, unless they are given. */
  readonly create?: UnitName & Partial<Pick<Labels, 'type' | 'created'>>;
  readonly status?: string;
  /** First drops all of the unit's owners, messages and timers, whoever has them. */
  readonly clear?: boolean;
  /** Tells those who `watch` the unit. */
  readonly notify?: boolean;
  /** Deletes the unit with all that it holds. */
  readonly remove?: boolean;

  /** How many records of the log the writer knows. One who only puts a message into the inbox leaves it out. */
  readonly seen?: number;
  readonly append?: readonly string[];
  /** From now on, a change with `seen` is refused unless its writer has seen these records. */
  readonly barrier?: boolean;
  /**
   * The change is `behind` unless `seen` is the whole log and, for each prefix here, the inbox has exactly so many
   * messages whose id starts with it.
   */
  readonly ifCurrent?: Pairs<number>;

  /** The parts of the unit that the writer must own already, such as roles. */
  readonly owns?: readonly string[];
  /** By part, a process. A part can change hands only if it has no owner, the writer, or one without a lease. */
  readonly owners?: Edits;

  readonly rows?: Edits;
  /** Messages by an id that their sender picks. One that is put again keeps its place. */
  readonly inbox?: Edits;
  /** By name. */
  readonly timers?: Edits<Schedule>;
}

/**
 * Anything but `done` means that no part of the commit was made. A commit is judged by what the store held before it.
 * Of several objections, the verdict is the first of `missing`, `behind`, `not-owner` and `taken`.
 */
export type Verdict =
  | 'done'
  /** The writer has not seen a barrier, or is not current. This is checked before ownership. */
  | 'behind'
  | 'missing'
  /** The name of a new unit is in use. */
  | 'taken'
  | 'not-owner';

export interface Outcome {
  readonly verdict: Verdict;
  /** For each change, the unit's log from `seen` on. It is empty without `seen`. */
  readonly logs: string[][];
}

/** At most `limit` items, from the one that follows `after`. Without a limit, all. */
export interface Page {
  readonly after?: string;
  readonly limit?: number;
}

/** What is not asked for comes back empty. */
export interface Query {
  /** The index from which the log is wanted. */
  readonly since?: number;
  /** Rows in the order of their keys, compared as UTF-8 bytes. */
  readonly rows?: (Page & { readonly prefix: string }) | { readonly keys: readonly string[] };
  /** The oldest messages. */
  readonly inbox?: { readonly limit?: number };
}

export interface Stored {
  readonly log: string[];
  readonly rows: Map<string, string>;
  /** By id, in the order in which they were put. */
  readonly inbox: Map<string, string>;
}

export interface Peek {
  readonly unit: string;
  /** Asks for the rows whose keys start with this. */
  readonly prefix: string;
  /** Asks for at most so many of the oldest messages. */
  readonly messages: number;
}

export interface Glimpse extends Pick<Stored, 'rows' | 'inbox'> {
  /** How many messages the inbox has in all. */
  readonly backlog: number;
  /** Who owns the part with the least name. A lease that has expired counts until its process is fenced off. */
  readonly owner: { readonly process: string; readonly hasLease: boolean } | undefined;
}
