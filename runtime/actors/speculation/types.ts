import type { Outcome } from '../../core/actor-port.js';
import type { Invocation } from '../verbs.js';

/** Calls that one method makes ahead of the store. They are committed together, or count as never made. */
export interface Tentative {
  /** It has held its actors for long enough, and should take no further call. */
  readonly isDue: boolean;
  /** Gives nothing if it is aborted first. */
  call(invocation: Invocation): Promise<Outcome | undefined>;
  /** Once its calls are through. */
  commit(): void;
  /** Its listener is told nothing. */
  abandon(): void;
}

export interface TentativeListener {
  /** What the listener writes before its next `await` is in the same commit. */
  onCommit(): void;
  onAbort(): void;
}

export interface Speculator {
  /** `method` is `Type.method`. Gives nothing for one whose calls have lately had to be made again. */
  begin(method: string, listener: TentativeListener): Tentative | undefined;
}
