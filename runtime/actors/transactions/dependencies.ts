/** A transaction that has seen the changes of others before their commit may commit only after them, and falls with them. */
export class Dependencies {
  /** One that it has seen was aborted. */
  isBroken = false;
  // Most transactions have neither.
  #earlier: Set<Dependencies> | undefined;
  #later: Set<Dependencies> | undefined;
  #onSettled: (() => void) | undefined;

  constructor(readonly onBroken: () => void) {}

  add(earlier: Dependencies): void {
    (this.#earlier ??= new Set()).add(earlier);
    (earlier.#later ??= new Set()).add(this);
  }

  /** Gives a promise until all that it has seen is committed, or some of it is aborted. */
  settled(): Promise<void> | undefined {
    if (this.isBroken || !this.#earlier?.size) return undefined;
    const earlier = this.#onSettled;
    return new Promise((resolve) => (this.#onSettled = () => (earlier?.(), resolve())));
  }

  onCommit(): void {
    for (const later of this.#later ?? [])
      if (later.#earlier!.delete(this) && later.#earlier!.size === 0) later.#onSettled?.();
    this.#later = undefined;
  }

  /** Without recursion, as the line at a busy actor is long. */
  onAbort(): void {
    if (!this.#later) return;
    const fallen = this.#later;
    this.#later = undefined;
    for (const one of fallen) {
      for (const later of one.#later ?? []) fallen.add(later);
      one.#later = undefined;
      one.isBroken = true;
    }
    for (const one of fallen) {
      one.onBroken();
      one.#onSettled?.();
    }
  }
}
