import { reachable } from '../collections.js';
import type { Choice, Continue, Disconnect, Message, Parallel, Scope, Spawn, Timeout, Try } from '../resolve/global.js';

/** One role's view of one lane, with the other roles' actions erased. It is not deterministic. */
export interface Automaton {
  readonly lane: number;
  readonly start: Node;
  readonly nodes: readonly Node[];
  /** The scope or `try` that can cut it short. */
  readonly guard?: Scope | Try;
}

export interface Node {
  /** Unique within its automaton. */
  readonly id: number;
  /** What the role does to get to `next`, which then has one member. All other moves are silent. */
  readonly step?: Step;
  readonly next: Node[];
  readonly stop?: 'end' | 'idle';
  /** The role has nothing left to do from here on. */
  readonly finished?: boolean;
  readonly checkpoint?: boolean;
  /** Another role has just acted or chosen, which may have ruled out some of this role's options. */
  readonly unseen?: boolean;
  /** Names what the other role did. Two nodes with the same name stand for the same deed. */
  readonly deed?: string;
  readonly choice?: Choice;
  /** The choice is a race, and the role is its arbiter or a contender. */
  readonly racing?: boolean;
  readonly jump?: Continue;
}

export type ActionStatement = Message | Disconnect | Spawn | Timeout;
export type BlockStatement = Parallel | Scope | Try;

export type Step = { readonly within?: Branch } & (
  | { readonly statement: ActionStatement; readonly regions?: undefined }
  | { readonly statement: BlockStatement; readonly regions: readonly Automaton[] }
);

/** A branch of a choice, and the branches around that choice. */
export interface Branch {
  readonly choice: Choice;
  readonly index: number;
  readonly outer: Branch | undefined;
}

/** Whether the role can get from one of these nodes to the end of its lane without any action of its own. */
export function endsQuietly(nodes: readonly Node[]): boolean {
  const passed = reachable(nodes, ({ step, next }) => (!step || isPassable(step) ? next : []));
  return [...passed].some(({ stop }) => stop === 'end');
}

/** A block that the role can pass without acting, as one that may only interrupt it does. */
export function isPassable({ statement, regions }: Step): boolean {
  const needed = statement.kind === 'par' ? regions : regions?.slice(0, 1);
  return needed?.every(({ start }) => endsQuietly([start])) ?? false;
}
