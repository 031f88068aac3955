import type { EdgeIndex } from '../../actors/collection/edges.js';
import type { Host } from '../../actors/host.js';
import { COLLECTED, type Message } from '../../actors/request.js';
import { unnamedIn } from '../../core/holds.js';
import { isUnnamed } from '../../core/reference.js';
import { mailEdge } from '../collection/stored-edges.js';
import type { Peers } from '../peers/peers.js';
import type { Journal } from './journal.js';
import { encodeMessage, mailTimer, scheduleFor, unitOf } from './unit.js';

export interface Mailing {
  readonly journal: Journal;
  readonly peers: Peers;
  readonly host: Host;
  readonly edges: EdgeIndex;
  count(actor: string, from: string): void;
}

/** The messages that this process puts into the inboxes of actors. */
export class Mail {
  #unstored = 0;
  #unstoredTells = 0;

  constructor(readonly process: Mailing) {}

  post(actor: string, id: string, message: Message, onStored: () => void): void {
    const { journal, peers, edges, host } = this.process;
    const { inbox, timers } = journal.at(unitOf(actor));
    const tells = Number(message.kind === 'request' && (!message.request.replyTo || !!message.request.tail));
    inbox.insert(id, encodeMessage(message));
    timers.insert(mailTimer(id), scheduleFor(actor, Date.now() + peers.heartbeat / 2));
    for (const held of heldBy(actor, message)) edges.add(held, mailEdge(id));
    // Its receiver counts it too, so a pair within this process must not count twice.
    if ('from' in message && host.activations.has(message.from!) && !host.activations.has(actor))
      this.process.count(actor, message.from!);
    this.#unstored++;
    this.#unstoredTells += tells;
    journal.after(() => {
      this.#unstored--;
      this.#unstoredTells -= tells;
      onStored();
    });
  }

  /** By the commit that drops it from the inbox, its actor holds what it has to. */
  taken(actor: string, id: string, message: Message): void {
    for (const held of heldBy(actor, message)) this.process.edges.remove(held, mailEdge(id));
    if ('from' in message && message.from !== undefined) this.process.count(actor, message.from);
  }

  get hasUnstored(): boolean {
    return this.#unstored > 0;
  }

  mailed(): Promise<void> | undefined {
    return this.hasUnstored ? this.process.journal.stored() : undefined;
  }

  told(): Promise<void> | undefined {
    return this.#unstoredTells > 0 ? this.process.journal.stored() : undefined;
  }
}

/** An actor that waits for an answer or a decision is busy, and needs no edge from that. */
function heldBy(actor: string, message: Message): Set<string> {
  if (message.kind !== 'request') return unnamedIn(message.kind === 'answer' && message.outcome);
  const { args, method } = message.request;
  return unnamedIn(args, new Set(isUnnamed(actor) && method !== COLLECTED ? [actor] : []));
}
