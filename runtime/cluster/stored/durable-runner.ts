import type { Envelope } from '../../../monitor/envelope.js';
import type { Cuts } from '../../../monitor/undo.js';
import { Resumption } from '../../roles/resumption.js';
import type { Setback } from '../../roles/role-state.js';
import { pack } from '../../core/values.js';
import { ClusterRunner } from '../session/cluster-runner.js';
import { digestOf } from './digest.js';
import { Journal } from './journal.js';

/** A role whose every step is committed before others hear of it. */
export class DurableRunner extends ClusterRunner {
  readonly journal: Journal = new Journal(this);
  /** The role has come from the store, and its next run is held to its history. */
  resumes: 'strictly' | 'excused' | undefined;
  /** How far the history went when the role came to this process. */
  loadedTo = 0;
  /** Aborts when this process begins to close. */
  closing: AbortSignal | undefined;

  override start(): void {
    // The role is about to be handed on, which would cut off whatever it began.
    if (this.closing?.aborted) return;
    if (this.resumes && this.status === 'ready') {
      this.resuming = new Resumption(this, this.resumes === 'excused');
      this.resumes = undefined;
    }
    super.start();
  }

  /**
   * The rollback was planned from what is committed; since then the role may have taken a message that is now
   * withdrawn. Nothing that it did after that has left the process, so that concerns nobody else.
   */
  override cutIn(cuts: Cuts): number | undefined {
    const history = this.history!;
    const planned = cuts.get(this.name);
    const end = Math.min(planned ?? Infinity, history.end);
    for (let position = Math.max(this.journal.written, history.base); position < end; position++) {
      const entry = history.at(position)!;
      if (entry.kind === 'receive' && this.host.epochs.isWithdrawn(entry.envelope)) return position;
    }
    return planned === undefined ? undefined : end;
  }

  override reset(position: number, setback: Setback): void {
    super.reset(position, setback);
    this.resuming = undefined;
    this.journal.cut(position);
  }

  override canKeep(value: unknown): boolean {
    try {
      pack(value);
      return true;
    } catch {
      return false;
    }
  }

  override hasSent(payload: readonly unknown[], envelope: Envelope): boolean {
    return 'digest' in envelope ? envelope.digest === digestOf(payload) : super.hasSent(payload, envelope);
  }
}
