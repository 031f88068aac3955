/** Keeps a session from committing while the rollback of another takes it along. */
export class CascadeGate {
  /** Its loop is at work that may change what a rollback would meet. */
  isBusy = false;
  /** Its rollback is in the journal of the actors, and has yet to come back through its log. */
  isRollingBack = false;
  #holds = 0;

  constructor(readonly onOpen: () => void) {}

  get isClosed(): boolean {
    return this.#holds > 0 || this.isRollingBack;
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds === 0) this.onOpen();
  }

  async pass(work: () => Promise<unknown>): Promise<void> {
    this.isBusy = true;
    try {
      await work();
    } finally {
      this.isBusy = false;
    }
  }
}
