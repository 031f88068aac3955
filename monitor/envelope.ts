/** A message on its way, with the tags that the sender's monitor gave it. It is plain data. */
export interface Envelope {
  readonly kind: 'message' | 'connect' | 'interrupt';
  readonly from: string;
  readonly to: string;
  readonly label: string;
  readonly payload: readonly unknown[];
  /** The receiver's region; for an interrupt, the scope's body. `UNTAGGED` when the sender had no transition for it. */
  readonly lane: number;
  /** For each frame around that region, outermost first: how often it has been entered within its parent. */
  readonly instance: readonly number[];
  /** For an unreliable message or an opening: how many such messages and races came before it on its channel, plus one. Otherwise 0. */
  readonly turn: number;
  /** Where the send stands in the sender's history. */
  readonly position: number;
  /** How many rollbacks the sender knew of. */
  readonly epoch: number;
  /** Set by the mailbox, to serve different senders in the order of their arrival. */
  arrival: number;
  /** Set by the sender's telemetry, if it has one, to tie the receive to the send. */
  trace?: string;
  /** For an opening, when it was sent, in microseconds of the session. One that was sent too late loses to the timeout. */
  time?: number;
}

export const UNTAGGED = -1;

/** Whether the protocol allows for the loss of this message. An opening has a turn too, and must arrive. */
export const isUnreliable = ({ turn, time }: Envelope): boolean => turn > 0 && time === undefined;

export const incomingAction = ({ kind }: Envelope): 'accept' | 'receive' => (kind === 'connect' ? 'accept' : 'receive');
