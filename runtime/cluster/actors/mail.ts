import type { Message } from '../../actors/request.js';
import type { Peers } from '../peers/peers.js';
import type { Journal } from './journal.js';
import { encodeMessage, mailTimer, scheduleFor, unitOf } from './unit.js';

/** The messages that this process puts into the inboxes of actors. */
export class Mail {
  #unstored = 0;
  #unstoredTells = 0;

  constructor(
    readonly journal: Journal,
    readonly peers: Peers,
  ) {}

  post(actor: string, id: string, message: Message, onStored: () => void): void {
    const { inbox, timers } = this.journal.at(unitOf(actor));
    const tells = Number(message.kind === 'request' && (!message.request.replyTo || !!message.request.tail));
    inbox.insert(id, encodeMessage(message));
    timers.insert(mailTimer(id), scheduleFor(actor, Date.now() + this.peers.heartbeat / 2));
    this.#unstored++;
    this.#unstoredTells += tells;
    this.journal.after(() => {
      this.#unstored--;
      this.#unstoredTells -= tells;
      onStored();
    });
  }

  mailed(): Promise<void> | undefined {
    return this.#unstored > 0 ? this.journal.stored() : undefined;
  }

  told(): Promise<void> | undefined {
    return this.#unstoredTells > 0 ? this.journal.stored() : undefined;
  }
}
