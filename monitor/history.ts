import type { Envelope } from './envelope.js';
import type { Action } from './format/machine.js';
import type { MonitorSnapshot } from './monitor.js';

/** One thing that a role did or that happened to it. It is plain data; `region` is an index into the role's regions. */
export type Entry = Sent | Received | Stepped | Dropped | LevelChange | Cued | Effect | Checkpoint;

export interface Sent {
  readonly kind: 'send';
  readonly region: number;
  readonly time: number;
  readonly envelope: Envelope;
  /** For an interrupt, all who were sent a copy. */
  readonly receivers: readonly string[] | undefined;
}

export interface Received {
  readonly kind: 'receive';
  readonly region: number;
  readonly time: number;
  readonly envelope: Envelope;
  readonly retained: boolean;
}

/** A step with no message: `disconnect`, `spawn`, or a `receive` that went on without its unreliable message. */
export interface Stepped {
  readonly kind: 'step';
  readonly region: number;
  readonly time: number;
  readonly action: Action;
  readonly peer: string;
  readonly label: string;
}

/** A message for a scope that the role had left. A rollback into that scope needs it again. */
export interface Dropped {
  readonly kind: 'drop';
  readonly envelope: Envelope;
}

/** The role switched to the crash handler `region`, or left its `try` from the level `region`. */
export interface LevelChange {
  readonly kind: 'switch' | 'confirm';
  readonly region: number;
}

/** Input from outside the session. Nobody would give it again, so a rollback puts it back. */
export interface Cued {
  readonly kind: 'cue';
  readonly name: string;
  readonly args: readonly unknown[];
}

export interface Effect {
  readonly kind: 'effect';
  readonly key: string;
  readonly result: unknown;
}

export interface Checkpoint {
  readonly kind: 'checkpoint';
}

/** A point from which a role's code can start, in place of its beginning. */
export interface Snapshot {
  readonly position: number;
  readonly monitor: MonitorSnapshot;
  readonly state: unknown;
  /** How often each effect had run, which keeps idempotency keys stable. */
  readonly effects: readonly (readonly [string, number])[] | undefined;
}

/** What `undo` needs to know of a role. Positions count a role's entries from the start of the session. */
export interface Past {
  /** The position of the first of `entries`. */
  readonly base: number;
  /** No rollback may reach below this, since the peers have let go of their ends of those messages. */
  readonly floor: number;
  readonly entries: readonly Entry[];
}

const CHECKPOINT: Checkpoint = { kind: 'checkpoint' };

/** What one role has done, as far back as a rollback could need it. */
export class History implements Past {
  base = 0;
  floor = 0;
  entries: Entry[] = [];
  snapshots: Snapshot[] = [];

  get end(): number {
    return this.base + this.entries.length;
  }

  at(position: number): Entry | undefined {
    return this.entries[position - this.base];
  }

  add(entry: Entry): void {
    if (this.entries.length === 0) this.entries = [entry];
    else this.entries.push(entry);
  }

  passCheckpoint(): void {
    if (this.end > 0 && this.entries.at(-1)?.kind !== 'checkpoint') this.add(CHECKPOINT);
  }

  save(snapshot: Snapshot): void {
    // A replay passes points that were saved before.
    if (snapshot.position > (this.snapshots.at(-1)?.position ?? -1)) this.snapshots.push(snapshot);
  }

  /** Whether the role's code can be brought to this position again. */
  canReplayTo(position: number): boolean {
    return this.base === 0 || this.snapshots.some((snapshot) => snapshot.position <= position);
  }

  /** Takes the entries from `position` on out of the history. */
  cut(position: number): Entry[] {
    this.snapshots = this.snapshots.filter((snapshot) => snapshot.position <= position);
    const undone = this.entries.splice(Math.max(0, position - this.base));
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
    this.entries = this.entries.slice(base - this.base);
    this.snapshots = this.snapshots.filter((snapshot) => snapshot.position >= base);
    this.base = base;
  }
}
