import { incomingAction, UNTAGGED, type Envelope } from './envelope.js';
import type { ScopeState } from './format/machine.js';
import type { Entry, LevelChange, Snapshot } from './entries.js';
import type { History } from './history.js';
import { edgeOf, type Edge, type LinkedRegion, type Machine } from './machine.js';
import { Mailbox, type Channel } from './mailbox.js';
import { Monitor, NO_FRAMES } from './monitor.js';
import { interruptOffer, mayHaveLost, messageOffer, regionFor, type Offer } from './offers.js';
import { SealedEnvelope } from './records.js';
import { replayEntry } from './replay.js';
import type { Epochs } from './undo.js';

/**
 * One role of one session without its code: a monitor, a mailbox and, for recovery, a history. The runtime, the trace
 * checker and the crash explorer all drive this. Payloads and times are checked apart, by `checks.ts`.
 */
export class Participant {
  readonly monitor: Monitor;
  readonly mailbox: Mailbox;

  constructor(
    readonly machine: Machine,
    readonly history: History | undefined = undefined,
  ) {
    this.monitor = new Monitor(machine);
    this.mailbox = new Mailbox(machine.regions.length);
  }

  get name(): string {
    return this.machine.name;
  }

  /** Told of each message that belongs to a block which the role has left, and of each opening that has lost. */
  protected dropped(_envelope: Envelope): void {}

  /** Told of each step, unless it is replayed. If there is a history, the step is its last entry. */
  protected stepped(_region: LinkedRegion, _isInterrupted: boolean): void {}

  /** Takes a `send` or `connect` edge. */
  send(edge: Edge, payload: readonly unknown[], time: number, epoch: number): Envelope {
    const envelope = this.#seal(edge, edge.peer, payload, epoch);
    if (!edge.plain && edge.transition.opening) envelope.time = time;
    this.history?.addSend(edge.from.region.index, time, envelope, undefined);
    this.monitor.take(edge, payload, time);
    this.stepped(edge.from.region, false);
    if (edge.from.race) this.sweep();
    return envelope;
  }

  /** The same as `send`, for a plain `send` edge of a role that has no blocks or clocks. `stepped` is not told. */
  sendPlain(edge: Edge, payload: readonly unknown[], epoch: number): Envelope {
    const { history, name } = this;
    if (edge.checkpoint === true) history?.passCheckpoint();
    const { peer, label, lane } = edge;
    const position = history?.end ?? 0;
    const envelope = new SealedEnvelope('message', name, peer, label, payload, lane, NO_FRAMES, 0, position, epoch);
    history?.addBare(envelope);
    this.monitor.takePlain(edge);
    return envelope;
  }

  /** Takes a throw of a scope, and gives a copy of the interrupt for each other role of the scope. */
  interrupt(edge: Edge, payload: readonly unknown[], time: number, epoch: number): Envelope[] {
    const receivers = (edge.from.state as ScopeState).roles.filter((role) => role !== this.name);
    const envelope = this.#seal(edge, '', payload, epoch);
    this.history?.addSend(edge.from.region.index, time, envelope, receivers);
    this.monitor.take(edge, payload, time);
    this.stepped(edge.from.region, false);
    this.sweep();
    return receivers.map((to) => ({ ...envelope, to }));
  }

  /** Sends what the machine has no edge for: the role is unchecked, or violations only warn. */
  sendUntagged(
    kind: Envelope['kind'],
    to: string,
    label: string,
    payload: readonly unknown[],
    epoch: number,
  ): Envelope {
    const position = this.history?.end ?? 0;
    const envelope = new SealedEnvelope(kind, this.name, to, label, payload, UNTAGGED, [], 0, position, epoch);
    this.history?.addSend(UNTAGGED, 0, envelope, undefined);
    this.stepped(this.machine.root, false);
    return envelope;
  }

