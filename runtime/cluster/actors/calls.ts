// The calls of the outside on their way to actors. Each has a receipt, which is committed with its request and again
// with its answer, so a caller can always find out what has become of it.
import { edgeFrom, type EdgeIndex } from '../../actors/collection/edges.js';
import { isCollected } from '../../actors/collection/holdings.js';
import { replicasOf } from '../../actors/definition.js';
import { inboxFull } from '../../actors/refusals.js';
import { NO_CHAIN, type Message, type Request } from '../../actors/request.js';
import type { Outcome, Receipt } from '../../core/actor-port.js';
import { ActorError } from '../../core/errors.js';
import { unnamedIn } from '../../core/holds.js';
import { describeForCaller } from '../../core/thrown.js';
import { encode } from '../../core/values.js';
import type { Glimpse, Peek } from '../../durability/store.js';
import { ownerOf } from '../collection/units.js';
import type { ActorFrame } from '../wire/frames.js';
import { isBox, type ClusterActors, type Pending } from './gateway.js';
import type { UnitEdits } from './journal.js';
import { LATEST, receiptKey, type LatestRow, type ReceiptRow } from './unit.js';
import type { Visitor, Whereabouts } from './visit.js';

/** Milliseconds before a receipt is first read, in case its answer is not announced. Later reads come less often. */
const FIRST_POLL = 100;
/** A longer answer is read from the store. */
const LONGEST_ANNOUNCED = 16_384;
/** For a type that is known only by its name. */
const DEFAULT_INBOX_SIZE = 10_000;

export interface Sender extends Visitor {
  readonly gateway: ClusterActors;
  readonly edges: EdgeIndex;
  send(actor: string, message: Message, owner?: string): void;
  count(actor: string, from: string): void;
}

export class Calls {
  /** For each batch, the answers in it to this process's own calls. */
  readonly #latest = new WeakMap<UnitEdits, LatestRow>();

  constructor(readonly sender: Sender) {}

  /** Says whether it has asked a replica, as it does for a query of the outside to an actor elsewhere. */
  askReplica(pending: Pending, askHost: () => void): boolean {
    const { gateway, copies, host } = this.sender;
    const { target, method, args, isTell, isPatient, trace } = pending.call;
    const isQuery = replicasOf(target) > 0 && !isTell && !isPatient && target.signature!.queries.has(method);
    if (!isQuery || pending.sent !== 'no' || pending.isForHost || host.activations.has(target.id)) return false;
    pending.isForHost = true;
    void copies
      .query(target, { actor: target.id, method, args, trace })
      .then((outcome) =>
        outcome ? gateway.answer(pending, encode({ outcome } satisfies ReceiptRow), false) : askHost(),
      );
    return true;
  }

  /** Gives what has to be read before these calls can be sent. */
  peeksFor(calls: readonly Pending[]): Peek[] {
    const unsure = calls.filter(({ sent }) => sent !== 'no');
    return unsure.map(({ receipt: { unit, key } }) => ({ unit, prefix: receiptKey(key), messages: 0 }));
  }

  /** `glimpses` are those of `peeksFor`. */
  dispatch(
    calls: readonly Pending[],
    glimpses: readonly (Glimpse | undefined)[],
    places: Map<string, Whereabouts>,
  ): void {
    let next = 0;
    for (const pending of calls) {
      const isNew = pending.sent === 'no' || this.#isUnsent(pending, glimpses[next++]);
      if (isNew && pending.callers.length > 0) this.#send(pending, places.get(pending.call.target.id)!);
    }
  }

