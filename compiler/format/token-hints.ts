import type * as ast from '../syntax/ast.js';
import { walk } from '../syntax/walk.js';

/** What only the tree can tell about a token, by the token's offset. */
export class TokenHints {
  /** The end of each time bracket, by its start. */
  readonly timeBrackets: Map<number, number> = new Map();
  /** The end of each `within … resetting (…)`, by its start. */
  readonly windows: Map<number, number> = new Map();
  /** The end of each `within 5s` and `after 5s`, by its start. */
  readonly durations: Map<number, number> = new Map();
  /** The `exit` of a loop, as opposed to a label. */
  readonly exits: Set<number> = new Set();
  /** Annotations that are written as the end of the statement before them. */
  readonly trailing: Set<number> = new Set();
  readonly protocolStarts: Set<number> = new Set();
  readonly protocolEnds: Set<number> = new Set();

  constructor(module: ast.Module) {
    for (const declaration of module.declarations) {
      if (declaration.kind !== 'protocol') continue;
      this.protocolStarts.add(declaration.start);
      this.protocolEnds.add(declaration.end - 1);
      walk(declaration.body, (statement) => this.#note(statement));
    }
  }

  #note(statement: ast.Statement): void {
    if (statement.kind === 'loop') this.exits.add(statement.exit.start);
    if (statement.kind === 'interruptible')
      for (const interrupt of statement.interrupts) this.#noteAnnotations(interrupt);
    for (const { after } of statement.kind === 'race' ? statement.branches : [])
      if (after) this.durations.set(after.start, after.end);
    if (!('signature' in statement)) return;
    if (statement.within) this.durations.set(statement.within.start, statement.within.end);
    for (const { start, end } of statement.timings ?? []) this.timeBrackets.set(start, end);
    if (statement.window) this.windows.set(statement.window.start, statement.window.end);
    this.#noteAnnotations(statement);
  }

  #noteAnnotations({ annotations = [], end }: ast.Message | ast.Interrupt): void {
    for (const { start, misplaced } of annotations)
      if (start > end || misplaced) this.trailing.add(start - '@{'.length);
  }
}
