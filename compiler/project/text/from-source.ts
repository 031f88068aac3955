import type { GlobalProtocol } from '../../resolve/global.js';
import { ONWARD, outline, type Outline, type Part, type Summary } from '../outline.js';
import { openingsOf } from '../statements.js';
import { meaningOf, weakAnnouncements, type Routes } from '../steps.js';
import {
  actionLine,
  choiceLines,
  freshName,
  IDLE,
  parallelLines,
  raceLines,
  scopeLines,
  tryLines,
  weakChoiceLines,
  type Lines,
} from './syntax.js';

/**
 * The global text with the other roles' statements left out. Its branches may start alike, so it is harder to read than
 * the text of the machine, but it is never longer than its source.
 */
export function linesFromSource(global: GlobalProtocol, role: string): Lines {
  const routes: Routes = { lanes: new Map(), announcements: weakAnnouncements(global) };
  const open = new Map<number, string>();

  function block({ parts, partsByRole }: Outline): Lines {
    const own = new Set(partsByRole.get(role));
    return parts.flatMap((part, index) => (own.has(index) ? statementLines(part) : passing(part)));
  }

  /** Where text without the role can lead. */
  function passing({ exits, ends, hangs }: Summary): Lines {
    const ways: Lines[] = [...exits.keys()]
      .filter((exit) => exit !== ONWARD)
      .map((id) => [`continue ${open.get(id)};`]);
    if (hangs) ways.push(IDLE);
    if (ends) ways.push([]);
    return ways.length === 1 ? ways[0]! : choiceLines(undefined, ways);
  }

  function loopBody(id: number, wanted: string, body: Outline): [name: string, Lines] {
    const name = freshName(wanted.split('.').at(-1)!, open.values());
    open.set(id, name);
    const lines = block(body);
    open.delete(id);
    return [name, lines];
  }

  function statementLines({ statement, blocks }: Part): Lines {
    switch (statement.kind) {
      case 'choice': {
        const { at, weak } = statement;
        const branches = blocks.map(block);
        if (statement.race && (role === at || openingsOf(statement).some(({ from }) => from === role)))
          return raceLines(statement, branches, role);
        if (weak && (role === at || weak.to.includes(role))) return weakChoiceLines(statement, branches, weak.fallback);
        return choiceLines(role === at ? at : undefined, branches);
      }
      case 'rec': {
        const [name, lines] = loopBody(statement.id, statement.name, blocks[0]!);
        return [`rec ${name} {`, lines, '}'];
      }
      case 'par': {
        const branches = blocks.map(block).filter((lines) => lines.length > 0);
        return branches.length === 1 ? branches[0]! : parallelLines(branches);
      }
      case 'try':
        return tryLines(statement, blocks.map(block));
      case 'scope': {
        const [rounds] = blocks[0]!.parts;
        if (!statement.escape || rounds?.statement.kind !== 'rec')
          return scopeLines(statement, statement.name, block(blocks[0]!), role);
        return scopeLines(statement, ...loopBody(rounds.statement.id, rounds.statement.name, rounds.blocks[0]!), role);
      }
      case 'checkpoint':
      case 'continue':
      case 'timeout':
        return [];
      default:
        return [
          actionLine(
            meaningOf(statement, role, routes),
            role,
            'introduces' in statement && statement.introduces === true,
          ),
        ];
    }
  }

  return block(outline(global.body));
}
