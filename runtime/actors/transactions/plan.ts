import { ActorError } from '../../core/errors.js';
import { isUnnamed, type Address } from '../../core/reference.js';
import { ROW_CALLS } from '../tables/followers.js';
import { LockSet, WHOLE, type Claim } from './claims.js';

/** After so many attempts it locks whole actors, as the rows that it needs keep changing. */
const ATTEMPTS_BY_ROW = 8;
/** In so many attempts it gives its locks up rather than keep others waiting while it looks for an actor. */
const POLITE_ATTEMPTS = 4;

/** What a transaction keeps from one attempt to the next. */
export class Plan {
  attempts = 0;
  /** How many processes were lost while they ran a call of it. */
  deaths = 0;
  /** By actor, what is locked before the code runs. */
  readonly claims: Map<string, { readonly target: Address; readonly claim: Claim }> = new Map();
  /** By actor, the process in which it has been found. */
  readonly places: Map<string, string> = new Map();
  readonly isDeclared: boolean;
  /** By unnamed actor, the first attempt that has used it. */
  #met: Map<string, number> | undefined;

  constructor(
    declared: readonly Address[] | undefined,
    /** Says how to declare one more. */
    readonly advice: string,
    claim: Claim = WHOLE,
  ) {
    this.isDeclared = declared !== undefined;
    for (const target of declared ?? []) this.claims.set(target.id, { target, claim });
  }

  get isPolite(): boolean {
    return this.attempts <= POLITE_ATTEMPTS;
  }

  get mayGuess(): boolean {
    return !this.isDeclared && this.attempts <= 1;
  }

  admit({ id }: Address, method: string): void {
    if (!this.isDeclared || this.claims.has(id)) return;
    const declared = [...this.claims.keys()];
    const known = declared.length > 0 ? declared.slice(0, 10).join(', ') + (declared.length > 10 ? ', …' : '') : 'none';
    const subject = ROW_CALLS.has(method)
      ? `${id} has a row that follows or leads one that is in use, and`
      : `${id}.${method} cannot be called, as its actor`;
    const afterSpawn = isUnnamed(id)
      ? ' One that it has just spawned can only be told, unless no actors are declared.'
      : '';
    const message = `${subject} is not declared for this transaction, which has ${known}. ${this.advice}${afterSpawn}`;
    throw new ActorError('undeclared-actor', id, message);
  }

  learn(target: Address, claim: Claim): void {
    if (this.isDeclared) return;
    // Each attempt spawns children of its own, which the next will not need.
    const firstMet = isUnnamed(target.id) && (this.#met?.get(target.id) ?? this.attempts);
    if (firstMet === this.attempts) return void (this.#met ??= new Map()).set(target.id, firstMet);
    const sum = new LockSet().add(this.claims.get(target.id)?.claim ?? {}).add(claim);
    this.claims.set(target.id, { target, claim: this.attempts < ATTEMPTS_BY_ROW ? sum.claim : WHOLE });
  }
}
