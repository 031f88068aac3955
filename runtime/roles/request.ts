import type { Action } from '../../monitor/format/machine.js';
import { stepText, type Fault } from '../../monitor/violation.js';
import type { Message, Preemption } from './messages.js';

export interface Cue {
  readonly cue: string;
  readonly args: unknown[];
  /** Present if somebody waits for the answer. */
  readonly ticket?: string;
  /** The turn that it answers, if it may answer no other. */
  readonly turn?: string;
}

/** What `next` gives: nothing at the end of the protocol. */
export type Occurrence = Message | Preemption | Cue | undefined;

/** When a driver wants cues: not at all, when the role can act on them, or whenever they come. */
export type Cues = 'none' | 'actionable' | 'always';

export interface Waiter {
  resolve(result: unknown): void;
  /** `cutOff` says that the request itself was not at fault. */
  reject(error: unknown, cutOff: boolean): void;
}

/** Something that role code has asked for. Its fields are only declared, for the same reason as an envelope's. */
export class Request {
  /** `next` takes whatever happens next, and `cued` only a cue. */
  declare readonly action: Action | 'next' | 'cued';
  declare readonly peer: string | undefined;
  declare readonly label: string;
  declare readonly payload: unknown[];
  declare readonly incoming: boolean;
  declare options: RequestOptions | undefined;
  /** Set once the request has had to wait. */
  declare waiter: Waiter | undefined;
  /** Cancels the timer that will have the request tried again. */
  declare cancel: (() => void) | undefined;
  /** The list of a fiber in which nothing else waits. */
  declare alone: readonly Request[] | undefined;

  constructor(
    action: Request['action'],
    peer: string | undefined,
    label: string,
    payload: unknown[],
    incoming: boolean,
    options?: RequestOptions,
  ) {
    this.action = action;
    this.peer = peer;
    this.label = label;
    this.payload = payload;
    this.incoming = incoming;
    this.options = options;
    this.waiter = this.cancel = this.alone = undefined;
  }

  /** Makes the same request again, once it has been met. */
  renew(options: RequestOptions): this {
    this.waiter = this.cancel = undefined;
    this.options = options;
    return this;
  }
}

/** For a step of the role's own that its machine does not have. */
export function unexpectedStep({ action, peer = '', label }: Request): Fault {
  return { code: 'unexpected-message', happened: `tried to ${stepText({ action: action as Action, peer, label })}` };
}

export interface RequestOptions {
  readonly cues?: Cues;
  /** The driver can take no new cue just now, so cues and `session.turn` wait. */
  readonly busy?: boolean;
  /** The cue is sure to come, so the role is not at rest. */
  readonly isOwed?: true;
  readonly lasting?: boolean | undefined;
  /** The cue that `cued` waits for. */
  readonly name?: string;
  /** Gives the state that `session.turn` shows while the role waits here. */
  readonly view?: () => unknown;
  readonly patience?: number;
  /** When patience with an unreliable message ends, in microseconds of the session. */
  readonly giveUpAt?: number;
  /** When the window opens for an action that came early, in the same units. */
  readonly heldUntil?: number;
}

/** The request cannot be met yet. */
export const WAIT: unique symbol = Symbol('wait');
