import type { Source, Subject } from '../../data.js';

/** What every view is given. */
export interface ViewProps {
  readonly subject: Subject;
  readonly sources: readonly Source[];
}
