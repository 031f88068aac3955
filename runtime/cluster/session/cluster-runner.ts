import type { Envelope } from '../../../monitor/envelope.js';
import type { Setback } from '../../roles/role-state.js';
import { RoleRunner } from '../../roles/runner.js';
import type { Settled } from '../wire/frames.js';
import { encodeWithin } from '../../core/values.js';

/** A `MessageFrame`, encoded. */
export interface Outgoing {
  readonly to: string;
  readonly seq: number;
  readonly position: number;
  readonly text: string;
  /** The term in which it has left ahead of its commit, if it has. */
  leftIn?: number;
}

/** A role whose peers may be in other processes, so its messages are numbered. */
export class ClusterRunner extends RoleRunner {
  /** The last sequence number, for each receiver and for each sender. */
  sent: Map<string, number> = new Map();
  arrived: Map<string, number> = new Map();
  /** What this run of the role has told the log already. */
  readonly finishedLevels: Set<number> = new Set();
  lastRest: string | undefined;

  /** Throws a `UsageError` when the payload cannot leave the process. */
  address(key: string, envelope: Envelope, limit: number): Outgoing {
    const { kind, from, to, label, payload, lane, instance, turn, position, epoch, trace, time } = envelope;
    const seq = (this.sent.get(to) ?? 0) + 1;
    const tags = {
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
      trace,
      time,
    };
    const values = encodeWithin(payload, limit, () => `The message ${label}() from ${from} to ${to}`);
    this.sent.set(to, seq);
    return { to, seq, position, text: `${JSON.stringify(tags).slice(0, -1)},"payload":${values}}` };
  }

  /** The sequence number that the next message from this sender must have. */
  nextFrom(sender: string): number {
    return (this.arrived.get(sender) ?? 0) + 1;
  }

  settlement(type: Settled['type']): Settled {
    return { type, role: this.name, result: this.result, sent: [...this.sent], arrived: [...this.arrived] };
  }

  override reset(position: number, setback: Setback, revoked?: number): void {
    super.reset(position, setback, revoked);
    this.finishedLevels.clear();
    this.lastRest = undefined;
  }
}
