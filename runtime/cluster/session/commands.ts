import type { Reply } from '../../roles/role-state.js';
import type { Command } from '../../sessions/link.js';
import type { LiveSession } from '../../sessions/live-session.js';
import type { Peers } from '../peers/peers.js';
import { describeCommand, reviveCommand } from '../wire/decisions.js';
import { describeError, reviveError } from '../../core/error-data.js';
import type { CommandFrame, SessionFrame } from '../wire/frames.js';
import { encode, encodeWithin } from '../../core/values.js';
import type { ClusterRunner } from './cluster-runner.js';
import type { SessionLog } from './log.js';

/** Whether a command goes to every process of the session, and not only to the one that has the role. */
export const isForAll = ({ verb }: Pick<Command, 'verb'>): boolean => verb === 'suspect' || verb === 'clear';

/** What commands need of their replica. */
interface CommandHost {
  readonly key: string;
  readonly session: LiveSession;
  readonly peers: Peers;
  readonly log: SessionLog;
  readonly isOver: boolean;
  committed(runner: ClusterRunner): Promise<void> | undefined;
}

/** Carries commands to the process of their role, and the role's replies back. Neither is in the log. */
export class Commands {
  /** What has to wait until the session is open. */
  readonly #early: (() => void)[] = [];

  constructor(readonly host: CommandHost) {}

  /** Call it once the roles have started. */
  flush(): void {
    for (const task of this.#early.splice(0)) task();
  }

  send(role: string, command: Command): void {
    const { log, peers, key } = this.host;
    if (!log.opening) return void this.#early.push(() => this.send(role, command));
    for (const process of isForAll(command) ? log.processes : [log.holders.get(role)!])
      peers.send(process, { type: 'command', key, role, command: describeCommand(command) });
  }

  hear(frame: CommandFrame, from: string): void {
    const { log, peers, session } = this.host;
    if (!log.opening) return void this.#early.push(() => this.hear(frame, from));
    if (log.hasPart(from)) session.obey(frame.role, reviveCommand(frame.command));
    else peers.refuse(frame, from, `it has no part in the session ${session.id}`);
  }

  reply(runner: ClusterRunner, ticket: string, reply: Reply): void {
    const { host } = this;
    const { key, peers, log } = host;
    const send = (frame: string): void => log.processes.forEach((process) => peers.send(process, frame));
    const tags = { type: 'reply', key, ticket };
    let frame;
    try {
      if ('error' in reply) throw reply.error;
      frame = encodeWithin({ ...tags, ...reply }, peers.tuning.maxFrameSize, () => `The state of ${runner.name}`);
    } catch (error) {
      frame = encode({ ...tags, error: describeError(error) });
    }
    // A takeover must not come to another answer.
    void Promise.resolve(host.committed(runner)).then(() => host.isOver || send(frame));
  }

  /** Throws to refuse the frame. */
  hearReply({ ticket, error, value }: Extract<SessionFrame, { type: 'reply' }>, from: string): void {
    const { log, session } = this.host;
    if (!log.hasPart(from)) throw new Error(`it has no part in the session ${session.id}`);
    session.asks.answer(ticket, error ? { error: reviveError(error) } : { value });
  }
}
