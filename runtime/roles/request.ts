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

/** Something that role code has asked for. */
export class Request {
  /** Set once the request has had to wait. */
  waiter: Waiter | undefined = undefined;
  /** Cancels the timer that will have the request tried again. */
  cancel: (() => void) | undefined = undefined;
  /** The list of a fiber in which nothing else waits. */
  alone: readonly Request[] | undefined = undefined;

  constructor(
    /** `next` takes whatever happens next, and `cued` only a cue. */
    readonly action: Action | 'next' | 'cued',
    readonly peer: string | undefined,
    readonly label: string,
    readonly payload: unknown[],
    readonly incoming: boolean,
    public options: RequestOptions | undefined = undefined,
  ) {}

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
