import { predicatesOf, variablesOf } from '../assertions.js';
import { checkMessage, lacksValidator, type Checks } from '../checks.js';
import { checkLoopVariables } from '../foresight.js';
import type { PayloadType } from '../format/protocol.js';
import { MICROSECONDS_PER_SECOND } from '../format/timing.js';
import type { Edge } from '../machine.js';
import type { Monitor } from '../monitor.js';
import type { Fault } from '../violation.js';
import { checkLogged, NOT_LOGGED, type SchemaValidators } from './payloads.js';
import { hasUnloggedRounds } from './rounds.js';

export interface ValueOptions extends Omit<Checks, 'judge'> {
  /** Seconds by which an action may miss its window. */
  readonly tolerance?: number;
  /** Gives the validator for a JSON schema. It is passed in so that its code is loaded only where it is needed. */
  readonly schemas?: SchemaValidators;
}

/** Applies the monitor's checks to logged values, and says so where the log or the options leave one undecided. */
export class ValueChecker {
  readonly #checks: Checks;
  /** In microseconds. */
  readonly tolerance: number;

  constructor(
    options: ValueOptions,
    private readonly note: (text: string) => void,
  ) {
    const unchecked: SchemaValidators = ({ name }) => {
      note(`values of type ${name} were not checked against their schema`);
      return () => true;
    };
    const { validators, policy, predicates, schemas = unchecked } = options;
    this.tolerance = Math.round((options.tolerance ?? 0) * MICROSECONDS_PER_SECOND);
    this.#checks = { validators, policy, predicates, judge: (type, value) => checkLogged(type, value, schemas) };
  }

  check(monitor: Monitor, edge: Edge, payload: readonly unknown[]): Fault | undefined {
    if (payload === NOT_LOGGED && edge.types?.length) {
      return edge.transition.assertion && this.#undecided(monitor, edge, 'the log leaves out a payload that it needs');
    }
    if (edge.types) this.#noteUnchecked(edge.types);
    const fault = checkMessage(monitor, edge, payload, this.#checks);
    const reason = fault?.code === 'assertion-failed' && this.#whyUndecided(monitor, edge, fault);
    return reason ? this.#undecided(monitor, edge, reason) : fault;
  }

  #noteUnchecked(types: readonly PayloadType[]): void {
    for (const type of types) {
      if (lacksValidator(type, this.#checks))
        this.note(`values of type ${type.name} were not checked, as no validator is given for it`);
    }
  }

  #whyUndecided(monitor: Monitor, edge: Edge, fault: Fault): string | undefined {
    const { assertion, payload: fields = [] } = edge.transition;
    if (!assertion) return undefined;
    // An assertion that is false before it calls the missing predicate has failed all the same.
    const missing = predicatesOf(assertion).find((name) =>
      fault.happened.endsWith(`no predicate ${name} is registered`),
    );
    if (missing !== undefined) return `the predicate ${missing} is not given`;
    const { machine } = monitor;
    if (hasUnloggedRounds(machine) && variablesOf(assertion).some((name) => machine.loopVariables.has(name)))
      return `${machine.role.name} may have gone round its loop without a message`;
    const isUnknown = (name: string): boolean =>
      !fields.some((field) => field.name === name) && monitor.variable(edge, name) === undefined;
    return variablesOf(assertion).some(isUnknown) ? 'the log leaves out a payload that it needs' : undefined;
  }

  /** The loop variables may be enough to refuse the message. */
  #undecided(monitor: Monitor, edge: Edge, reason: string): Fault | undefined {
    const fault = hasUnloggedRounds(monitor.machine) ? undefined : checkLoopVariables(monitor, edge);
    if (!fault) this.note(`the assertion on ${edge.label}() was not checked where ${reason}`);
    return fault;
  }
}
