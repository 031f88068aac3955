/** A session, or a call to an actor. */
export interface Suspect {
  wake(): void;
}

/** Of those that are suspected of ending their process, lets one at a time run, so that the next death names one. */
export class Trials {
  readonly #waiting = new Set<Suspect>();
  #current: { readonly suspect: Suspect; readonly end: NodeJS.Timeout } | undefined;

  /** After `longest` milliseconds the suspect no longer holds up the others. One that is not admitted is woken in its turn. */
  admit(suspect: Suspect, longest: number): boolean {
    if (this.#current && this.#current.suspect !== suspect) {
      this.#waiting.add(suspect);
      return false;
    }
    this.#waiting.delete(suspect);
    this.#current ??= { suspect, end: setTimeout(() => this.end(suspect), longest).unref() };
    return true;
  }

  /** The suspect has nothing to run, or has been cleared. */
  end(suspect: Suspect): void {
    const wasWaiting = this.#waiting.delete(suspect);
    if (this.#current?.suspect === suspect) {
      clearTimeout(this.#current.end);
      this.#current = undefined;
    } else if (!wasWaiting) return;
    if (!this.#current) this.#waiting.values().next().value?.wake();
  }
}
