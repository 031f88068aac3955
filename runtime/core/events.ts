import type { Violation } from '../../monitor/violation.js';
import type { Strategy } from './options.js';

export type Observer = (event: SessionEvent) => void;

/** `time` is in seconds since the session started. */
export type SessionEvent = { readonly session: string; readonly protocol: string; readonly time: number } & Happening;

export type Happening =
  /** `undoable` says whether a later `recovery` can take events back. */
  | { readonly type: 'start'; readonly undoable: boolean }
  | ({ readonly type: 'send' | 'receive' | 'skip' } & Exchange & Placed)
  /** A message for a block that its receiver had left. */
  | ({ readonly type: 'drop' } & Exchange)
  | { readonly type: 'violation'; readonly violation: Violation }
  | { readonly type: 'crash'; readonly role: string; readonly error: unknown }
  | {
      readonly type: 'recovery';
      readonly role: string;
      /** A `divergence` widens an earlier recovery, because the role did not replay as it first ran. */
      readonly cause: 'crash' | 'divergence';
      readonly strategy: Strategy;
      readonly attempt: number;
      readonly resets: readonly Reset[];
    }
  /** No recovery will undo an event of these roles below these positions. */
  | { readonly type: 'stable'; readonly positions: ReadonlyMap<string, number> }
  /** The role is gone for good. */
  | { readonly type: 'lost'; readonly role: string; readonly error: unknown }
  | ({ readonly type: 'switch'; readonly crashed: readonly string[] } & Placed)
  /** The role left a `try`. */
  | ({ readonly type: 'leave' } & Placed)
  | { readonly type: 'end'; readonly status: 'completed' | 'failed' | 'cancelled'; readonly error?: unknown };

interface Exchange {
  readonly from: string;
  readonly to: string;
  readonly label: string;
  readonly payload: readonly unknown[];
}

/** Whose event it is, and where it stands in that role's history. */
export interface Placed {
  readonly role: string;
  readonly position: number;
}

export interface Reset extends Placed {
  /** The id of the interaction from which the role goes on, and its line. Absent when it has none left. */
  readonly interaction: number | undefined;
  readonly line: number | undefined;
}
