// What loop variables decide about a message whose payload is not known, as in a log or a simulation.
import { conjunctsOf, predicatesOf, variablesOf } from './assertions.js';
import { checkMessage } from './checks.js';
import type { Expression } from './format/expression.js';
import type { Edge } from './machine.js';
import type { Monitor } from './monitor.js';
import type { Fault } from './violation.js';

/** Checks the parts of an assertion that read a loop variable, and nothing that the monitor lacks. */
export function checkLoopVariables(monitor: Monitor, edge: Edge): Fault | undefined {
  const { loopVariables } = monitor.machine;
  const { assertion, payload: fields = [] } = edge.transition;
  if (!assertion || loopVariables.size === 0) return undefined;
  const isKnown = (name: string): boolean =>
    !fields.some((field) => field.name === name) && monitor.variable(edge, name) !== undefined;
  const isDecided = (part: Expression): boolean => {
    const names = variablesOf(part);
    return names.some((name) => loopVariables.has(name)) && names.every(isKnown) && predicatesOf(part).length === 0;
  };
  for (const part of conjunctsOf(assertion).filter(isDecided)) {
    const transition = { ...edge.transition, assertion: part };
    const fault = checkMessage(monitor, { ...edge, types: undefined, transition }, [], {});
    if (fault) return { ...fault, edge };
  }
  return undefined;
}
