import type { Checkpoint, Entry, Past, Snapshot } from './entries.js';
import type { Envelope } from './envelope.js';
import { ReceiveRecord, SealedEnvelope, SendRecord } from './records.js';

type Slot = Entry | SealedEnvelope;

const CHECKPOINT: Checkpoint = { kind: 'checkpoint' };

/** What one role has done, as far back as a rollback could need it. */
export class History implements Past {
  base = 0;
  floor = 0;
  snapshots: Snapshot[] = [];
  isInOrder = true;
  /** Most sends and receives have nothing to add to their envelope, so the one that both roles share is all they keep. */
  #slots: Slot[] = [];

  /** The name tells sends from receives. Without it, every entry is an object of its own that keeps its identity. */
  constructor(readonly role?: string) {}

  get end(): number {
    return this.base + this.#slots.length;
  }

  get entries(): Entry[] {
    return this.since(this.base);
  }

  set entries(entries: Entry[]) {
    this.#slots = entries;
    this.isInOrder = false;
  }

  at(position: number): Entry | undefined {
    const slot = this.#slots[position - this.base];
    return slot && this.#expand(slot);
  }

  /** The entries from this position on, as far as they are kept. */
  since(position: number): Entry[] {
    return this.#slots.slice(Math.max(0, position - this.base)).map((slot) => this.#expand(slot));
  }

  #expand(slot: Slot): Entry {
    if (!(slot instanceof SealedEnvelope)) return slot;
    return slot.from === this.role ? new SendRecord(0, 0, slot, undefined) : new ReceiveRecord(0, 0, slot, false);
  }

  addSend(region: number, time: number, envelope: Envelope, receivers: readonly string[] | undefined): void {
    const isBare = !receivers && this.#isBare(region, time, envelope);
    this.#push(isBare ? envelope : new SendRecord(region, time, envelope, receivers));
  }

  /** Adds a send in the root region, with no time. The history must know its role. */
  addBare(envelope: SealedEnvelope): void {
    this.#push(envelope);
  }

  /** Adds a message that was taken in the root region with no time. The history must know its role. */
  addPlainReceive(envelope: Envelope, retained: boolean): void {
    const isBare = retained === false && envelope instanceof SealedEnvelope && envelope.from !== this.role;
    this.#push(isBare ? envelope : new ReceiveRecord(0, 0, envelope, retained));
  }

  addReceive(region: number, time: number, envelope: Envelope, retained: boolean): void {
    const isBare =
      !retained && envelope.kind !== 'interrupt' && envelope.from !== this.role && this.#isBare(region, time, envelope);
    if (isBare) this.#push(envelope);
    else this.add(new ReceiveRecord(region, time, envelope, retained));
  }

  #isBare(region: number, time: number, envelope: Envelope): envelope is SealedEnvelope {
    return region === 0 && time === 0 && this.role !== undefined && envelope instanceof SealedEnvelope;
  }

  add(entry: Entry): void {
    // Parallel branches and interrupts take one sender's messages out of order.
    if (entry.kind === 'receive' && (entry.region !== 0 || entry.envelope.kind === 'interrupt')) this.isInOrder = false;
    this.#push(entry);
  }

  #push(slot: Slot): void {
    // An array that grows by `push` reserves 16 places, which an idle session should not pay for.
    const slots = this.#slots;
    if (slots.length === 0) this.#slots = [slot];
    else slots.push(slot);
  }

  passCheckpoint(): void {
    const slots = this.#slots;
    const isDue = slots.length > 0 ? slots[slots.length - 1]!.kind !== 'checkpoint' : this.base > 0;
    if (isDue) this.#push(CHECKPOINT);
  }

  save(snapshot: Snapshot): void {
    const { snapshots } = this;
    if (snapshots.length === 0) this.snapshots = [snapshot];
    // A replay passes points that were saved before.
    else if (snapshot.position > snapshots[snapshots.length - 1]!.position) snapshots.push(snapshot);
  }

  /** Whether the role's code can be brought to this position again. */
  canReplayTo(position: number): boolean {
    return this.base === 0 || this.snapshots.some((snapshot) => snapshot.position <= position);
  }

  /** Takes the entries from `position` on out of the history. */
  cut(position: number): Entry[] {
    const undone = this.since(position);
    this.#slots.length -= undone.length;
    this.snapshots = this.snapshots.filter((snapshot) => snapshot.position <= position);
    this.base = Math.min(this.base, position);
    this.floor = Math.min(this.floor, position);
    return undone;
  }

  /**
   * Frees what lies below `floor`, but for the stretch from the last snapshot, which a replay needs. When that stretch
   * is longer than `limit` it goes too, and the role cannot be brought back until it saves again.
   */
  release(floor: number, limit: number): void {
    this.floor = floor;
    const usable = this.snapshots.findLast((snapshot) => snapshot.position <= floor)?.position;
    const start = usable ?? (this.base === 0 ? 0 : floor);
    const base = floor - start > limit ? floor : start;
    if (base <= this.base) return;
    const { snapshots } = this;
    const slots = this.#slots;
    this.#slots = slots.slice(base - this.base);
    this.snapshots = snapshots.slice(snapshots.findLastIndex((snapshot) => snapshot.position < base) + 1);
    this.base = base;
    // A dead list in V8's old heap keeps its young members alive, until they are old too.
    empty(slots);
    empty(snapshots);
  }
}

/** About twice as fast as `fill`, which V8 does not compile. */
function empty(list: unknown[]): void {
  for (let index = 0; index < list.length; index++) list[index] = undefined;
}
