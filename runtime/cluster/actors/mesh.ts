import type { Mesh, Site } from '../../actors/site.js';
import type { Verb } from '../../actors/verbs.js';
import type { Receipt } from '../../core/actor-port.js';
import { describeForCaller, reviveThrown } from '../../core/thrown.js';
import { encodeWithin } from '../../core/values.js';
import type { Peers } from '../peers/peers.js';
import type { VerbFrame } from '../wire/frames.js';
import { createBox } from './box.js';
import type { Box, ClusterActors } from './gateway.js';
import type { Journal, UnitEdits } from './journal.js';
import type { Placement } from './placement.js';
import type { ActorStore } from './store.js';
import { committedKey, receiptKey } from './unit.js';

/** Bytes that a frame may have besides a value of the largest size. A packet has room for them. */
const ALLOWANCE = 32_768;

export interface MeshHost {
  readonly peers: Peers;
  readonly store: ActorStore;
  readonly journal: Journal;
  readonly gateway: ClusterActors;
  find(actor: string): Promise<string | undefined>;
  readonly placement: Pick<Placement, 'awaitHost'>;
  readonly mail: Pick<Mesh, 'mailed' | 'told'>;
}

interface Asked {
  readonly process: string;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/** Carries the verbs between processes, and keeps the receipts of commits. */
export class ClusterMesh implements Mesh {
  readonly self: string;
  /** By ticket. */
  readonly #asked = new Map<number, Asked>();
  readonly #created = new WeakMap<Box, Promise<void>>();
  /** For each batch, the keys of the receipts of this process's own transactions. */
  readonly #latest = new WeakMap<UnitEdits, string[]>();
  #tickets = 0;
  /** How many frames it has sent. */
  sent = 0;

  constructor(readonly host: MeshHost) {
    this.self = host.peers.self;
  }

  find(actor: string): Promise<string | undefined> {
    return this.host.find(actor);
  }

  hostsOf(type: string, name: string): Promise<string[]> {
    return this.host.placement.awaitHost(type, name);
  }

  ask(process: string, verb: Verb, args: unknown[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const ticket = ++this.#tickets;
      this.#send(process, { type: 'verb', verb, args, ticket });
      this.#asked.set(ticket, { process, resolve, reject });
    });
  }

  tell(process: string, verb: Verb, args: unknown[]): void {
    this.#send(process, { type: 'verb', verb, args });
  }

  hear(frame: VerbFrame, from: string, site: Site): void {
    if (frame.type === 'result') {
      const asked = this.#asked.get(frame.ticket);
      this.#asked.delete(frame.ticket);
      return frame.error ? asked?.reject(reviveThrown(frame.error)) : asked?.resolve(frame.value);
    }
    const { verb, args, ticket } = frame;
    const result = site.serve(from, verb, args);
    if (ticket === undefined) return;
    Promise.resolve(result)
      .then((value) => this.#send(from, { type: 'result', ticket, value }))
      .catch((error: unknown) => this.#refuse(from, ticket, error));
  }

  /** An error may be too large as well. */
  #refuse(process: string, ticket: number, error: unknown): void {
    try {
      this.#send(process, { type: 'result', ticket, error: describeForCaller(error) });
    } catch (excess) {
      this.#refuse(process, ticket, excess);
    }
  }

  #send(process: string, frame: VerbFrame): void {
    const { peers } = this.host;
    peers.send(
      process,
      encodeWithin(frame, peers.tuning.maxFrameSize + ALLOWANCE, () => 'A message of a transaction or a watch'),
    );
    this.sent++;
  }

  isGone(process: string): boolean {
    return this.host.peers.isGone(process);
  }

  onGone(gone: string): void {
    for (const [ticket, { process }] of this.#asked) if (process === gone) this.#asked.delete(ticket);
  }

  confirmed(): Promise<void> {
    const { journal } = this.host;
    journal.confirm();
    return journal.stored();
  }

  mailed(): Promise<void> | undefined {
    return this.host.mail.mailed();
  }

  told(): Promise<void> | undefined {
    return this.host.mail.told();
  }

  newReceipt(): Receipt | Promise<Receipt> {
    const { gateway, store } = this.host;
    const [box, receipt] = gateway.newReceipt();
    if (box.renewedAt !== undefined) return receipt;
    if (!this.#created.has(box)) this.#created.set(box, createBox(store, box, this.self));
    return this.#created.get(box)!.then(() => receipt);
  }

  /** Only its last batch can be in doubt when this process is fenced off, so one row serves all its own transactions. */
  keep({ unit, key }: Receipt): void {
    const { journal, gateway } = this.host;
    const edits = journal.at(unit);
    if (unit !== gateway.box?.unit) return edits.rows.insert(receiptKey(key), '{}');
    if (this.#latest.get(edits)?.push(key)) return;
    const keys = [key];
    this.#latest.set(edits, keys);
    edits.rows.put(committedKey(this.self), () => JSON.stringify(keys));
  }

  async isKept({ unit, key }: Receipt, committer: string): Promise<boolean | undefined> {
    const prefixes = [receiptKey(key), committedKey(committer)];
    const [single, latest] = await this.host.store.peek(prefixes.map((prefix) => ({ unit, prefix, messages: 0 })));
    const keys = JSON.parse(latest?.rows.get(committedKey(committer)) ?? '[]') as string[];
    return single && (single.rows.size > 0 || keys.includes(key));
  }

  forget(receipt: Receipt): void {
    this.host.gateway.forget(receipt);
  }
}
