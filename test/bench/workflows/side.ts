export const EFFECTS = 10;

/** One way to write the workflow, ready to run. */
export interface Side {
  /** Starts a run whose effects each add one to the result of the last, and gives the result of the tenth. */
  run(first: number): Promise<unknown>;
  close(): Promise<void>;
}
