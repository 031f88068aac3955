// What a client and its server say to each other. docs/reference/websocket.md describes it.
import type { ErrorData } from '../core/error-data.js';
import type { Message } from '../roles/messages.js';

export const FORMAT = 1;

/** A client does not connect again after one of these. */
export const FINAL_CLOSE = { 'bad-frame': 4400, unauthenticated: 4401, 'bad-origin': 4403 } as const;

/** So many calls of one client are under way at once. */
export const MOST_CALLS = 100;
/** Milliseconds for which a server knows a call again. A client repeats one for only two thirds of that. */
export const CALL_LIFE: number = 15 * 60_000;
/** A client saves its state once there are so many entries, or so many characters in its steps, and no sooner. */
export const SAVE_AFTER = { entries: 100, characters: 524_288 } as const;
/** A server reads no further while it has sent so many entries that the client has not acknowledged. */
export const MOST_UNACKNOWLEDGED = 128;
const DEEPEST = 100;

/** A point in a role's transcript. The digest tells it from the same position after a rollback. */
export interface Cursor {
  readonly position: number;
  readonly digest: string;
}

/** A step of the role's own. `inputs` has what its code has been given since the last one, and only a client reads it. */
export interface StepMove {
  readonly type: 'step';
  readonly region: number;
  readonly action: 'send' | 'connect' | 'disconnect';
  readonly peer: string;
  readonly label: string;
  readonly payload: unknown[];
  readonly inputs: string;
}

/** The code is through with the block at which this region stands, or at region 0 of a late role, with all it was sent. */
export interface LeaveMove {
  readonly type: 'leave';
  readonly region: number;
}

/** What a client asks its role to do. */
export type Move =
  | StepMove
  | LeaveMove
  | { readonly type: 'save'; readonly position: number; readonly state: string }
  | { readonly type: 'finish'; readonly result?: unknown };

/** `nonce` lets the client know its move in the transcript. `cursor` is how much of that it had been sent. */
export type Submission = Move & { readonly nonce: string; readonly cursor: Cursor };

/** One thing that has happened to the role. `region` is that of the state which it has moved, or else of the level. */
export type Entry =
  /** `verdict` says that the role was a contender that had sent no opening, and now can no longer. */
  | ({ readonly type: 'message'; readonly region: number; readonly verdict?: true } & Message)
  | { readonly type: 'switch' | 'confirm'; readonly region: number }
  | ((StepMove | (LeaveMove & { readonly rests?: true }) | { readonly type: 'save' }) & { readonly nonce: string });

/** A move that was made without knowing of such an entry is void. */
export const voidsMoves = (entry: Entry): boolean =>
  entry.type !== 'message' || (entry.interrupt ?? entry.verdict) === true;

/** The next entries of a transcript, each encoded. */
export interface News {
  /** Present if they do not follow the client's cursor. Its code then starts again from here. */
  readonly start?: { readonly position: number; readonly state: string | undefined };
  readonly entries: readonly string[];
  readonly cursor: Cursor;
  readonly hasMore: boolean;
  /** Milliseconds until the role's next deadline. */
  readonly timeLeft: number;
}

export interface PlayFrame {
  readonly type: 'play';
  readonly id: number;
  readonly session: string;
  readonly protocol: string;
  readonly hash: string;
  readonly role: string;
  readonly cursor?: Cursor;
}

export interface CallFrame {
  readonly type: 'call' | 'tell' | 'watch';
  readonly id: number;
  readonly actor: string;
  readonly key: string;
  readonly method: string;
  readonly args: unknown[];
}

/** The client numbers its requests in `id`. `client` stays the same through all its connections. */
export type ClientFrame =
  | { readonly type: 'hello'; readonly v: number; readonly client: string; readonly credentials?: unknown }
  | PlayFrame
  | CallFrame
  | { readonly type: 'move'; readonly id: number; readonly move: Submission }
  | { readonly type: 'ack'; readonly id: number; readonly position: number }
  | { readonly type: 'stop'; readonly id: number };

/** `end` and `error` are the last for their request, and so is the `value` of a call. */
export type Answer = { readonly id: number } & (
  | ({ readonly type: 'news' } & News)
  | { readonly type: 'refusal'; readonly nonce: string; readonly error: ErrorData }
  | { readonly type: 'early'; readonly nonce: string; readonly wait: number }
  | { readonly type: 'value'; readonly value: unknown }
  | { readonly type: 'error'; readonly error: ErrorData }
  | { readonly type: 'end' }
);

export type ServerFrame =
  | { readonly type: 'welcome'; readonly maxFrameSize: number; readonly heartbeat: number }
  | { readonly type: 'beat' }
  | Answer;

/** Says what a client must not send, for the text that `JSON.stringify` gives. */
export function faultOfFrame(json: string): string | undefined {
  // It would let a client name an actor that `authorize` has never been asked about.
  if (json.includes('{"$actor":')) return 'holds a reference to an actor. Send its key instead';
  let depth = 0;
  for (const [token] of json.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]/g)) {
    if (token === ']' || token === '}') depth--;
    else if (token.length === 1 && ++depth > DEEPEST) return `is nested more than ${DEEPEST} deep`;
  }
  return undefined;
}
