import { isTimeout } from '../format/machine.js';
import { reachable, type Edge, type Machine } from '../machine.js';

const isLone = (edge: Edge): boolean => edge.action === 'spawn' || edge.action === 'disconnect' || isTimeout(edge);

const needsNoLine = (edge: Edge): boolean =>
  isLone(edge) || (edge.action === 'receive' && edge.transition.unreliable === true);

const verdicts = new WeakMap<Machine, boolean>();

/** Whether the role has loop variables, and may choose to go round a loop in steps that no log shows. */
export function hasUnloggedRounds(machine: Machine): boolean {
  if (machine.loopVariables.size === 0) return false;
  if (!verdicts.has(machine)) {
    const options = machine.regions.flatMap(({ nodes }) =>
      nodes.flatMap(({ edges }) => (edges.length > 1 ? edges : [])),
    );
    const comesBack = (edge: Edge): boolean => isLone(edge) && reachable([edge.to], needsNoLine).has(edge.from);
    verdicts.set(machine, options.some(comesBack));
  }
  return verdicts.get(machine)!;
}
