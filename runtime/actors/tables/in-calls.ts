import { ActorError } from '../../core/errors.js';
import type { Address, Holder, Reference } from '../../core/reference.js';
import type { Context } from '../backend.js';
import type { Call } from '../call.js';
import type { Intents } from '../intents.js';
import type { Stage } from '../stage.js';
import type { RowChanges } from './committed.js';
import type { TableHost } from './records.js';
import { Tables } from './tables.js';
import { RowView } from './view.js';

/** One run of a plain call. */
export interface TableUser extends Holder {
  readonly stage: Stage;
  readonly call: Call;
  /** Throws if it has ended. With a deed, it has to be one that may write. */
  assertMay(deed: string | undefined): void;
  intend(): Intents;
  /** Nothing else happens to the run until this has settled. */
  holdFor(work: Promise<unknown>): void;
}

/** The tables in a plain call. It has its whole actor, also through a crash, so a new run reads what the first did. */
export class CallTables implements TableHost {
  readonly context: Context;
  readonly address: Address;
  readonly tables: Tables;
  #rows: RowView | undefined;
  #failure: { readonly error: unknown } | undefined;

  constructor(readonly run: TableUser) {
    ({ context: this.context, address: this.address } = run.stage);
    this.tables = new Tables(this, run.stage.definition.tables);
  }

  get rows(): RowView {
    return (this.#rows ??= new RowView(this.address.id, this.run.stage.rows!));
  }

  /** Throws if an operation has failed. */
  changes(): RowChanges | undefined {
    if (this.#failure) throw this.#failure.error;
    return this.#rows?.changes;
  }

  /** A re-entrant call stands if the waiting one throws, and rows cannot be made again on what is left, as state is. */
  assertTables(deed?: string): void {
    const { call, stage } = this.run;
    const { id } = this.address;
    this.run.assertMay(deed);
    if (!call.next && stage.rows) return;
    const message = `${id}.${call.request.method} has re-entered its actor, and so can use tables only in a transaction. Make the first call in system.transaction, or use a plain function or a tail call in the place of this one.`;
    throw new ActorError('needs-transaction', id, message);
  }

  intend(): Intents {
    return this.run.intend();
  }

  lock(): boolean {
    return true;
  }

  track(work: Promise<unknown>): void {
    this.run.holdFor(work.catch((error: unknown) => (this.#failure ??= { error })));
  }

  refer(target: Address): Reference {
    return this.run.refer(target);
  }

  invoke(target: Address, method: string, args: unknown[]): unknown {
    return this.run.invoke(target, method, args);
  }
}
