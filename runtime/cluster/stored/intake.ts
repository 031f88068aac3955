import { reviveCommand } from '../wire/decisions.js';
import type { MessageFrame } from '../wire/frames.js';
import type { DurableRunner } from './durable-runner.js';
import type { Replica } from '../session/replica.js';
import { commandsIn, messagesIn } from './unit.js';

/** A message, and the process that it came from. */
type Heard = readonly [message: MessageFrame, process: string];

/** Takes each message of a stored session in once and in order, whether it comes from its sender or from the store. */
export class Intake {
  /** Messages that cannot be taken in without a look at the store. */
  readonly #held: Heard[] = [];

  constructor(
    readonly replica: Replica<DurableRunner>,
    readonly deliver: (runner: DurableRunner, message: MessageFrame) => void,
  ) {}

  get isHolding(): boolean {
    return this.#held.length > 0;
  }

  /** Holds the message back unless it fits what this process knows. Says whether it did fit. */
  hear(message: MessageFrame, process: string): boolean {
    const { runners, session, log } = this.replica;
    const { from, to, seq, epoch } = message;
    const runner = runners.get(to);
    const fits = runner && seq <= runner.nextFrom(from) && epoch <= session.epochs.current;
    if (!fits || !log.hasHeld(process, from)) {
      this.#held.push([message, process]);
      return false;
    }
    this.#takeIn(runner, message);
    return true;
  }

  takeHeld(): Heard[] {
    return this.#held.splice(0);
  }

  takeInStored(inbox: ReadonlyMap<string, string>): void {
    const messages = messagesIn(inbox);
    for (const [role, runner] of this.replica.runners)
      for (const message of messages.get(role) ?? []) this.#takeIn(runner, message);
    for (const [id, { role, command }] of commandsIn(inbox)) {
      const { journal } = this.replica.runners.get(role) ?? {};
      if (!journal || journal.commands.has(id)) continue;
      journal.commands.add(id);
      this.replica.session.obey(role, reviveCommand(command));
    }
  }

  /** For messages that were held before the store was read. Refuses those that it did not have. */
  refuseUncommitted(held: readonly Heard[]): void {
    const { runners, session, log, peers } = this.replica;
    for (const [message, process] of held) {
      const { from, to, seq } = message;
      if (log.hasHeld(process, from) && seq < (runners.get(to)?.nextFrom(from) ?? Infinity)) continue;
      peers.refuse(message, process, `${from} has committed no such message in the session ${session.id}`);
    }
  }

  /** For the next message of its sender, which has come ahead of its commit. */
  takeInEarly(runner: DurableRunner, message: MessageFrame): void {
    const { unstored, inbox } = runner.journal;
    if (!unstored.has(message.from)) unstored.set(message.from, message.seq);
    inbox.add(message);
    this.deliver(runner, message);
  }

  #takeIn(runner: DurableRunner, message: MessageFrame): void {
    runner.journal.confirm(message.from, message.seq);
    if (message.seq !== runner.nextFrom(message.from)) return;
    runner.journal.inbox.add(message);
    this.deliver(runner, message);
  }
}
