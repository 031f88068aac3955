import { randomUUID } from 'node:crypto';
import type { Change } from '../../durability/store.js';
import type { Command } from '../../sessions/link.js';
import type { Peers } from '../peers/peers.js';
import { describeCommand } from '../wire/decisions.js';
import type { CommandFrame, LogRecord } from '../wire/frames.js';
import { encode } from '../../core/values.js';
import { isForAll } from '../session/commands.js';
import type { SessionLog } from '../session/log.js';
import { commandId } from './unit.js';

type Append = (records: readonly LogRecord[], rest: Partial<Change>, addressees: string[]) => Promise<boolean>;

const ticketOf = ({ command }: CommandFrame): string | undefined => ('ticket' in command ? command.ticket : undefined);

/** The commands that this process has for the roles of a stored session. They reach each role in order. */
export class CommandOutbox {
  readonly #frames: CommandFrame[] = [];
  /** By ticket, the roles that will find a question in their inbox, so that it need not be repeated when they come. */
  readonly #left = new Map<string | undefined, string>();

  constructor(
    readonly key: string,
    readonly log: SessionLog,
    readonly peers: Peers,
    readonly append: Append,
  ) {}

  /** The roles that have to have a process for these commands. */
  get addressees(): string[] {
    return this.#frames.flatMap((frame) => (isForAll(frame.command) ? [] : frame.role));
  }

  get isEmpty(): boolean {
    return this.#frames.length === 0;
  }

  add(role: string, command: Command): void {
    const frame = { type: 'command', key: this.key, role, command: describeCommand(command) } as const;
    if (!this.#left.has(ticketOf(frame))) this.#frames.push(frame);
  }

  /** Call it with each record, once the session has repeated its questions. */
  note(record: LogRecord): void {
    if (record.type !== 'claim' && record.type !== 'rollback') return;
    for (const [ticket, role] of this.#left) if (role === record.role) this.#left.delete(ticket);
  }

  /** Whoever waits for an answer asks again when the role moves. Nobody repeats the other commands. */
  #isStored(frame: CommandFrame): boolean {
    return !isForAll(frame.command) && (ticketOf(frame) === undefined || this.log.released.has(frame.role));
  }

  /** Leaves the commands to an outbox for another session of the same id. */
  moveTo(other: CommandOutbox): void {
    other.#frames.push(...this.#frames.splice(0).map((frame) => ({ ...frame, key: other.key })));
  }

  /** Sends the first commands that go the same way. They stay if the log has moved on. */
  async sendSome(): Promise<void> {
    const { key, log, peers } = this;
    const stores = this.#isStored(this.#frames[0]!);
    const end = this.#frames.findIndex((frame) => this.#isStored(frame) !== stores);
    const frames = this.#frames.slice(0, end < 0 ? undefined : end);
    const questions = frames.filter((frame) => ticketOf(frame) !== undefined);
    const roles = stores ? [...new Set(frames.map(({ role }) => role))] : [];

    // A role takes a frame only from a process that has a part, and answers only those that follow the log.
    const mustWatch = (!stores || questions.length > 0) && !log.isFollowedBy(peers.self);
    const put = stores ? frames.map((frame) => [commandId(frame.role, randomUUID()), encode(frame)] as const) : [];
    for (const frame of stores ? questions : []) this.#left.set(ticketOf(frame), frame.role);
    let isSent = !stores && !mustWatch;
    try {
      isSent ||= await this.append(
        mustWatch ? [{ type: 'watch', process: peers.self }] : [],
        { inbox: { put } },
        roles,
      );
    } finally {
      if (!isSent) for (const frame of questions) this.#left.delete(ticketOf(frame));
    }
    if (!isSent) return;
    this.#frames.splice(0, frames.length);

    for (const role of roles) this.#send(role, { type: 'nudge', key });
    for (const frame of stores ? [] : frames) {
      if (isForAll(frame.command)) for (const process of log.processes) peers.send(process, frame);
      else this.#send(frame.role, frame);
    }
  }

  #send(role: string, frame: Parameters<Peers['send']>[1]): void {
    const holder = this.log.holderOf(role);
    if (holder !== undefined) this.peers.send(holder, frame);
  }
}
