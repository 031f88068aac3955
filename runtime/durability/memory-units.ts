import { compareTimers, OwnerIndex, TimerIndex } from './memory-indexes.js';
import { compareText, pageOf } from './order.js';
import type {
  Change,
  Edits,
  Filter,
  Glimpse,
  Page,
  Peek,
  Query,
  Schedule,
  Stored,
  Timer,
  Unit,
  UnitName,
} from './store.js';

interface Kept extends Unit, Stored {
  status: string;
  barrier: number;
  readonly owners: Map<string, string>;
  readonly timers: Map<string, Schedule>;
}

/** The indexes over the units of one kind. */
interface Kind {
  readonly names: Map<string, string>;
  readonly owners: OwnerIndex;
}

/** The units of a store in memory. It applies any change that it is given, so a commit must be judged first. */
export class MemoryUnits {
  readonly #units = new Map<string, Kept>();
  readonly #kinds = new Map<string, Kind>();
  readonly #queues = new Map<string, TimerIndex>();

  barrierOf(unit: string): number | undefined {
    return this.#units.get(unit)?.barrier;
  }

  lengthOf(unit: string): number {
    return this.#units.get(unit)!.log.length;
  }

  countMessages(unit: string, prefix: string): number {
    return [...this.#units.get(unit)!.inbox.keys()].filter((id) => id.startsWith(prefix)).length;
  }

  hasMail(unit: string): boolean {
    return !!this.#units.get(unit)?.inbox.size;
  }

  ownerOf(unit: string, part: string): string | undefined {
    return this.#units.get(unit)?.owners.get(part);
  }

  find({ kind, name }: UnitName): Unit | undefined {
    const unit = this.#kind(kind).names.get(name);
    return unit === undefined ? undefined : this.#describe(unit);
  }

  /** With `owner`, only the units of which such a process owns a part. */
  list(kind: string, page: Page, owner?: (process: string) => boolean): Unit[] {
    const { names, owners } = this.#kind(kind);
    const units = pageOf(owner ? owners.ownedBy(owner) : names.values(), page);
    return units.map((unit) => this.#describe(unit));
  }

  search(kind: string, { statuses, type, since = -Infinity, before = Infinity, after, limit }: Filter): Unit[] {
    const matches = (unit: Unit): boolean =>
      (statuses?.includes(unit.status) ?? true) &&
      (type ?? unit.type) === unit.type &&
      unit.created >= since &&
      unit.created < before &&
      (!after || compareAges(unit, after) > 0);
    return this.list(kind, {}).filter(matches).sort(compareAges).slice(0, limit);
  }

  #describe(unit: string): Unit {
    const { kind, name, type, status, created } = this.#units.get(unit)!;
    return { unit, kind, name, type, status, created };
  }

  dueTimers(queues: readonly string[], after: Timer | undefined, limit: number): Timer[] {
    const due = [...new Set(queues)].flatMap((queue) => this.#queues.get(queue)?.due(Date.now(), after, limit) ?? []);
    return due.sort(compareTimers).slice(0, limit);
  }

  logOf(unit: string, since: number | undefined): string[] {
    return since === undefined ? [] : (this.#units.get(unit)?.log.slice(since) ?? []);
  }

  read(unit: string, { since, rows = { keys: [] }, inbox = { limit: 0 } }: Query): Stored | undefined {
    const kept = this.#units.get(unit);
    if (!kept) return undefined;
    const startingWith = (prefix: string): string[] => [...kept.rows.keys()].filter((key) => key.startsWith(prefix));
    const keys = 'keys' in rows ? pageOf(rows.keys, {}) : pageOf(startingWith(rows.prefix), rows);
    return {
      log: this.logOf(unit, since),
      rows: new Map(keys.filter((key) => kept.rows.has(key)).map((key) => [key, kept.rows.get(key)!])),
      inbox: new Map([...kept.inbox].slice(0, inbox.limit)),
    };
  }

  peek({ unit, prefix, messages }: Peek, hasLease: (process: string) => boolean): Glimpse | undefined {
    const kept = this.#units.get(unit);
    if (!kept) return undefined;
    const { rows, inbox } = this.read(unit, { rows: { prefix }, inbox: { limit: messages } })!;
    const [process] = pageOf(kept.owners.keys(), { limit: 1 }).map((part) => kept.owners.get(part)!);
    const owner = process === undefined ? undefined : { process, hasLease: hasLease(process) };
    return { rows, inbox, backlog: kept.inbox.size, owner };
  }

  apply({ unit, create, status, clear, remove, append = [], barrier, owners, rows, inbox, timers }: Change): void {
    const kept = create ? this.#create(unit, create) : this.#units.get(unit)!;
    if (remove) return this.#remove(kept);
    if (clear) this.#clear(kept);
    kept.status = status ?? kept.status;
    for (const record of append) kept.log.push(record);
    if (barrier && append.length > 0) kept.barrier = kept.log.length;
    if (rows) edit(kept.rows, rows);
    if (inbox) edit(kept.inbox, inbox);
    if (owners) this.#editOwners(kept, owners);
    if (timers) this.#editTimers(kept, timers);
  }

  #create(unit: string, { kind, name, type = '', created = 0 }: NonNullable<Change['create']>): Kept {
    const parts = { log: [], rows: new Map(), inbox: new Map(), owners: new Map(), timers: new Map() };
    const kept: Kept = { unit, kind, name, type, created, status: '', barrier: 0, ...parts };
    this.#units.set(unit, kept);
    this.#kind(kind).names.set(name, unit);
    return kept;
  }

  #clear(kept: Kept): void {
    kept.inbox.clear();
    this.#editOwners(kept, { drop: [...kept.owners.keys()] });
    this.#editTimers(kept, { drop: [...kept.timers.keys()] });
  }

  #remove(kept: Kept): void {
    this.#clear(kept);
    this.#kind(kept.kind).names.delete(kept.name);
    this.#units.delete(kept.unit);
  }

  #editOwners({ unit, kind, owners }: Kept, edits: Edits): void {
    const index = this.#kind(kind).owners;
    index.delete(unit, owners.values());
    edit(owners, edits);
    index.add(unit, owners.values());
  }

  #editTimers({ unit, timers }: Kept, edits: Edits<Schedule>): void {
    const put = new Map(edits.put);
    for (const name of new Set([...put.keys(), ...(edits.drop ?? [])])) {
      const old = timers.get(name);
      if (old) this.#queue(old.queue).delete({ unit, name, ...old });
    }
    edit(timers, edits);
    for (const [name, schedule] of put) this.#queue(schedule.queue).add({ unit, name, ...schedule });
  }

  #queue(queue: string): TimerIndex {
    if (!this.#queues.has(queue)) this.#queues.set(queue, new TimerIndex());
    return this.#queues.get(queue)!;
  }

  #kind(kind: string): Kind {
    if (!this.#kinds.has(kind)) this.#kinds.set(kind, { names: new Map(), owners: new OwnerIndex() });
    return this.#kinds.get(kind)!;
  }
}

type Age = NonNullable<Filter['after']>;

const compareAges = (a: Age, b: Age): number => a.created - b.created || compareText(a.unit, b.unit);

function edit<Value>(map: Map<string, Value>, { put = [], drop = [] }: Edits<Value>): void {
  for (const key of drop) map.delete(key);
  for (const [key, value] of put) map.set(key, value);
}
