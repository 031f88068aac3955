import type { Expression } from './expression.js';
import type { Timing } from './timing.js';

/** A role's machine is a tree of small machines, its regions, and never their product. */
export interface Role {
  readonly name: string;
  /** Set for `W[3]`. */
  readonly family?: { readonly name: string; readonly index: number };
  readonly robust?: true;
  /** The role first waits to be connected or introduced. It may stop whenever it is in its initial state. */
  readonly late?: true;
  /** The root comes first. There are none for the peers of a hand-written local protocol, which go unchecked. */
  readonly regions: readonly Region[];
}

export interface Region {
  /**
   * Names this part of the global protocol, with the same number in every role: 0 for the root, and a fresh one for
   * each parallel branch, scope body, `try` body and crash handler. Messages are in order within a lane.
   */
  readonly lane: number;
  /** The initial state comes first. */
  readonly states: readonly State[];
}

export type State = ActionState | EndState | IdleState | ParallelState | ScopeState | TryState;

/** The role either chooses among its own actions, or waits for one of several messages. Only in a race may it do both. */
export interface ActionState {
  readonly kind: 'action';
  readonly transitions: readonly Transition[];
  /** Indexes of the `par` and scope states that are options too. The role's first step in one of them decides for it. */
  readonly blocks?: readonly number[];
}

interface EndState {
  readonly kind: 'end';
}

/** The role has nothing left to do in a block that never ends by itself. It waits for an interrupt or a crash. */
interface IdleState {
  readonly kind: 'idle';
}

/** Only a role that acts in two or more branches has this state; a lone branch is part of the region around it. */
interface ParallelState {
  readonly kind: 'parallel';
  /** Indexes of regions. */
  readonly branches: readonly number[];
  readonly next: number;
}

/** An `interruptible` block, or with `escape` a `loop … exit`, whose exits are interrupts labelled `exit`. */
export interface ScopeState {
  readonly kind: 'scope';
  readonly name?: string;
  readonly escape?: true;
  /** Every role of the scope, this one included. An interrupt goes to all the others. */
  readonly roles: readonly string[];
  readonly body: number;
  /** Sends with an empty `peer`. Like the catches, they lead to `next`. */
  readonly throws: readonly Transition[];
  readonly catches: readonly Transition[];
  readonly next: number;
}

export interface TryState {
  readonly kind: 'try';
  /** Every role of the body or of a handler. */
  readonly roles: readonly string[];
  readonly body: number;
  /** Every handler, even where this role has nothing to do in it. */
  readonly handlers: readonly { readonly crashed: readonly string[]; readonly region: number }[];
  readonly next: number;
}

/**
 * `connect` and `accept` are the two ends of a message that opens a connection or introduces a role. `disconnect` and
 * `spawn` are steps that a role takes alone.
 */
export type Action = 'send' | 'receive' | 'connect' | 'accept' | 'disconnect' | 'spawn';

export interface Transition {
  readonly action: Action;
  /** For `spawn`, the role that this one plays in the child session. The timeout of a race is a `receive` with none. */
  readonly peer: string;
  /** For `spawn`, the name of the child's protocol. */
  readonly label: string;
  /** Index of a state in the same region. */
  readonly to: number;
  /** Absent for a `sig`, whose payload the protocol does not describe. */
  readonly payload?: readonly PayloadField[];
  /** Ids of the interactions that this step stands for, ascending. Empty for `disconnect`, `spawn` and a timeout. */
  readonly interactions: readonly number[];
  /** For `send` and `connect`: the lane of the region in which the receiver takes the message. Absent means 0. */
  readonly lane?: number;
  /** What this role checks: all of the assertion at the sender, the part that it knows at the receiver. */
  readonly assertion?: Expression;
  /** Annotations that are not assertions, for the policy hook. */
  readonly annotations?: readonly string[];
  readonly timing?: Timing;
  /** On some path, a checkpoint or the head of a loop lies between the role's previous action and this one. */
  readonly checkpoint?: true;
  readonly retained?: true;
  /** The message may be lost, and the receiver may go on without it. */
  readonly unreliable?: true;
  /** The message announces a branch of a `weak choice`. The chooser sends these in a row, one to each receiver. */
  readonly weak?: true;
  /** The default of a `weak choice`: the receiver goes on without the message when the sender has crashed. */
  readonly fallback?: true;
  /** A contender sends the message to the arbiter of a race, who drops it if it loses. */
  readonly opening?: true;
}

/** The label under which role code is told that a race has run out of time. */
export const TIMEOUT_LABEL = 'after';

export const isTimeout = ({ action, peer }: { readonly action: string; readonly peer: string }): boolean =>
  action === 'receive' && peer === '';

/** Whether the role is the arbiter or a contender of a race here. */
export const isRace = (steps: readonly Transition[]): boolean => steps.some((step) => step.opening ?? isTimeout(step));

export interface PayloadField {
  readonly name?: string;
  /** The name of an entry in the protocol's `types`. */
  readonly type: string;
}
