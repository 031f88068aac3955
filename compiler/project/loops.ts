// Where a protocol's loop variables are declared, seen and changed.
import { append } from '../collections.js';
import type { Block, Continue, LoopVariable, Statement } from '../resolve/global.js';
import type { Part } from './outline.js';
import { walk } from './statements.js';

/** The variables of the loops around each statement. A statement without any has no entry. */
export type Scopes = ReadonlyMap<Statement, readonly LoopVariable[]>;

export const declaredBy = (statement: Statement): LoopVariable[] =>
  statement.kind === 'rec' ? (statement.assignments ?? []).map(({ variable }) => variable) : [];

export function scopesIn(body: Block): Scopes {
  const scopes = new Map<Statement, readonly LoopVariable[]>();
  walk(body, (statement, around) => {
    const parent = around.at(-1);
    const own = parent?.kind === 'rec' && parent.assignments ? declaredBy(parent) : undefined;
    const outer = parent && scopes.get(parent);
    if (own ?? outer) scopes.set(statement, own ? [...(outer ?? []), ...own] : outer!);
  });
  return scopes;
}

/** By role, the variables that its monitor keeps. */
export function keptByRole(scopes: Scopes): Map<string, LoopVariable[]> {
  const kept = new Map<string, LoopVariable[]>();
  for (const variable of new Set([...new Set(scopes.values())].flat()))
    for (const role of variable.keepers) append(kept, role, variable);
  return kept;
}

/** The statements that go back to the loop `target` from where the role does not act in `part`. */
export function jumpsIn({ statement, blocks }: Part, role: string, target: number): Continue[] {
  if (statement.kind === 'continue') return statement.target === target ? [statement] : [];
  return blocks
    .filter(({ partsByRole }) => !partsByRole.has(role))
    .flatMap(({ parts, jumping }) => jumping.flatMap((index) => jumpsIn(parts[index]!, role, target)));
}
