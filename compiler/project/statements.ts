import type { Block, Choice, Message, Statement } from '../resolve/global.js';

/** The blocks directly inside a statement. */
export function blocksOf(statement: Statement): readonly Block[] {
  switch (statement.kind) {
    case 'choice':
      return statement.branches;
    case 'rec':
    case 'scope':
      return [statement.body];
    case 'par':
      return statement.branches.map((branch) => branch.body);
    case 'try':
      return [statement.body, ...statement.handlers.map((handler) => handler.body)];
    default:
      return [];
  }
}

/** The roles that a statement involves by itself, leaving out the statements inside it. */
export function ownRoles(statement: Statement): readonly string[] {
  switch (statement.kind) {
    case 'message':
    case 'connect':
      return [statement.from, statement.to];
    case 'spawn':
    case 'timeout':
      return [statement.role];
    case 'disconnect':
    case 'scope':
    case 'try':
      return statement.roles;
    default:
      return [];
  }
}

/** What the contenders of a race can send. Any other choice has none. */
export const openingsOf = ({ race, branches }: Choice): Message[] =>
  race ? branches.flatMap(([first]) => (first?.kind === 'message' && first.opening ? first : [])) : [];

/** Visits every statement in source order. `around` lists the statements that hold it, outermost first. */
export function walk(block: Block, visit: (statement: Statement, around: readonly Statement[]) => void): void {
  const around: Statement[] = [];
  const enter = (statements: Block): void => {
    for (const statement of statements) {
      visit(statement, around);
      around.push(statement);
      blocksOf(statement).forEach(enter);
      around.pop();
    }
  };
  enter(block);
}

/** Nobody does anything in the block, and it leads nowhere. */
export function isEmpty(block: Block): boolean {
  return block.every(
    (statement) =>
      statement.kind !== 'continue' && ownRoles(statement).length === 0 && blocksOf(statement).every(isEmpty),
  );
}

/** The branches that count. Like the reference compiler, we leave out the empty ones. */
export function liveBranches(branches: readonly Block[]): readonly Block[] {
  const live = branches.filter((branch) => !isEmpty(branch));
  return live.length > 0 ? live : branches.slice(0, 1);
}
