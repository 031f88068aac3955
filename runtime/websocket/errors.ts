/** Why a `ConnectionError` was raised. */
export type ConnectionErrorCode =
  /** The server's `authenticate` does not know the client. */
  | 'unauthenticated'
  /** The server's `authorize` has said no, or the type of actor is not among its `actors`. */
  | 'forbidden'
  /** The page is not among the server's `origins`. */
  | 'bad-origin'
  /** The server could not read a frame, as when it speaks another version. */
  | 'bad-frame'
  /** The client has more roles and watches than the server's `maxOpen`. */
  | 'too-many'
  /** The session has never been started, or has ended and is forgotten. */
  | 'unknown-session'
  /** Only in the snapshot of a client that is trying again. */
  | 'unreachable'
  /** `close` was called. */
  | 'closed';

/** A server has turned a client away, or the client was closed. */
export class ConnectionError extends Error {
  /** Always `ConnectionError`. */
  override readonly name = 'ConnectionError';

  constructor(
    /** What went wrong, for a program to test. */
    readonly code: ConnectionErrorCode,
    message: string,
  ) {
    super(message);
  }
}
