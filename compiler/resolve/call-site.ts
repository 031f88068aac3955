import { ensure } from '../collections.js';
import type * as ast from '../syntax/ast.js';

/** A chain of `do` statements. Every index of a range shares it, and a recursive call goes back to its first entry. */
export class CallSite {
  /** 0 for the empty chain. */
  readonly id: number;
  readonly #inner = new Map<ast.Call, CallSite>();

  constructor(
    readonly call: ast.Call | undefined = undefined,
    readonly outer: CallSite | undefined = undefined,
    readonly counter: { next: number } = { next: 0 },
  ) {
    this.id = counter.next++;
  }

  enter(call: ast.Call): CallSite {
    return ensure(this.#inner, call, () => this.#find(call) ?? new CallSite(call, this, this.counter));
  }

  #find(call: ast.Call): CallSite | undefined {
    return this.call === call ? this : this.outer && this.outer.#find(call);
  }
}
