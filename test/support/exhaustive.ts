import type { GlobalProtocol } from '../../compiler/resolve/global.js';
import type { Role } from '../../monitor/format/machine.js';
import { Composition, type Configuration, type Move, type Thread } from './composition.js';
import { historyChecker } from './global-paths.js';

/** With how many different pasts each configuration is followed on. A loop is gone round about that often. */
const PASTS = 3;

interface Vertex {
  configuration: Configuration;
  out: Edge[];
  into: Edge[];
}

interface Edge {
  from: Vertex;
  move: Move;
  to: Vertex;
}

/**
 * A second opinion on validity that shares no code with the compiler: every interleaving of the machines, with at most
 * `capacity` messages in a channel. Gives what goes wrong, or undefined. It is a fault if, from some configuration,
 * a role that waits can never move again, or a message can never be taken. With `global`, it is also a fault if the
 * roles together do something that no path through its text does.
 */
export function exhaustiveFault(roles: readonly Role[], capacity = 2, global?: GlobalProtocol): string | undefined {
  const system = new Composition(roles, capacity);
  const graph = explore(system);
  return stuckFault(system, graph) ?? (global && traceFault(system, graph[0]!, global));
}

function explore(system: Composition): Vertex[] {
  const known = new Map<string, Vertex>();
  const vertexOf = (configuration: Configuration) => {
    const key = [configuration.at, configuration.cut, ...configuration.queues].join(';');
    if (!known.has(key)) known.set(key, { configuration, out: [], into: [] });
    return known.get(key)!;
  };
  vertexOf(system.start());
  for (const from of known.values()) {
    for (const move of system.moves(from.configuration)) {
      const edge = { from, move, to: vertexOf(move.to) };
      from.out.push(edge);
      edge.to.into.push(edge);
    }
  }
  return [...known.values()];
}

function stuckFault(system: Composition, graph: Vertex[]): string | undefined {
  /** Nobody has to interrupt or to crash, so what happens inside a block cannot count on that. */
  const mayNeverHappen = ({ lanes }: Thread, due: (at: Configuration) => boolean, happens: (move: Move) => boolean) => {
    const waiting = graph.filter(({ configuration: at }) => due(at) && !at.cut.some((lane) => lanes.includes(lane)));
    if (waiting.length === 0) return false;
    const counts = ({ move }: Edge) => move.cuts === undefined || !lanes.includes(move.cuts);
    const hopeful = new Set(graph.filter(({ out }) => out.some((edge) => counts(edge) && happens(edge.move))));
    for (const { into } of hopeful) for (const edge of into) if (counts(edge)) hopeful.add(edge.from);
    return waiting.some((vertex) => !hopeful.has(vertex));
  };

  for (const thread of system.threads) {
    const { index, role, root } = thread;
    const dormant = ({ at }: Configuration) => role.late && index === root && at[index] === 0;
    const kindAt = (at: Configuration) => (dormant(at) ? 'end' : (system.stateOf(at, thread)?.kind ?? 'end'));
    const moves = ({ events }: Move) => events.some(([mover]) => mover === index);
    if (
      graph.some(({ configuration, out }) => out.length === 0 && kindAt(configuration) !== 'end') ||
      mayNeverHappen(thread, (at) => kindAt(at) === 'action', moves)
    ) {
      return `${role.name} gets stuck`;
    }
    for (const { name } of system.roles) {
      const channel = system.channel(name, thread);
      const holdsOne = ({ queues }: Configuration) => queues[channel]!.length > 0;
      if (mayNeverHappen(thread, holdsOne, ({ takesFrom }) => takesFrom === channel)) {
        return `a message from ${name} to ${role.name} is never taken`;
      }
    }
  }
  return undefined;
}

function traceFault(system: Composition, start: Vertex, global: GlobalProtocol): string | undefined {
  const names = system.threads.map(({ role, region }) => `${role.name} ${region.lane}`);
  const allows = historyChecker(global, names);
  const runs = new Map([['', { vertex: start, histories: names.map((): string[] => []) }]]);
  const visits = new Map<Vertex, number>();

  for (const { vertex, histories } of runs.values()) {
    visits.set(vertex, (visits.get(vertex) ?? 0) + 1);
    if (vertex.out.length > 0 && visits.get(vertex)! <= PASTS) {
      for (const { move, to } of vertex.out) {
        const longer = [...histories];
        for (const [thread, event] of move.events) longer[thread] = [...longer[thread]!, event];
        runs.set([move.to.at, move.to.cut, ...longer].join(';'), { vertex: to, histories: longer });
      }
      continue;
    }
    // Whatever starts an allowed run is allowed too, so only the longest need a look.
    const whole = system.threads.map((thread) => {
      const ended = system.stateOf(vertex.configuration, thread)?.kind === 'end';
      return ended ? [...histories[thread.index]!, 'end'] : histories[thread.index]!;
    });
    if (allows(whole)) continue;
    const parts = system.threads.map(({ role, index }) => `${role.name} does [${whole[index]!.join(', ')}]`);
    return `the global protocol has no run in which ${parts.join(' and ')}`;
  }
  return undefined;
}
