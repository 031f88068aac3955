import { isReceive } from '../../project/steps.js';
import { actionText, labelText, listed } from '../words.js';
import { channelOf, type Configuration, type Move, type System, type Thread } from './system.js';

export interface Failure {
  readonly code: 'deadlock' | 'orphan-message' | 'reception-error' | 'starvation';
  readonly message: string;
  /** The step that is never taken, or the send that is never received. */
  readonly culprit: Move;
  /** Whose past explains it. Absent means everyone's. */
  readonly roles?: readonly string[];
}

const sentText = ({ thread, transition }: Move): string => `${labelText(transition.label)} from ${thread.role.name}`;

const waitText = (options: readonly Move[]): string =>
  `${options[0]!.thread.role.name} waits to ${listed(
    options.map(({ transition }) => actionText(transition)),
    'or',
  )}`;

/** A late role that is back at its start may stop there. */
const dormant = ({ at }: Configuration, { role, index, root }: Thread): boolean =>
  role.late === true && index === root && at[index] === 0;

/** What is wrong with a configuration. `stuck` says that nobody can move. */
export function failureAt(system: System, configuration: Configuration, stuck: boolean): Failure | undefined {
  const waiting: Move[][] = [];
  const ended = new Set<string>();
  let idle = false;
  for (const thread of system.threads) {
    const kind = system.stateOf(configuration, thread)?.kind;
    if (kind === 'end' && thread.index === thread.root) ended.add(thread.role.name);
    idle ||= kind === 'idle';
    const options = system.options(configuration, thread);
    const barren = (move: Move): boolean => isReceive(move.transition) && !system.enabled(configuration, move);
    if (options.length === 0 || !options.every(barren)) continue;

    const heads = options.map((move) => configuration.channels.get(channelOf(move))?.[0]);
    if (!heads.includes(undefined)) {
      const message = `${waitText(options)}, but gets ${sentText(heads[0]!)}`;
      return {
        code: 'reception-error',
        message,
        culprit: heads[0]!,
        roles: [thread.role.name, heads[0]!.thread.role.name],
      };
    }
    if (!dormant(configuration, thread)) waiting.push(options);
  }

  const sends = [...configuration.channels.values()].map((queue) => queue[0]!);
  const orphan = sends.find(({ transition }) => ended.has(transition.peer) || (stuck && !idle && waiting.length === 0));
  if (orphan) {
    const receiver = orphan.transition.peer;
    const message = `${receiver} ends without receiving ${sentText(orphan)}`;
    return { code: 'orphan-message', message, culprit: orphan, roles: [receiver, orphan.thread.role.name] };
  }
  if (!stuck || idle || waiting.length === 0) return undefined;
  return { code: 'deadlock', message: `nobody can go on: ${listed(waiting.map(waitText))}`, culprit: waiting[0]![0]! };
}

/** Who or what is left out when only `moves` happen from `configuration` on. */
export function starvationIn(
  system: System,
  configuration: Configuration,
  moves: readonly Move[],
): Failure | undefined {
  const active = new Set(moves.map(({ thread }) => thread));
  const read = new Set(moves.filter(({ transition }) => isReceive(transition)).map(channelOf));
  for (const [channel, [send]] of configuration.channels) {
    if (read.has(channel)) continue;
    return {
      code: 'starvation',
      message: `${send!.transition.peer} never receives ${sentText(send!)}`,
      culprit: send!,
    };
  }
  for (const thread of system.threads) {
    const options = system.options(configuration, thread);
    if (options.length === 0 || active.has(thread) || dormant(configuration, thread)) continue;
    return { code: 'starvation', message: `${waitText(options)} for ever, while others go on`, culprit: options[0]! };
  }
  return undefined;
}