  #isUnsent(pending: Pending, glimpse: Glimpse | undefined): boolean {
    const { gateway } = this.sender;
    const { target, method, isTell } = pending.call;
    const text = glimpse?.rows.get(receiptKey(pending.receipt.key));
    if (text === undefined && glimpse && pending.sent === 'perhaps') return true;
    if (text === undefined && !(glimpse && pending.isTransient)) {
      const message = `The store no longer knows what has become of ${target.id}.${method}. It was made at most once.`;
      gateway.refuse(pending, new ActorError('outcome-unknown', target.id, message));
    } else if (text !== undefined && (isTell || 'outcome' in (JSON.parse(text) as object))) {
      gateway.answer(pending, text);
    } else {
      this.#wait(pending);
    }
    return false;
  }

  #send(pending: Pending, place: Whereabouts): void {
    const { gateway, journal, peers, host } = this.sender;
    const { call, receipt } = pending;
    const { target, method, args, isTell, isPatient, trace, from = `@${peers.self}` } = call;
    const { activation } = place;
    const size = (activation?.definition ?? target.signature)?.inboxSize ?? DEFAULT_INBOX_SIZE;
    if (activation ? activation.isFull : place.waiting++ >= size)
      return gateway.refuse(pending, inboxFull(target, method, size));
    if (activation && isCollected(activation)) return gateway.refuse(pending, activation.fault);

    // A query that is answered here costs no commit, and can be repeated at will.
    const isHere = !!activation && activation.leavesAt === undefined;
    const isTransient = !isTell && !!pending.box && isHere && activation.definition.queries.has(method);
    const replyTo = isTell ? undefined : { ...receipt, process: peers.self, ...(isTransient && { isTransient }) };
    const request: Request = {
      id: host.context.directory.newId(),
      method,
      args,
      chain: NO_CHAIN,
      replyTo,
      trace,
      ...(isPatient && { patient: true }),
    };
    host.context.graph.send(request.id, call.dispatch);
    if (activation) {
      this.sender.count(target.id, from);
      activation.enqueue(request);
    } else this.sender.send(target.id, { kind: 'request', request, from }, place.owner);
    pending.isTransient = isTransient;
    if (isTransient) return this.#wait(pending);
    const text = (): string => encode({ fingerprint: receipt.fingerprint } satisfies ReceiptRow);
    journal.at(receipt.unit).rows.insert(receiptKey(receipt.key), text);
    journal.after(() => (isTell ? gateway.answer(pending, text()) : this.#wait(pending)));
  }

  #wait(pending: Pending): void {
    const now = performance.now();
    pending.sent = 'yes';
    pending.since ||= now;
    pending.pollAt = now + Math.min(FIRST_POLL + (now - pending.since) / 4, this.sender.peers.heartbeat);
  }

  /** For a request of the outside that an actor of this process has ended. */
  answer({ replyTo }: Request, outcome: Outcome): void {
    const { gateway, journal, peers } = this.sender;
    const { unit, key, fingerprint, process, ...asked } = replyTo as Extract<Request['replyTo'], Receipt>;
    const isTransient = asked.isTransient && process === peers.self;
    const stored = 'error' in outcome ? { error: describeForCaller(outcome.error) } : outcome;
    const text = encode({ fingerprint, outcome: stored } satisfies ReceiptRow);
    const edge = isBox(unit) ? edgeFrom(ownerOf('answers', unit), key) : ownerOf('session', unit);
    for (const actor of unnamedIn(outcome)) this.sender.edges.add(actor, edge);
    const isOwn = process === peers.self && gateway.find({ unit, key })?.box !== undefined;
    if (isOwn && !isTransient) this.#addToLatest(unit, key, text);
    else if (!isTransient) journal.at(unit).rows.put(receiptKey(key), text);
    journal.after(() => {
      const pending = gateway.find({ unit, key });
      const receipt = text.length <= LONGEST_ANNOUNCED ? text : undefined;
      if (pending) gateway.answer(pending, text, !isOwn);
      else if (process !== peers.self) peers.send(process, { type: 'answered', unit, key, receipt });
    });
  }

  /**
   * Callers here are given their answers before the next batch is committed. So only the last batch can be in doubt when
   * this process is fenced off, and one row serves all its calls.
   */
  #addToLatest(unit: string, key: string, text: string): void {
    const edits = this.sender.journal.at(unit);
    edits.rows.drop(receiptKey(key));
    if (this.#latest.get(edits)?.push([key, text])) return;
    const row: LatestRow = [[key, text]];
    this.#latest.set(edits, row);
    edits.rows.put(LATEST, () => JSON.stringify(row));
  }

  /** For a process that has joined anew: gives the answers that it had committed under its last name. */
  async recoverLatest(): Promise<void> {
    const { gateway, store } = this.sender;
    const units = [...new Set([...gateway.pending.values()].flatMap(({ box }) => box?.unit ?? []))];
    const glimpses = await store.peek(units.map((unit) => ({ unit, prefix: LATEST, messages: 0 })));
    for (const [index, unit] of units.entries()) {
      for (const [key, text] of JSON.parse(glimpses[index]?.rows.get(LATEST) ?? '[]') as LatestRow) {
        const pending = gateway.find({ unit, key });
        if (pending) gateway.answer(pending, text, false);
      }
    }
  }

  hear({ receipt, ...name }: Extract<ActorFrame, { type: 'answered' }>): void {
    const { gateway } = this.sender;
    const pending = gateway.find(name);
    if (pending && receipt !== undefined) gateway.answer(pending, receipt);
    else if (pending?.pollAt && pending.pollAt < Infinity) pending.pollAt = 0;
  }
}