  #seal(edge: Edge, to: string, payload: readonly unknown[], epoch: number): Envelope {
    if (edge.checkpoint) this.history?.passCheckpoint();
    const body = to === '' ? edge.from.children[0] : undefined;
    const kind = body ? 'interrupt' : edge.action === 'send' ? 'message' : 'connect';
    const lane = body ? body.lane : edge.lane;
    const instance = this.monitor.instanceOf(body ?? edge.from.region);
    const turn = !edge.plain && (edge.transition.unreliable ?? edge.transition.opening) ? this.monitor.turnOf(edge) : 0;
    const position = this.history?.end ?? 0;
    return new SealedEnvelope(kind, this.name, to, edge.label, payload, lane, instance, turn, position, epoch);
  }

  /** Takes an edge that moves no message: `disconnect`, `spawn`, a timeout, or a `receive` whose message is skipped. */
  step(edge: Edge, time: number): void {
    const { action, peer, label } = edge;
    if (edge.checkpoint) this.history?.passCheckpoint();
    this.history?.add({ kind: 'step', region: edge.from.region.index, time, action, peer, label });
    this.monitor.take(edge, undefined, time);
    this.stepped(edge.from.region, false);
    if (action === 'receive') this.sweep();
  }

  /** Puts a message into the mailbox, unless it is stale. Gives the channel in which it waits. */
  deliver(envelope: Envelope): Channel | undefined {
    const region = regionFor(this.monitor, envelope);
    if (this.monitor.standing(region, envelope) !== 'stale') return this.mailbox.push(region, envelope);
    this.#drop(envelope);
    return undefined;
  }

  /** The waiting interrupt of the outermost scope that the role is in. */
  offerInterrupt(): Offer | undefined {
    return interruptOffer(this.monitor, this.mailbox);
  }

  /** The message that came first among those that the role can take now. Early ones stay where they are. */
  offer(from?: string, within: LinkedRegion = this.machine.root): Offer | undefined {
    const offer = this.mailbox.size === 0 ? undefined : messageOffer(this.monitor, this.mailbox, from, within);
    if (!offer || offer.edge || !mayHaveLost(this.machine, offer.envelope)) return offer;
    this.discard(offer);
    this.#drop(offer.envelope);
    return this.offer(from, within);
  }

  /** Offers a message that has just come, if the role has no blocks, and nothing in its mailbox could be first. */
  offerDirectly(envelope: Envelope): Offer | undefined {
    const { monitor, machine } = this;
    if (
      monitor.position ||
      envelope.turn > 0 ||
      machine.lossy ||
      this.mailbox.size > 0 ||
      envelope.kind === 'interrupt'
    )
      return undefined;
    const edge = edgeOf(monitor.at(machine.root)!, incomingAction(envelope), envelope.from, envelope.label);
    return edge?.plain ? { envelope, edge, channel: undefined } : undefined;
  }

  /** Takes an offer out of the mailbox, and its edge if it has one. */
  take(offer: Offer, time: number): void {
    const { envelope, edge } = offer;
    this.discard(offer);
    if (edge?.checkpoint) this.history?.passCheckpoint();
    const retained = edge?.retained === true;
    this.history?.addReceive(edge ? edge.from.region.index : UNTAGGED, time, envelope, retained);
    if (edge) this.monitor.take(edge, envelope.payload, time);
    this.stepped(edge ? edge.from.region : this.machine.root, envelope.kind === 'interrupt');
    if (envelope.kind === 'interrupt' || edge?.from.race) this.sweep();
  }

  /** The same as `take`, for a plain edge of a role that has no blocks or clocks. It leaves the mailbox alone. */
  takePlain(edge: Edge, envelope: Envelope): void {
    const { history } = this;
    if (edge.checkpoint === true) history?.passCheckpoint();
    history?.addPlainReceive(envelope, edge.retained);
    this.monitor.takePlain(edge);
  }

  /** Sets a bad message aside. The role's state stays as it is. */
  discard({ envelope, channel }: Offer): void {
    if (channel) this.shift(channel);
    else if (envelope.kind === 'interrupt') this.mailbox.removeInterrupt(envelope);
  }

  /** Takes the first message out of a channel. */
  shift(channel: Channel): void {
    this.mailbox.shift(channel);
  }

  /** Switches to a crash handler, or leaves a `try` that the coordinator has confirmed. */
  changeLevel(change: LevelChange): void {
    this.history?.add(change);
    this.replay(change);
    this.stepped(this.machine.regions[change.region]!, true);
    this.sweep();
  }

  /** Drops what has become stale. Call it after the role has left a block. */
  sweep(): void {
    const { mailbox, monitor } = this;
    if (mailbox.size === 0) return;
    for (const channel of mailbox.occupied ?? mailbox.channels()) {
      for (let head; (head = channel.head) && monitor.standing(channel.region, head) === 'stale';) {
        mailbox.shift(channel);
        this.#drop(head);
      }
    }
    for (const envelope of mailbox.interrupts) {
      if (monitor.standing(regionFor(this.monitor, envelope), envelope) !== 'stale') continue;
      mailbox.removeInterrupt(envelope);
      this.#drop(envelope);
    }
  }

  #drop(envelope: Envelope): void {
    this.history?.add({ kind: 'drop', envelope });
    this.dropped(envelope);
  }

  /**
   * Undoes the entries from `position` on, after `epochs` was raised. Messages whose send still stands go back into the
   * mailbox. The monitor returns to the snapshot that is given back, or to its start, and `replay` brings it forward.
   */
  rollBack(position: number, epochs: Epochs): { snapshot: Snapshot | undefined; undone: Entry[] } {
    const history = this.history!;
    const undone = history.cut(position);
    const taken = undone.flatMap((entry) =>
      entry.kind === 'receive' || entry.kind === 'drop' ? [entry.envelope] : [],
    );
    this.withdraw(epochs, taken);
    const snapshot = history.snapshots.at(-1);
    this.monitor.restore(snapshot?.monitor);
    return { snapshot, undone };
  }

  /** Removes the waiting messages whose send was undone, and puts `returned` ones ahead of the rest. */
  withdraw(epochs: Pick<Epochs, 'isWithdrawn'>, returned: readonly Envelope[] = []): void {
    const kept = [...returned, ...this.mailbox.list()].filter((envelope) => !epochs.isWithdrawn(envelope));
    this.mailbox.clear();
    for (const envelope of kept) this.mailbox.push(regionFor(this.monitor, envelope), envelope);
  }

  /** Moves the monitor as a logged entry did. Gives the edge, for an entry that took one. */
  replay(entry: Entry): Edge | undefined {
    return replayEntry(this.monitor, entry);
  }
}
