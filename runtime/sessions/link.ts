import type { Envelope } from '../../monitor/envelope.js';
import type { Cuts } from '../../monitor/undo.js';
import type { Dispatch } from '../core/dependency-graph.js';
import type { Origin, Reset } from '../core/events.js';
import type { Fact, Reply, Setback } from '../roles/role-state.js';
import type { RoleRunner } from '../roles/runner.js';

/** How the user's calls reach a session. */
export interface HandleLink {
  /** Carries a command to `obey` of the session, wherever the role is. */
  command(role: string, command: Command): void;
  /** Puts decisions into the one order in which every process applies them. */
  propose(decisions: readonly Decision[]): void;
  /** Somebody has begun to wait for news of the session. */
  attend(): void;
}

/** How a session reaches its roles: within this process, or across a cluster. All else is the same in both. */
export interface SessionLink extends HandleLink {
  /** It has a message to carry or something to commit. */
  readonly isAtWork?: boolean;
  /** Carries a message. Gives a promise when its sender has to wait for room. */
  post(envelope: Envelope, receiver?: number): Promise<void> | undefined;
  /** Decisions that come from a role are void if a rollback resets that role first. */
  propose(decisions: readonly Decision[], runner?: RoleRunner): void;
  /** Gathers the histories for a role that has crashed, and has the supervisor decide on them. */
  recover(runner: RoleRunner): void;

  /** Resolves when no process can be unaware of what the role has done so far. Nothing, if none can be already. */
  committed(runner: RoleRunner): Promise<void> | undefined;
  /** Carries a role's reply to `asks` of the session, in every process. */
  reply(runner: RoleRunner, ticket: string, reply: Reply): void;

  /** These three tell the link when to commit, and when the session may be over. */
  finished(runner: RoleRunner): void;
  resting(runner: RoleRunner): void;
  recorded(runner: RoleRunner): void;

  hasFinished(role: string): boolean;
  /** The role has crashed, and its rollback is yet to come. */
  isRecovering(role: string): boolean;
  /** The role's process is late. */
  isSuspected(role: string): boolean;
  /** The session has ended in this process. Gives a promise if `done` has to wait for effects to be taken back. */
  close(failed: boolean): Promise<unknown> | undefined;
}

/** What the methods of a `Session` ask of a role. */
export type Command =
  | {
      readonly verb: 'cue';
      readonly name: string;
      readonly args: unknown[];
      readonly ticket?: string;
      readonly turn?: string;
    }
  | { readonly verb: 'turn'; readonly ticket: string }
  | { readonly verb: 'inquire'; readonly ticket: string; readonly inquiry: unknown }
  | { readonly verb: 'kill' | 'lose'; readonly error: unknown }
  | { readonly verb: 'suspect' | 'clear' };

/** What all roles of a session must learn in the same order. */
export type Decision =
  | Rollback
  | Fact
  /** The role has run the level of a `try` with this lane to its end. */
  | { readonly type: 'level'; readonly role: string; readonly lane: number }
  | { readonly type: 'lost'; readonly role: string; readonly error: unknown }
  | { readonly type: 'end'; readonly status: 'failed' | 'cancelled'; readonly error: unknown };

/** Its `attempt` is 0 when the role lost its process. */
export interface Rollback extends Setback {
  readonly type: 'rollback';
  readonly cuts: Cuts;
  /** The cuts as observers see them. It reads the histories, so it is costly, and must be called before they are cut. */
  readonly describe: () => readonly Reset[];
  /** By role, the position from which the actors have gone back on its calls. */
  readonly revoked?: Cuts;
  /** These three are for the event. */
  readonly actors?: readonly string[];
  readonly sessions?: readonly string[];
  readonly origin?: Origin;
  /** The link has to carry it out, just before the rollback is applied or in one commit with it. */
  readonly cascade?: Cascade;
}

/** What goes back with the calls that a rollback undoes. It holds only until anything in the process moves. */
export interface Cascade {
  /** The other sessions, which are all in this process. */
  readonly others: readonly (readonly [SessionLink, Rollback])[];
  /** The requests to be undone that no actor of this process has. It cannot be carried out before they have come. */
  readonly outOfReach: readonly Dispatch[];
  /** Has the actors go back, and cuts the roles off. */
  undoCalls(): void;
  /** Lets the calls stand instead, for the rollback to be planned anew. */
  giveUp(): void;
}

export const failure = (error: unknown): Decision => ({ type: 'end', status: 'failed', error });

export const cascadeOf = ([first]: readonly Decision[]): Cascade | undefined =>
  first?.type === 'rollback' ? first.cascade : undefined;

export const isFact = ({ type }: { readonly type: string }): boolean =>
  type === 'accepted' || type === 'owes' || type === 'undone';
