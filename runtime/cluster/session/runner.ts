import type { Envelope } from '../../../monitor/envelope.js';
import type { Cuts } from '../../../monitor/undo.js';
import type { Strategy } from '../../core/options.js';
import type { RoleRunner } from '../../roles/runner.js';
import type { LogRecord, Settled } from '../wire/frames.js';
import { encodeWithin } from '../wire/values.js';
import { Journal } from './journal.js';

/** A `MessageFrame`, encoded. */
export interface Outgoing {
  readonly to: string;
  readonly seq: number;
  readonly position: number;
  readonly text: string;
}

/** A crash that has yet to be planned for, or a replay that went another way at `divergence.position`. */
export interface Trouble {
  readonly error: unknown;
  readonly attempt: number;
  readonly divergence?: { readonly position: number; readonly strategy: Strategy };
}

/** A runner in this process, with what it takes to talk to the others. */
export class Station {
  /** The last sequence number, for each receiver and for each sender. */
  sent: Map<string, number> = new Map();
  arrived: Map<string, number> = new Map();
  /** With a store, these two wait for the role's next commit. */
  outbox: Outgoing[] = [];
  records: LogRecord[] = [];
  readonly journal: Journal = new Journal(this);
  trouble: Trouble | undefined;
  /** The role was taken out on request, which no rollback undoes. */
  dismissal: { readonly error: unknown } | undefined;
  /** What this run of the role has told the log already. */
  readonly levels: Set<number> = new Set();
  lastRest: string | undefined;
  cancelBackoff: (() => void) | undefined;

  constructor(readonly runner: RoleRunner) {}

  /** Throws a `UsageError` when the payload cannot leave the process. */
  address(key: string, envelope: Envelope, limit: number): Outgoing {
    const { kind, from, to, label, payload, lane, instance, turn, position, epoch } = envelope;
    const seq = (this.sent.get(to) ?? 0) + 1;
    const tags = JSON.stringify({
      type: 'message',
      key,
      seq,
      kind,
      from,
      to,
      label,
      lane,
      instance,
      turn,
      position,
      epoch,
    });
    const values = encodeWithin(payload, limit, () => `The message ${label}() from ${from} to ${to}`);
    const text = `${tags.slice(0, -1)},"payload":${values}}`;
    this.sent.set(to, seq);
    return { to, seq, position, text };
  }

  settlement(type: Settled['type']): Settled {
    const { name: role, result } = this.runner;
    return { type, role, result, sent: [...this.sent], arrived: [...this.arrived] };
  }

  /**
   * Where a rollback takes this role. It was planned from what is committed; since then the role may have taken a
   * message that is now withdrawn. Nothing that it did after that has left the process, so that concerns nobody else.
   */
  cutIn(cuts: Cuts): number | undefined {
    const { history, host, name } = this.runner;
    const planned = cuts.get(name);
    const end = Math.min(planned ?? Infinity, history!.end);
    for (let position = Math.max(this.journal.written, history!.base); position < end; position++) {
      const entry = history!.at(position)!;
      if (entry.kind === 'receive' && host.epochs.isWithdrawn(entry.envelope)) return position;
    }
    return planned === undefined ? undefined : end;
  }

  reset(position: number): void {
    this.runner.reset(position);
    this.journal.cut(position);
    while ((this.outbox.at(-1)?.position ?? -1) >= position) {
      const { to, seq } = this.outbox.pop()!;
      this.sent.set(to, seq - 1);
    }
    this.records = [];
    this.levels.clear();
    this.lastRest = undefined;
  }
}
