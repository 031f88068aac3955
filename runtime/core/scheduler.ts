import { afterPromises, nextTurn } from './platform.js';

/** Roles talk through promises, which run ahead of timers and I/O. So after this many steps they all wait for a turn. */
const STEPS_IN_A_TURN = 1024;

/** From inside a promise callback, since Node would otherwise run the task ahead of them. */
const afterCode = (task: () => void): void => void Promise.resolve().then(() => afterPromises(task));

/** Shares the event loop between the roles of a system and the rest of the program. */
export class Scheduler {
  /** How many tasks wait for the next turn. */
  deferred = 0;
  #steps = 0;
  #pause: Promise<void> | undefined;

  #turn = 0;
  #turnIsRead = false;

  /** A number that stays the same until the code that is running, and the promises that it settles, are through. */
  turn(): number {
    if (!this.#turnIsRead) this.#watchTurn();
    return this.#turn;
  }

  #watchTurn(): void {
    this.#turnIsRead = true;
    afterCode(() => {
      this.#turn++;
      this.#turnIsRead = false;
    });
  }

  /** Runs a task once the code that is running has gone as far as it can. Sooner than `defer`, as no I/O comes between. */
  whenSettled(task: () => void): void {
    const run = (): void => (this.deferred--, task());
    this.deferred++;
    // It waits out one pause only, as under load there is always a next.
    afterCode(() => (this.#pause ? void this.#pause.then(() => afterCode(run)) : run()));
  }

  /** Counts one step. Gives what to wait for before the next, when it is time to let others in. */
  pace(): Promise<void> | undefined {
    return ++this.#steps < STEPS_IN_A_TURN ? undefined : (this.#pause ??= this.#endOfTurn());
  }

  #endOfTurn(): Promise<void> {
    return new Promise((resolve) => {
      this.defer(() => {
        this.#steps = 0;
        this.#pause = undefined;
        resolve();
      });
    });
  }

  /** Waits out the pauses that `pace` puts between so many steps, and no more. */
  async afterPauses(steps: number): Promise<void> {
    for (let left = steps; left > 0 && this.#pause; left -= STEPS_IN_A_TURN) await new Promise<void>(nextTurn);
  }

  /** Runs a task after every role has gone as far as promises alone take it. */
  defer(task: () => void): void {
    this.deferred++;
    nextTurn(() => {
      this.deferred--;
      task();
    });
  }

  /** Waits until no role can go on without a timer or I/O, and says whether that came within so many full turns. */
  async quiescence(turns: number): Promise<boolean> {
    // A replay takes a turn for each outcome that it gives again. Such a turn is one step's worth of work.
    let steps = turns * STEPS_IN_A_TURN;
    do await new Promise<void>(nextTurn);
    while (this.deferred > 0 && (steps -= this.#pause ? STEPS_IN_A_TURN : 1) > 0);
    return this.deferred === 0;
  }
}

/** The key under which a clock that has to know when roles are idle brings its own scheduler. */
export const SCHEDULER: unique symbol = Symbol('scheduler');
