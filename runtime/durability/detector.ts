/** Says who is late and who is gone. Suspicion may be withdrawn. */
export interface Detector {
  isSuspected(process: string): boolean;
  /** Asking about a process that is not known yet has it watched. */
  isGone(process: string): boolean;
}

/** With `isOld`, the process was gone before this one had heard of it. */
export type Verdict = (process: string, verdict: 'suspected' | 'cleared' | 'gone', isOld?: boolean) => void;

/** The latest of many names. */
export class Recent {
  readonly #names = new Set<string>();
  /** It is kept, as a new one would first have to skip all that was deleted. */
  #oldest: Iterator<string, undefined> | undefined;

  constructor(readonly most = 10_000) {}

  has(name: string): boolean {
    return this.#names.has(name);
  }

  add(name: string): void {
    if (this.#names.add(name).size <= this.most) return;
    this.#oldest ??= this.#names.values();
    this.#names.delete(this.#oldest.next().value!);
  }

  delete(name: string): void {
    this.#names.delete(name);
  }
}
