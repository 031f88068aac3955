import type { Role, Transition } from '../../monitor/format/machine.js';

interface Configuration {
  states: number[];
  /** The labels that wait, for each sender and receiver. */
  queues: string[][];
}

/**
 * A second opinion on validity that shares no code with the compiler: every interleaving of machines without blocks,
 * with at most `capacity` messages in a channel. Gives what goes wrong, or undefined. It is a fault if, from some
 * configuration, a role that has not ended can never move again, or a message can never be taken.
 */
export function exhaustiveFault(roles: readonly Role[], capacity = 2): string | undefined {
  const indexOf = new Map(roles.map(({ name }, index) => [name, index]));
  const transitionsAt = (role: number, index: number): readonly Transition[] => {
    const state = roles[role]!.regions[0]!.states[index]!;
    if (state.kind !== 'action' && state.kind !== 'end') throw new Error('The exhaustive search knows no blocks.');
    return state.kind === 'action' ? state.transitions : [];
  };

  const start = { states: roles.map(() => 0), queues: roles.flatMap(() => roles.map(() => [])) };
  const configurations: Configuration[] = [start];
  const numbers = new Map([[JSON.stringify(start), 0]]);
  const sources: number[][] = [[]];
  /** For each role and each channel, the configurations in which it moves. */
  const moving = new Map<string, number[]>();

  for (const [number, { states, queues }] of configurations.entries()) {
    const note = (who: string) => moving.get(who)?.push(number) ?? moving.set(who, [number]);
    states.forEach((state, role) => {
      for (const { action, peer, label, to } of transitionsAt(role, state)) {
        const other = indexOf.get(peer)!;
        const next = { states: states.with(role, to), queues };
        if (action === 'send' || action === 'connect') {
          const channel = role * roles.length + other;
          if (queues[channel]!.length === capacity) continue;
          next.queues = queues.with(channel, [...queues[channel]!, `${action === 'connect'} ${label}`]);
        } else if (action === 'receive' || action === 'accept') {
          const channel = other * roles.length + role;
          if (queues[channel]![0] !== `${action === 'accept'} ${label}`) continue;
          next.queues = queues.with(channel, queues[channel]!.slice(1));
          note(`channel ${channel}`);
        }
        note(`role ${role}`);
        const key = JSON.stringify(next);
        if (!numbers.has(key)) {
          numbers.set(key, configurations.push(next) - 1);
          sources.push([]);
        }
        sources[numbers.get(key)!]!.push(number);
      }
    });
  }

  const neverMoves = (who: string, must: (configuration: Configuration) => boolean) => {
    const hopeful = new Set(moving.get(who));
    for (const number of hopeful) for (const source of sources[number]!) hopeful.add(source);
    return configurations.some((configuration, number) => must(configuration) && !hopeful.has(number));
  };
  for (const [role, { name, late }] of roles.entries()) {
    const busy = ({ states }: Configuration) =>
      transitionsAt(role, states[role]!).length > 0 && !(late && states[role] === 0);
    if (neverMoves(`role ${role}`, busy)) return `${name} gets stuck`;
    for (const [other, receiver] of roles.entries()) {
      const channel = role * roles.length + other;
      if (neverMoves(`channel ${channel}`, ({ queues }) => queues[channel]!.length > 0)) {
        return `a message from ${name} to ${receiver.name} is never taken`;
      }
    }
  }
  return undefined;
}
