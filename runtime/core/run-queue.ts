/** Something that can wait in a run queue, once at a time. It is its own link, so queueing allocates nothing. */
export interface Task {
  nextTask: Task | undefined;
  run(): void;
}

const RESOLVED = Promise.resolve();

/**
 * Runs tasks in order, in one microtask, and never inside the call that adds one. Each session has its own, so that no
 * handler runs in the `AsyncLocalStorage` context of another session.
 */
export class RunQueue {
  #first: Task | undefined;
  #last: Task | undefined;
  #scheduled = false;
  #isPaused = false;

  add(task: Task): void {
    if (this.#last === undefined) this.#first = task;
    else this.#last.nextTask = task;
    this.#last = task;
    if (!this.#scheduled) this.#schedule();
  }

  /** For work that is too rare to need a task of its own. */
  soon(run: () => void): void {
    this.add({ nextTask: undefined, run });
  }

  /** For the task that is running. It runs again after the pause, and all others wait behind it. */
  retryAfter(pause: Promise<void>, task: Task): void {
    task.nextTask = this.#first;
    this.#first = task;
    this.#last ??= task;
    this.#isPaused = true;
    void pause.then(() => ((this.#isPaused = false), this.#drain()));
  }

  #schedule(): void {
    this.#scheduled = true;
    void RESOLVED.then(() => this.#drain());
  }

  #drain(): void {
    try {
      for (let task; !this.#isPaused && (task = this.#first) !== undefined; task.run()) {
        this.#first = task.nextTask;
        task.nextTask = undefined;
        if (this.#first === undefined) this.#last = undefined;
      }
    } finally {
      // A task that throws must not strand the others.
      this.#scheduled = this.#isPaused;
      if (this.#first && !this.#isPaused) this.#schedule();
    }
  }
}
