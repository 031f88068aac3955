// Roles talk through promises, which run ahead of timers and I/O. So after a run of steps all roles wait for the next
// turn of the event loop. The count is for the whole process, as the event loop is.
const STEPS_IN_A_TURN = 1024;

let steps = 0;
let pause: Promise<void> | undefined;
let deferred = 0;

/** Counts one step. Gives what to wait for before the next, when it is time to let others in. */
export function pace(): Promise<void> | undefined {
  if (++steps < STEPS_IN_A_TURN) return undefined;
  return (pause ??= new Promise((resolve) => {
    defer(() => {
      steps = 0;
      pause = undefined;
      resolve();
    });
  }));
}

/** Runs a task after every role has gone as far as promises alone take it. */
export function defer(task: () => void): void {
  deferred++;
  setImmediate(() => {
    deferred--;
    task();
  });
}

/** Waits until no role can go on without a timer or I/O, and says whether that came within so many turns. */
export async function quiescence(turns: number): Promise<boolean> {
  do await new Promise(setImmediate);
  while (deferred > 0 && --turns > 0);
  return deferred === 0;
}
