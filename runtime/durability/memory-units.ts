import { OwnerIndex, TimerIndex } from './memory-indexes.js';
import { pageOf } from './order.js';
import type { Change, Edits, Page, Query, Stored, Timer, Unit, UnitName } from './store.js';

interface Kept extends Unit, Stored {
  barrier: number;
  readonly owners: Map<string, string>;
  readonly timers: Map<string, number>;
}

/** The indexes over the units of one kind. */
interface Kind {
  readonly names: Map<string, string>;
  readonly owners: OwnerIndex;
  readonly timers: TimerIndex;
}

/** The units of a store in memory. It applies any change that it is given, so a commit must be judged first. */
export class MemoryUnits {
  readonly #units = new Map<string, Kept>();
  readonly #kinds = new Map<string, Kind>();

  barrierOf(unit: string): number | undefined {
    return this.#units.get(unit)?.barrier;
  }

  ownerOf(unit: string, part: string): string | undefined {
    return this.#units.get(unit)?.owners.get(part);
  }

  find({ kind, name }: UnitName): Unit | undefined {
    const unit = this.#kind(kind).names.get(name);
    return unit === undefined ? undefined : { unit, kind, name };
  }

  /** With `owner`, only the units of which such a process owns a part. */
  list(kind: string, page: Page, owner?: (process: string) => boolean): Unit[] {
    const { names, owners } = this.#kind(kind);
    const units = pageOf(owner ? owners.ownedBy(owner) : names.values(), page);
    return units.map((unit) => ({ unit, kind, name: this.#units.get(unit)!.name }));
  }

  dueTimers(kind: string, limit: number): Timer[] {
    return this.#kind(kind).timers.due(Date.now(), limit);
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

  apply({ unit, create, remove, append = [], barrier, owners, rows, inbox, timers }: Change): void {
    const kept = create ? this.#create(unit, create) : this.#units.get(unit)!;
    if (remove) return this.#remove(kept);
    for (const record of append) kept.log.push(record);
    if (barrier && append.length > 0) kept.barrier = kept.log.length;
    if (rows) edit(kept.rows, rows);
    if (inbox) edit(kept.inbox, inbox);
    if (owners) this.#editOwners(kept, owners);
    if (timers) this.#editTimers(kept, timers);
  }

  #create(unit: string, { kind, name }: UnitName): Kept {
    const parts = { log: [], rows: new Map(), inbox: new Map(), owners: new Map(), timers: new Map() };
    const kept: Kept = { unit, kind, name, barrier: 0, ...parts };
    this.#units.set(unit, kept);
    this.#kind(kind).names.set(name, unit);
    return kept;
  }

  #remove(kept: Kept): void {
    this.#editOwners(kept, { drop: [...kept.owners.keys()] });
    this.#editTimers(kept, { drop: [...kept.timers.keys()] });
    this.#kind(kept.kind).names.delete(kept.name);
    this.#units.delete(kept.unit);
  }

  #editOwners({ unit, kind, owners }: Kept, edits: Edits): void {
    const index = this.#kind(kind).owners;
    index.delete(unit, owners.values());
    edit(owners, edits);
    index.add(unit, owners.values());
  }

  #editTimers({ unit, kind, timers }: Kept, edits: Edits<number>): void {
    const index = this.#kind(kind).timers;
    const put = new Map(edits.put);
    for (const name of new Set([...put.keys(), ...(edits.drop ?? [])]))
      if (timers.has(name)) index.delete({ unit, name, due: timers.get(name)! });
    edit(timers, edits);
    for (const [name, due] of put) index.add({ unit, name, due });
  }

  #kind(kind: string): Kind {
    if (!this.#kinds.has(kind))
      this.#kinds.set(kind, { names: new Map(), owners: new OwnerIndex(), timers: new TimerIndex() });
    return this.#kinds.get(kind)!;
  }
}

function edit<Value>(map: Map<string, Value>, { put = [], drop = [] }: Edits<Value>): void {
  for (const key of drop) map.delete(key);
  for (const [key, value] of put) map.set(key, value);
}
