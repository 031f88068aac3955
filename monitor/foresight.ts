// What loop variables decide about a message whose payload is not known, as in a log, a simulation or `canSend`.
import { conjunctsOf, evaluate, predicatesOf, variablesOf } from './assertions.js';
import { checkMessage } from './checks.js';
import type { Expression } from './format/expression.js';
import type { Edge } from './machine.js';
import type { Monitor } from './monitor.js';
import { present } from './updates.js';
import type { Fault } from './violation.js';

/** The first failing part of an assertion that reads a loop variable, and nothing that the monitor lacks. */
export function ruledOutBy(monitor: Monitor, edge: Edge): Expression | undefined {
  const { loopVariables } = monitor.machine;
  const { assertion, payload: fields = [] } = edge.transition;
  if (!assertion || loopVariables.size === 0) return undefined;
  const isKnown = (name: string): boolean =>
    !fields.some((field) => field.name === name) && monitor.variable(edge, name) !== undefined;
  const isDecided = (part: Expression): boolean => {
    const names = variablesOf(part);
    return names.some((name) => loopVariables.has(name)) && names.every(isKnown) && predicatesOf(part).length === 0;
  };
  const variable = (name: string): unknown => {
    const value = monitor.variable(edge, name);
    return loopVariables.has(name) ? present(name, value) : value;
  };
  const fails = (part: Expression): boolean => {
    try {
      return evaluate(part, { variable, predicate: () => undefined }) !== true;
    } catch {
      return true;
    }
  };
  return conjunctsOf(assertion).filter(isDecided).find(fails);
}

/** The same as a fault. It stands apart so that a browser's bundle need not have the checks and their words. */
export function checkLoopVariables(monitor: Monitor, edge: Edge): Fault | undefined {
  const assertion = ruledOutBy(monitor, edge);
  if (!assertion) return undefined;
  const transition = { ...edge.transition, assertion };
  const fault = checkMessage(monitor, { ...edge, types: undefined, transition }, [], {});
  return fault && { ...fault, edge };
}
