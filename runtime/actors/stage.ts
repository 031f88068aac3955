import type { Outcome } from '../core/actor-port.js';
import type { ActorError } from '../core/errors.js';
import type { Address } from '../core/reference.js';
import type { Context, Reminder } from './backend.js';
import type { Call, Draft, Entry, Reentry } from './call.js';
import type { Definition } from './definition.js';
import type { Outgoing } from './intents.js';
import type { Request } from './request.js';
import type { CommittedRows, RowChanges } from './tables/committed.js';

/** What a call leaves behind. After an error, that is its outcome alone. */
export interface Completion {
  /** A request is a tail call. */
  readonly outcome: Outcome | Outgoing;
  /** It is the call's `base` itself, if nothing has changed. */
  readonly state: unknown;
  readonly rows?: RowChanges | undefined;
  /** Gives the changes that would take those back. */
  readonly rowsBefore?: (() => RowChanges) | undefined;
  readonly tells?: readonly Outgoing[] | undefined;
  readonly reminders?: ReadonlyMap<string, Reminder | undefined> | undefined;
  readonly trace?: Request['trace'];
}

/** The actor, as a run of one of its calls sees it. */
export interface Stage {
  readonly context: Context;
  readonly address: Address;
  readonly definition: Definition;
  /** Nothing where a finished call is made again, as only one that has re-entered is, and that has no tables. */
  readonly rows?: CommittedRows;
  /** The innermost call that has begun. */
  readonly top: Call | undefined;
  /** Only where a finished call is made again: gives the state that a call which re-entered it leaves this time. */
  redo?(reentry: Reentry, state: unknown): Promise<unknown>;
  /** Makes an unnamed actor, unless an earlier run of the call has. */
  adopt(child: string): void;
  record(call: Call, entry: Entry): void;
  saveDraft(call: Call, draft: Draft): void;
  /** Has the actor let a re-entrant call in, or else tell the run to proceed. */
  wake(): void;
  /** Says whether the call's run has been given up. */
  crashes(call: Call): boolean;
  /** Gives up the runs of the calls that have begun, and runs them again. */
  restart(): void;
  complete(call: Call, completion: Completion): void;
  differs(call: Call, error: ActorError): void;
}
