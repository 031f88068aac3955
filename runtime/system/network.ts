import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import type { Step } from '../../monitor/violation.js';
import type { Gateway } from '../actors/system.js';
import type { Report } from '../core/incidents.js';
import type { Behaviour } from '../roles/behaviour.js';
import type { SessionHandle } from '../sessions/handle.js';
import type { LiveSession } from '../sessions/live-session.js';
import type { SessionOptions } from '../sessions/session.js';

/** Where the roles of a system's sessions can be. This is all that `createSystem` and `joinCluster` differ in. */
export interface Network {
  /** That of this process. */
  readonly name: string;
  /** Other processes start sessions too. */
  readonly hasPeers: boolean;
  readonly hasStore: boolean;
  /** Where the calls to named actors go. */
  readonly actors: Gateway;
  readonly report: Report;
  /** An id that no other session has. That of a subsession starts with the id of the outermost session. */
  newId(outermost?: string): string;

  /** These three throw a `UsageError` for what cannot work here. */
  checkProtocol(compiled: CompiledProtocol): void;
  checkOptions(options: SessionOptions): void;
  checkValue(value: unknown, describe: () => string): void;

  /** Gives a new session its link, finds somebody for each role that was not given, and begins. */
  open(session: LiveSession, opening: Opening): void;
  /** Gives nothing without a store. */
  find(id: string): Promise<SessionHandle | undefined> | undefined;
  /** What the roles of a session may do next, as far as a store says. It never rejects. */
  waitingIn(id: string): Promise<Record<string, readonly Step[]>>;
  /** A behaviour has been registered or withdrawn. */
  offersChanged(): void;
  /** Ends this process's part in every session, and leaves its actors. `undone` waits for the effects of those that it ends. */
  close(undone: () => Promise<unknown>): Promise<void>;
}

export interface Opening extends Pick<SessionOptions, 'details' | 'ifExists' | 'onFailure'> {
  /** In the order of the protocol's roles. */
  readonly given: readonly (Behaviour | undefined)[];
  /** The session has options of its own that only this process knows, such as functions. */
  readonly hasLocalOptions: boolean;
  /** Resolves when the session that had this id, and has been cancelled, is over. */
  readonly predecessor: Promise<void> | undefined;
}
