import type { RecoveryGraph, RecoveryStep } from '../../monitor/format/recovery.js';
import { append } from '../collections.js';
import { liveBranches, openingsOf, walk } from '../project/statements.js';
import type { Block, Choice, GlobalProtocol, Statement } from '../resolve/global.js';
import { maskingKeyword } from '../verify/structure/masking.js';

/** Keeps of a protocol only what recovery depends on. */
export function recoveryGraph(global: GlobalProtocol): RecoveryGraph {
  const continued = new Set<number>();
  let alone = false;
  walk(global.body, (statement) => {
    if (statement.kind === 'continue') continued.add(statement.target);
    if (statement.kind === 'try' || maskingKeyword(statement)) alone = true;
  });
  if (alone) return { alone, steps: [], retained: [] };

  const loops: number[] = [];
  const stepsOf = (block: Block): RecoveryStep[] => block.flatMap(lower);

  function lower(statement: Statement): RecoveryStep | RecoveryStep[] {
    switch (statement.kind) {
      case 'message':
      case 'connect':
        return statement.opening ? [] : statement.id;
      case 'checkpoint':
        return 'checkpoint';
      case 'choice':
        return [...contest(statement), { choice: liveBranches(statement.branches).map(stepsOf) }];
      case 'rec': {
        if (!continued.has(statement.id)) return stepsOf(statement.body);
        loops.push(statement.id);
        const loop = stepsOf(statement.body);
        loops.pop();
        return { loop };
      }
      case 'continue':
        return { continue: loops.length - 1 - loops.lastIndexOf(statement.target) };
      case 'par':
        return { par: statement.branches.map(({ body }) => stepsOf(body)) };
      case 'scope': {
        const interrupts = statement.interrupts.map(({ messages }) => messages.map(({ id }) => id));
        return { scope: stepsOf(statement.body), interrupts };
      }
      default:
        // A disconnect, a subsession or a timeout is a step of one role, which ties it to nobody.
        return [];
    }
  }

  const retained = global.messages.filter((message) => message.retained).map(({ id }) => id);
  return { steps: stepsOf(global.body), retained };
}

/** Whichever branch of a race is taken, each contender may have sent any one of its openings, or none. */
function contest(race: Choice): RecoveryStep[] {
  const byContender = new Map<string, number[][]>();
  for (const { from, id } of openingsOf(race)) append(byContender, from, [id]);
  return byContender.size > 0 ? [{ par: [...byContender.values()].map((ids) => [{ choice: [...ids, []] }]) }] : [];
}
