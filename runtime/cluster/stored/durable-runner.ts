import type { Envelope } from '../../../monitor/envelope.js';
import type { Offer } from '../../../monitor/offers.js';
import type { Cuts, Epochs } from '../../../monitor/undo.js';
import { WAIT, type Request } from '../../roles/request.js';
import { Resumption } from '../../roles/resumption.js';
import type { RoleFiber, Setback } from '../../roles/role-state.js';
import { pack } from '../../core/values.js';
import { ClusterRunner } from '../session/cluster-runner.js';
import type { MessageFrame } from '../wire/frames.js';
import type { CascadeGate } from './cascade-gate.js';
import { digestOf } from './digest.js';
import { Journal } from './journal.js';

/** A role whose steps are committed to a store. Unless it speculates, others hear of them only then. */
export class DurableRunner extends ClusterRunner {
  readonly journal: Journal = new Journal(this);
  /** The role has come from the store, and its next run is held to its history. */
  resumes: 'strictly' | 'excused' | undefined;
  /** How far the history went when the role came to this process. */
  loadedTo = 0;
  /** Aborts when this process begins to close. */
  closing: AbortSignal | undefined;
  gate: CascadeGate | undefined;
  /** Has the inbox read from the store. */
  fetchMail: (() => void) | undefined;
  /** It has been given all mail that the store had at this time. */
  #mailUntil = -Infinity;
  #awaitsMail = false;
  /** It has something to do that may not be undone, and takes no early message until the store has caught up. */
  #storing: Promise<void> | undefined;
  #throws = 0;
  /** While a rollback is applied: by sender, the number from which its messages count as never sent. */
  disowned: ReadonlyMap<string, number> | undefined;

  get awaitsStore(): boolean {
    return this.#storing !== undefined;
  }

  override inputStored(): Promise<void> | undefined {
    if (this.journal.unstored.size === 0) return undefined;
    return (this.#storing ??= this.host.committed(this)?.then(() => {
      this.#storing = undefined;
      this.wakeAll();
    }));
  }

  /** A message may be in the store alone, as its sender has died or this process was away. */
  override hasMailUntil(time: number): boolean {
    if (!this.fetchMail || time <= this.#mailUntil) return true;
    if (!this.#awaitsMail) this.fetchMail();
    this.#awaitsMail = true;
    return false;
  }

  /** `time` is that at which the store was asked for the mail. */
  gotMail(time: number): void {
    this.#mailUntil = time;
    if (!this.#awaitsMail) return;
    this.#awaitsMail = false;
    this.wakeAll();
  }

  /** The actors have gone back already, so a message that the role took now might show it what is undone. */
  override attempt(fiber: RoleFiber, request: Request): unknown {
    return this.gate?.isRollingBack ? WAIT : super.attempt(fiber, request);
  }

  override offerDirectly(envelope: Envelope): Offer | undefined {
    return this.gate?.isRollingBack ? undefined : super.offerDirectly(envelope);
  }

  /** Before a rollback, which then takes those messages out. Says whether there are any. */
  disownUnstored(): boolean {
    const { unstored, inbox } = this.journal;
    if (unstored.size === 0) return false;
    this.disowned = new Map(unstored);
    unstored.clear();
    for (const [from, seq] of this.disowned) this.arrived.set(from, seq - 1);
    for (const message of inbox) if (this.#isDisowned(message)) inbox.delete(message);
    return true;
  }

  #isDisowned(envelope: Envelope): boolean {
    return (envelope as MessageFrame).seq >= (this.disowned?.get(envelope.from) ?? Infinity);
  }

  override withdraw(epochs: Pick<Epochs, 'isWithdrawn'>, returned?: readonly Envelope[]): void {
    super.withdraw({ isWithdrawn: (envelope) => this.#isDisowned(envelope) || epochs.isWithdrawn(envelope) }, returned);
  }

  /** An error in a replay may pass, so the code is blamed only if it keeps throwing. */
  override threw(root: RoleFiber, error: unknown): void {
    const { resuming, replaying, host } = this;
    const mayPass = this.root === root && replaying && resuming?.isExcused === false;
    if (!mayPass || this.#throws++ >= host.settings.recovery.maxRestarts) return super.threw(root, error);
    this.reset(this.history!.end, host.latestSetback);
    this.resumes = 'strictly';
    host.queue.soon(() => this.start());
  }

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
   * withdrawn or disowned. Nothing that it did after that is stored, so whoever has seen any of it goes back likewise.
   */
  override cutIn(cuts: Cuts): number | undefined {
    const history = this.history!;
    const planned = cuts.get(this.name);
    const end = Math.min(planned ?? Infinity, history.end);
    for (let position = Math.max(this.journal.written, history.base); position < end; position++) {
      const entry = history.at(position)!;
      if (entry.kind === 'receive' && this.host.epochs.isWithdrawn(entry.envelope)) return position;
      if ((entry.kind === 'receive' || entry.kind === 'drop') && this.#isDisowned(entry.envelope)) return position;
    }
    return planned === undefined ? undefined : end;
  }

  override reset(position: number, setback: Setback, revoked?: number): void {
    super.reset(position, setback, revoked);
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
