/** Carries packets between the inboxes of a network: each at least once, and first copies in order as a rule. */
export interface Broker {
  /** Creates the inbox and reads from it. Rejects with a `ClusterError` when the broker cannot be reached. */
  open(inbox: Inbox): Promise<BrokerConnection>;
}

export interface Inbox {
  readonly network: string;
  readonly address: string;
  /** Milliseconds for which the inbox outlasts its reader. */
  readonly expiry: number;
  /** The packet counts as delivered when this returns. */
  receive(packet: Buffer): void;
  /** The connection broke, and is being made again. Nothing is lost. */
  disconnected(reason: string): void;
  /** The inbox is gone with all that it held. The connection has stopped. */
  lost(): void;
}

export interface BrokerConnection {
  /** A packet for an address without an inbox is dropped. */
  send(address: string, packet: string): void;
  /** To every inbox of the network, this one included. It is dropped while the connection is down. */
  broadcast(packet: string): void;
  /** Keeps a bad packet where a person can look at it. */
  setAside(packet: Buffer, reason: string): void;
  /** Makes an inbox for a reader who may not, or keeps it from expiring. It gets no broadcasts. */
  create(address: string): Promise<void>;
  /** Deletes the inbox of a reader who is gone. */
  remove(address: string): Promise<void>;
  /** Gives what was sent a little time to leave, and deletes the inbox. */
  close(): Promise<void>;
}
