import type { AnyEventObject } from 'xstate';
import type { RoleSystem } from './role-system.js';
import { ignores } from './states.js';

/** Milliseconds. A callback that listens to the outside may never send again what it sent in an earlier run. */
const PATIENCE = 10_000;

/** A message or cue that a replay has given before the actors that have no record could bring the machine to it. */
export class EarlyInput {
  readonly cancel: () => void;
  #isOverdue = false;

  constructor(
    readonly system: RoleSystem,
    readonly event: AnyEventObject,
    readonly give: () => void,
  ) {
    const { runner } = system.me;
    this.cancel = runner.at(runner.now() + PATIENCE * 1000, () => {
      this.#isOverdue = true;
      system.inputs.wake();
    });
  }

  get mustWait(): boolean {
    const { system } = this;
    return (
      ignores(system.root, this.event) && (system.runsUnrecordedPromise || (system.runsCallback && !this.#isOverdue))
    );
  }
}
