import { liveBranches, ownRoles, walk } from '../project/statements.js';
import type { Block, Choice, Message, Statement } from '../resolve/global.js';

/** The ways in which the role that chooses can start a branch. */
export interface Openings {
  readonly messages: Message[];
  /** The statements that lead to those messages, and the messages themselves. */
  readonly statements: Set<Statement>;
  /** Some branch starts with something other than a send, which no assertion can close. */
  free: boolean;
}

export function openingsOf(statement: Statement, role: string): Openings {
  const openings: Openings = { messages: [], statements: new Set(), free: false };
  const enter = (block: Block): void => {
    const first = block.find((inner) => inner.kind === 'continue' || rolesIn([inner]).has(role));
    // Whoever may open a race need not, so it is enough that one of them can.
    if (first && (first.kind === 'message' || first.kind === 'connect') && (first.from === role || first.opening)) {
      openings.statements.add(first);
      openings.messages.push(first);
      return;
    }
    const blocks = first ? leadingBlocks(first, role) : [];
    if (first && blocks.length > 0) openings.statements.add(first);
    else openings.free = true;
    blocks.forEach(enter);
  };
  enter([statement]);
  return openings;
}

function leadingBlocks(statement: Statement, role: string): readonly Block[] {
  switch (statement.kind) {
    case 'choice':
      return statement.at === role ? branchesOf(statement) : [];
    case 'par':
      return statement.branches.map(({ body }) => body).filter((body) => rolesIn(body).has(role));
    case 'scope': {
      const own = statement.interrupts.filter(({ by, messages }) => by === role && messages.length > 0);
      return [statement.body, ...own.map(({ messages }) => messages)];
    }
    case 'rec':
    case 'try':
      return [statement.body];
    default:
      return [];
  }
}

export const branchesOf = ({ branches }: Choice): readonly Block[] => liveBranches(branches);

export function rolesIn(block: Block): Set<string> {
  const roles = new Set<string>();
  walk(block, (statement) => ownRoles(statement).forEach((role) => roles.add(role)));
  return roles;
}

/** The messages that tell the other roles of a weak choice's default branch. They are missed if the chooser is lost. */
export function defaultMessages({ at, branches, weak }: Choice): Message[] {
  const untold = new Set(weak?.to);
  const found: Message[] = [];
  walk(weak ? branches[weak.fallback]! : [], (statement) => {
    if (statement.kind === 'message' && statement.from === at && untold.delete(statement.to)) found.push(statement);
  });
  return found;
}
