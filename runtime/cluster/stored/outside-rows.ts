import type { Entry } from '../../../monitor/entries.js';
import type { Compensation } from '../../roles/compensations.js';
import { PriorRun } from '../../roles/prior-run.js';
import type { Cue } from '../../roles/request.js';
import type { RoleRunner } from '../../roles/runner.js';
import { decode } from '../../core/values.js';
import { loadedEntry, storedEntry } from './stored-entries.js';
import { UNDO } from './unit.js';

/** The fields of the row `state/ROLE` that concern cues and effects. All but `cues` are left out when they are empty. */
export interface OutsideState {
  readonly cues: Cue[];
  readonly turn?: string;
  /** The role's last cue has been neither accepted nor refused. */
  readonly undecided?: { readonly ticket?: string };
  /** What rollbacks have taken out of the history, as far as the new run may still meet it. */
  readonly undone?: Entry[];
  readonly standing?: [effect: string, mayNotRunAgain: boolean][];
  readonly generations?: [firstKey: string, count: number][];
}

/** Stores what a role has to do with the outside, apart from its history. Each compensation is a row `undo/ROLE/N`. */
export class OutsideRows {
  /** The numbers of the compensations whose rows are out of date. */
  readonly #unsaved = new Set<number>();

  constructor(readonly runner: RoleRunner) {}

  get isBehind(): boolean {
    const owed = this.runner.effectState?.owed;
    if (!owed) return false;
    owed.changed ??= new Set([...owed.byKey.values()].map(({ number }) => number));
    return owed.changed.size > 0 || this.#unsaved.size > 0;
  }

  get state(): OutsideState {
    const { cues, prior, effectState } = this.runner;
    const undone = prior?.undone;
    const { standing, owed } = effectState ?? {};
    return {
      cues: cues?.waiting ?? [],
      ...(cues?.turn && { turn: cues.turn }),
      ...(cues?.undecided && { undecided: { ticket: cues.undecided.ticket } }),
      ...(undone?.length && { undone: undone.map(storedEntry) }),
      ...(standing?.size && { standing: [...standing] }),
      ...(owed?.generations.size && { generations: [...owed.generations] }),
    };
  }

  /** Gives a function to call if the store took the rows. */
  addCompensations(rows: { put: [string, string][]; drop: string[] }, encode: (value: unknown) => string): () => void {
    if (!this.isBehind) return () => {};
    const { changed, byKey } = this.runner.effects.compensations;
    for (const number of changed!) this.#unsaved.add(number);
    changed!.clear();
    const gone = new Set(this.#unsaved);
    for (const compensation of byKey.values())
      if (gone.delete(compensation.number)) rows.put.push([this.#prefix + compensation.number, encode(compensation)]);
    for (const number of gone) rows.drop.push(this.#prefix + number);
    return () => this.#unsaved.clear();
  }

  load(rows: ReadonlyMap<string, string>, state: OutsideState): void {
    const { runner } = this;
    const { cues: waiting, turn, undecided, undone, standing, generations } = state;
    if (waiting.length > 0 || turn || undecided) Object.assign(runner.cueQueue, { waiting, turn, undecided });
    if (undone) runner.prior = PriorRun.stored(runner, undone.map(loadedEntry));
    if (standing) runner.effects.standing = new Map(standing);
    if (generations) runner.effects.compensations.generations = new Map(generations);
    this.loadCompensations(rows);
  }

  loadCompensations(rows: ReadonlyMap<string, string>): void {
    const stored = [...rows].flatMap(([key, text]) => (key.startsWith(this.#prefix) ? decode<Compensation>(text) : []));
    if (stored.length > 0) this.runner.effects.compensations.restore(stored);
  }

  get #prefix(): string {
    return `${UNDO}${this.runner.name}/`;
  }
}
