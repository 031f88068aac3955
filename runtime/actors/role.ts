// An actor plays a role as handlers, each of which is one call to it. This is the actor's side, and `driver.ts` the session's.
import { predicatesOf } from '../../monitor/assertions.js';
import { checkMessage, type Checks } from '../../monitor/checks.js';
import type { Action } from '../../monitor/format/machine.js';
import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import { machinesOf } from '../../monitor/link.js';
import type { Edge } from '../../monitor/machine.js';
import { Monitor, type MonitorSnapshot } from '../../monitor/monitor.js';
import { stepText, Violation } from '../../monitor/violation.js';
import { copyValues } from '../core/copy.js';
import { UsageError } from '../core/errors.js';
import { checkNames } from '../core/options.js';
import { membersOf } from '../roles/members.js';
import { checkCast } from '../sessions/cast.js';
import { compiledOf, type AnyProtocol } from '../typed/protocol.js';

export type Method = (self: object, ...args: unknown[]) => unknown;

export const HOOKS = ['start', 'crashed', 'confirmed', 'overdue'] as const;

/** Which handler is to run: a hook, or the one with this name in a table. */
export type Occasion = readonly [hook: (typeof HOOKS)[number]] | readonly [table: 'on' | 'cues', name: string];

/** The argument of the call. */
export interface Turn {
  readonly session: string;
  /** For a family, it is one member. */
  readonly role: string;
  readonly occasion: Occasion;
  readonly input: unknown[];
  readonly state: unknown;
  /** Where the role stands. */
  readonly monitor: MonitorSnapshot;
  readonly isEnforced: boolean;
}

/** The answer of the call. */
export interface Moves {
  readonly steps: [action: Action, peer: string, label: string, payload: unknown[]][];
  readonly state: unknown;
}

type Handlers = Partial<Record<(typeof HOOKS)[number], Method>> & {
  readonly state?: unknown;
  readonly on: Readonly<Record<string, Method>>;
  readonly cues?: Readonly<Record<string, Method>>;
};

/** A role or a family that a type of actor can play. */
export class ActorRole {
  readonly compiled: CompiledProtocol;
  readonly handlers: Handlers;
  /** The name under which the actor is called. It has the hash, so that two versions of a protocol never mix. */
  readonly method: string;

  constructor(
    protocol: AnyProtocol,
    readonly name: string,
    code: unknown,
  ) {
    const compiled = (this.compiled = compiledOf(protocol));
    const handlers = (this.handlers = code as Handlers);
    if (typeof compiled?.hash !== 'string') throw new UsageError('`plays` takes a protocol, a role and handlers.');
    if (typeof handlers?.on !== 'object')
      throw new UsageError(
        `An actor plays ${name} with handlers in \`on\`, which each take \`self\`, a message and \`me\`.`,
      );
    checkCast(compiled, { [name]: { on: {} } });
    checkNames(`The role ${name}`, handlers, ['state', 'on', 'cues', ...HOOKS]);
    this.method = `${compiled.name}.${name}@${compiled.hash.slice(0, 12)}`;
  }

  async takeTurn(self: object, turn: Turn, checks: Checks): Promise<Moves> {
    const [kind, name] = turn.occasion;
    const table = (name === undefined ? this.handlers : (this.handlers[kind] ?? {})) as Record<string, unknown>;
    if (!Object.hasOwn(table, name ?? kind))
      throw new UsageError(`${turn.role} has no handler for ${JSON.stringify(name ?? kind)}. Add one to \`${kind}\`.`);
    const me = new TurnEndpoint(this.compiled, turn, checks);
    await (table[name ?? kind] as Method)(self, ...turn.input, me);
    return me.close();
  }
}

/** Checks each step on a copy of the role's monitor, so that a handler which breaks the protocol changes nothing. */
class TurnEndpoint {
  readonly session: string;
  readonly role: string;
  readonly index: number | undefined;
  state: unknown;
  readonly #monitor: Monitor;
  /** Nothing, unless violations are stopped. */
  readonly #checks: Checks | undefined;
  #steps: Moves['steps'] | undefined = [];

  constructor(compiled: CompiledProtocol, { session, role, state, monitor, isEnforced }: Turn, checks: Checks) {
    const machine = machinesOf(compiled).get(role)!;
    this.session = session;
    this.role = role;
    this.index = machine.role.family?.index;
    this.state = state;
    this.#monitor = new Monitor(machine);
    this.#monitor.restore(monitor);
    this.#checks = isEnforced && !machine.unchecked ? checks : undefined;
  }

  send(to: string, label: string, ...payload: unknown[]): Promise<void> {
    return this.#take('send', to, label, payload);
  }

  connect(to: string, label = '', ...payload: unknown[]): Promise<void> {
    return this.#take('connect', to, label, payload);
  }

  disconnect(from: string): Promise<void> {
    return this.#take('disconnect', from, '', []);
  }

  interrupt(label: string, ...payload: unknown[]): Promise<void> {
    return this.#take('send', '', label, payload);
  }

  canSend(to: string, label: string): boolean {
    const before = this.#monitor.snapshot();
    const edge = this.#monitor.find('send', to, label);
    this.#monitor.restore(before);
    return edge !== undefined;
  }

  members(family: string): string[] {
    return membersOf(this.#monitor.machine.protocol, family);
  }

  close(): Moves {
    const steps = this.#steps!;
    this.#steps = undefined;
    return { steps, state: this.state };
  }

  #take(action: Action, peer: string, label: string, payload: unknown[]): Promise<void> {
    if (!this.#steps) throw new UsageError(`${this.role} cannot send ${label}() after its handler has returned.`);
    const monitor = this.#monitor;
    const edge = monitor.find(action, peer, label);
    copyValues(payload);
    if (this.#checks) {
      const fault = edge
        ? checkMessage(monitor, judged(edge, this.#checks), payload, this.#checks)
        : ({ code: 'unexpected-message', happened: `tried to ${stepText({ action, peer, label })}` } as const);
      if (fault) throw new Violation(this.session, monitor, fault);
    }
    if (edge) monitor.take(edge, payload, 0);
    this.#steps.push([action, peer, label, payload]);
    return Promise.resolve();
  }
}

/** An assertion that needs a predicate of the session's own is left to the session's monitor. */
function judged(edge: Edge, { predicates }: Checks): Edge {
  const { assertion } = edge.transition;
  return assertion && !predicatesOf(assertion).every((name) => predicates?.has(name)) ? { ...edge, plain: true } : edge;
}
