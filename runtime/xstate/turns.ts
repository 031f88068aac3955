import { circularDeepEqual } from 'fast-equals';
import type { AnyActorRef } from 'xstate';
import { copy } from '../core/copy.js';
import type { CueQueue } from '../roles/cues.js';
import type { RoleState } from '../roles/role-state.js';
import { snapshotOf } from './actors.js';
import { forDisplay } from './references.js';

/** What `session.turn` gives by default as the `state` of a role that a machine plays. */
export interface MachineView<Context = unknown> {
  /** The machine's state value, such as `'reviewing'` or `{ open: 'idle' }`. */
  readonly value: unknown;
  /** A copy of its context. An actor reference in it is `{ id }`, and an error is its name, message and simple fields. */
  readonly context: Context;
  /** The tags of its active states. */
  readonly tags: readonly string[];
}

function machineView(snapshot: unknown): MachineView {
  const { value, context, tags } = snapshot as { value?: unknown; context?: unknown; tags?: Set<string> };
  return { value, context, tags: [...(tags ?? [])] };
}

/** What a machine shows to the outside. A timer or a child can change that between two steps, which ends the turn too. */
export class Turns {
  #before: { readonly turn: string; readonly view: unknown } | undefined;

  constructor(
    readonly runner: RoleState,
    readonly actor: AnyActorRef,
    readonly select: (snapshot: never) => unknown = machineView,
  ) {}

  view(): unknown {
    return copy(forDisplay(this.select(snapshotOf(this.actor) as never)));
  }

  /** Before an input that is neither a message nor a cue, and that no replay gives. */
  note(): void {
    const turn = this.#cues?.turn;
    if (turn !== undefined && this.#before?.turn !== turn && !this.runner.replaying)
      this.#before = { turn, view: this.view() };
  }

  /** Before the role takes a cue. */
  review(): void {
    const before = this.#before;
    this.#before = undefined;
    if (before && before.turn === this.#cues?.turn && !circularDeepEqual(before.view, this.view()))
      this.#cues.endTurn();
  }

  get #cues(): CueQueue | undefined {
    return this.runner.cues as CueQueue | undefined;
  }
}
