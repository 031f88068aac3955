import type { Alarms } from './alarms.js';

/** Milliseconds before it first lets plain calls pass. It doubles, so that it gets through a busy actor in the end. */
const FIRST_PATIENCE = 10;

/**
 * Gets the locks that an attempt knows of, all at once and before its code runs. No other lock is ever waited for, so a
 * deadlock has one of these in it, and that can give a lock back and queue again at no loss. It does so at once for an
 * older transaction. A plain call may wait for it while holding another actor, which only time shows.
 */
export class Acquisition {
  /** For each actor, how many requests have not been granted. */
  readonly #awaited = new Map<string, number>();
  readonly #wanted = new Set<string>();
  #cancelTimer: (() => void) | undefined;
  #isOver = false;

  constructor(
    readonly alarms: Alarms,
    readonly actors: readonly string[],
    /** Calls back if the lock is granted. */
    readonly request: (actor: string, onGranted: () => void) => void,
    readonly onHeld: () => void,
  ) {}

  get awaited(): string[] {
    return [...this.#awaited.keys()];
  }

  start(): void {
    for (const actor of this.actors) this.#queueAt(actor);
    if (this.actors.length > 1) this.#bePatient(FIRST_PATIENCE);
  }

  stop(): void {
    this.#isOver = true;
    this.#cancelTimer?.();
  }

  /** These are given back while any other is awaited. */
  giveWay(actors: readonly string[]): void {
    for (const actor of actors) this.#wanted.add(actor);
    const mustGo = (actor: string): boolean => this.#awaited.size > Number(this.#awaited.has(actor));
    for (let actor; !this.#isOver && (actor = [...this.#wanted].find(mustGo));) this.#queueAt(actor);
  }

  #queueAt(actor: string): void {
    this.#wanted.delete(actor);
    this.#awaited.set(actor, (this.#awaited.get(actor) ?? 0) + 1);
    this.request(actor, () => {
      const left = this.#awaited.get(actor)! - 1;
      if (left > 0) this.#awaited.set(actor, left);
      else this.#awaited.delete(actor);
      if (this.#isOver || this.#awaited.size > 0) return;
      this.stop();
      this.onHeld();
    });
  }

  #bePatient(patience: number): void {
    this.#cancelTimer = this.alarms.after(patience, () => {
      this.giveWay(this.actors.filter((actor) => !this.#awaited.has(actor)));
      this.#bePatient(2 * patience);
    });
  }
}
