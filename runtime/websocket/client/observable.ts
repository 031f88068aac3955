/** State that changes, in the form that React's `useSyncExternalStore` takes. Both functions may be passed on unbound. */
export interface Observable<Snapshot> {
  /** Calls back after each change. Gives a function that stops that. */
  readonly subscribe: (onChange: () => void) => () => void;
  /** Gives the same object until there is a change. */
  readonly getSnapshot: () => Snapshot;
}

/** What a snapshot has as its `error`. Those of scribble-ts have a `code`. */
export interface Failure extends Error {
  /** What went wrong, for a program to test. */
  readonly code?: string;
}

export class Published<Snapshot extends object> implements Observable<Snapshot> {
  readonly #listeners = new Set<() => void>();
  #snapshot: Snapshot;

  constructor(first: Snapshot) {
    this.#snapshot = first;
  }

  readonly subscribe: Observable<Snapshot>['subscribe'] = (onChange) => {
    const listener = (): void => onChange();
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  };

  readonly getSnapshot: () => Snapshot = () => this.#snapshot;

  get isObserved(): boolean {
    return this.#listeners.size > 0;
  }

  publish(changes: Partial<Snapshot>): void {
    const fields = Object.keys(changes) as (keyof Snapshot)[];
    if (fields.every((field) => Object.is(changes[field], this.#snapshot[field]))) return;
    this.#snapshot = { ...this.#snapshot, ...changes };
    // Each on its own, so that one which throws or closes something does not get in the way of the client.
    for (const listener of this.#listeners)
      void Promise.resolve().then(() => this.#listeners.has(listener) && listener());
  }
}
