import type { LogRecord } from '../wire/frames.js';

interface DraftEdits {
  put: [string, string][];
  drop: string[];
}

/** What a commit holds for the roles of a session. */
export interface Contents {
  readonly rows: DraftEdits;
  readonly inbox: DraftEdits;
  readonly records: LogRecord[];
}

/** A commit while it is put together from the journals of several roles. */
export interface Draft extends Contents {
  /** To be called if the store took it. */
  readonly onCommit: (() => void)[];
}

export function emptyDraft(records: LogRecord[] = []): Draft {
  return { rows: { put: [], drop: [] }, inbox: { put: [], drop: [] }, records, onCommit: [] };
}

/** A message that is sent and taken in one commit never enters the inbox. */
export function merged(drafts: readonly Contents[]): Contents {
  const put = new Map(drafts.flatMap(({ inbox }) => inbox.put));
  const drop = drafts.flatMap(({ inbox }) => inbox.drop).filter((id) => !put.delete(id));
  return {
    rows: { put: drafts.flatMap(({ rows }) => rows.put), drop: drafts.flatMap(({ rows }) => rows.drop) },
    inbox: { put: [...put], drop },
    records: drafts.flatMap(({ records }) => records),
  };
}
