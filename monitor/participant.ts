import { UNTAGGED, type Envelope } from './envelope.js';
import type { ScopeState } from './format/machine.js';
import type { Cued, Entry, History, LevelChange, Snapshot } from './history.js';
import { edgeOf, isWithin, reachable, type Edge, type LinkedRegion, type Machine, type Node } from './machine.js';
import { Mailbox, type Channel } from './mailbox.js';
import { Monitor } from './monitor.js';
import type { Epochs } from './undo.js';

/** A waiting message that the role has to deal with now. Without an edge, the role can never take it. */
export interface Offer {
  readonly envelope: Envelope;
  readonly edge: Edge | undefined;
  /** Absent for an interrupt. */
  readonly channel: Channel | undefined;
}

/**
 * One role of one session without its code: a monitor, a mailbox and, for recovery, a history. The runtime, the trace
 * checker and the crash explorer all drive this. Payloads and times are checked apart, by `checks.ts`.
 */
export class Participant {
  readonly monitor: Monitor;
  readonly mailbox: Mailbox;

  constructor(
    readonly machine: Machine,
    readonly history?: History,
  ) {
    this.monitor = new Monitor(machine);
    this.mailbox = new Mailbox(machine.regions.length);
  }

  get name(): string {
    return this.machine.role.name;
  }

  /** Told of each message that belongs to a block which the role has left. */
  protected dropped(_envelope: Envelope): void {}

  /** Takes a `send` or `connect` edge. */
  send(edge: Edge, payload: readonly unknown[], time: number, epoch: number): Envelope {
    const envelope = this.#seal(edge, edge.peer, payload, epoch);
    this.history?.add({ kind: 'send', region: edge.from.region.index, time, envelope, receivers: undefined });
    this.monitor.take(edge, payload, time);
    return envelope;
  }

  /** Takes a throw of a scope, and gives a copy of the interrupt for each other role of the scope. */
  interrupt(edge: Edge, payload: readonly unknown[], time: number, epoch: number): Envelope[] {
    const receivers = (edge.from.state as ScopeState).roles.filter((role) => role !== this.name);
    const envelope = this.#seal(edge, '', payload, epoch);
    this.history?.add({ kind: 'send', region: edge.from.region.index, time, envelope, receivers });
    this.monitor.take(edge, payload, time);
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
    const [from, position] = [this.name, this.history?.end ?? 0];
    const envelope = {
      kind,
      from,
      to,
      label,
      payload,
      lane: UNTAGGED,
      instance: [],
      turn: 0,
      position,
      epoch,
      arrival: 0,
    };
    this.history?.add({ kind: 'send', region: UNTAGGED, time: 0, envelope, receivers: undefined });
    return envelope;
  }

  #seal(edge: Edge, to: string, payload: readonly unknown[], epoch: number): Envelope {
    if (edge.checkpoint) this.history?.passCheckpoint();
    const body = to === '' ? edge.from.children[0] : undefined;
    return {
      kind: body ? 'interrupt' : edge.action === 'send' ? 'message' : 'connect',
      from: this.name,
      to,
      label: edge.label,
      payload,
      lane: body ? body.lane : edge.lane,
      instance: this.monitor.instanceOf(body ?? edge.from.region),
      turn: !edge.plain && edge.transition.unreliable ? this.monitor.turnOf(edge) : 0,
      position: this.history?.end ?? 0,
      epoch,
      arrival: 0,
    };
  }

  /** Takes an edge that moves no message: `disconnect`, `spawn`, or a `receive` whose message is skipped. */
  step(edge: Edge, time: number): void {
    const { action, peer, label } = edge;
    if (edge.checkpoint) this.history?.passCheckpoint();
    this.history?.add({ kind: 'step', region: edge.from.region.index, time, action, peer, label });
    this.monitor.take(edge, undefined, time);
    if (action === 'receive') this.sweep();
  }

  /** Puts a message into the mailbox, unless it is stale. Gives the channel in which it waits. */
  deliver(envelope: Envelope): Channel | undefined {
    const region = this.regionFor(envelope);
    if (this.monitor.standing(region, envelope) !== 'stale') return this.mailbox.push(region, envelope);
    this.#drop(envelope);
    return undefined;
  }

  regionFor({ lane, kind, label, from }: Envelope): LinkedRegion {
    const { machine, monitor } = this;
    if (!monitor.position) return machine.root;
    if (lane !== UNTAGGED) return machine.byLane.get(lane) ?? machine.root;
    const places = machine.byMessage.get(label)?.get(from) ?? [];
    const place = places.findLast((region) => monitor.at(region)) ?? places[0] ?? machine.root;
    if (kind !== 'interrupt') return place;
    const scopes = place.nodes.filter((node) => node.kind === 'scope' && edgeOf(node, 'receive', from, label));
    return (scopes.find((node) => node === monitor.at(place)) ?? scopes[0])?.children[0] ?? place;
  }

  /** The waiting interrupt of the outermost scope that the role is in. */
  offerInterrupt(): Offer | undefined {
    let outermost: [LinkedRegion, Envelope] | undefined;
    for (const envelope of this.mailbox.interrupts) {
      const body = this.regionFor(envelope);
      if (this.monitor.standing(body, envelope) !== 'current') continue;
      if (!outermost || body.frames.length < outermost[0].frames.length) outermost = [body, envelope];
    }
    if (!outermost) return undefined;
    const [{ owner }, envelope] = outermost;
    return { envelope, edge: owner && edgeOf(owner, 'receive', envelope.from, envelope.label), channel: undefined };
  }

  /** The message that came first among those that the role can take now. Early ones stay where they are. */
  offer(from?: string, within: LinkedRegion = this.machine.root): Offer | undefined {
    const { mailbox, monitor } = this;
    if (mailbox.size === 0) return undefined;
    const node = monitor.at(within);
    let first: Offer | undefined;
    if (node?.next) {
      // The set is in the order in which channels filled, so among many branches the first hit is good enough.
      for (const channel of mailbox.occupied!) {
        if ((from ?? channel.head!.from) !== channel.head!.from || !isWithin(channel.region, within)) continue;
        if ((first = this.#offerOf(channel))) break;
      }
    } else if (from !== undefined) {
      first = this.#offerOf(mailbox.channel(within, from));
    } else {
      for (const sender of node?.senders ?? []) {
        const offer = this.#offerOf(mailbox.channel(within, sender));
        if (offer && (!first || offer.envelope.arrival < first.envelope.arrival)) first = offer;
      }
    }
    return first;
  }

  #offerOf(channel: Channel | undefined): Offer | undefined {
    const envelope = channel?.head;
    if (!envelope) return undefined;
    const node = this.monitor.at(channel.region);
    if (!node || this.monitor.standing(channel.region, envelope) !== 'current') return undefined;
    const edge = edgeOf(node, incomingAction(envelope), envelope.from, envelope.label);
    if (edge?.plain) return { envelope, edge, channel };
    if (this.isOvertaken(node, envelope)) return undefined;
    if (edge) return { envelope, edge, channel };
    return node.senders.includes(envelope.from) && !comesLater(node, envelope)
      ? { envelope, edge, channel }
      : undefined;
  }

  /** Whether this message shows that the unreliable one which the role waits for was lost, since it was sent later. */
  isOvertaken(node: Node, { from, turn, lane }: Envelope): boolean {
    const awaited = node.edges.find(
      (edge) => edge.peer === from && edge.action === 'receive' && edge.transition.unreliable,
    );
    return awaited !== undefined && lane !== UNTAGGED && turn !== this.monitor.turnOf(awaited);
  }

  /** Takes an offer out of the mailbox, and its edge if it has one. */
  take(offer: Offer, time: number): void {
    const { envelope, edge } = offer;
    this.discard(offer);
    if (edge?.checkpoint) this.history?.passCheckpoint();
    const retained = edge?.transition.retained === true;
    this.history?.add({ kind: 'receive', region: edge ? edge.from.region.index : UNTAGGED, time, envelope, retained });
    if (edge) this.monitor.take(edge, envelope.payload, time);
    if (envelope.kind === 'interrupt') this.sweep();
  }

  /** Sets a bad message aside. The role's state stays as it is. */
  discard({ envelope, channel }: Offer): void {
    if (channel) this.mailbox.shift(channel);
    else this.mailbox.removeInterrupt(envelope);
  }

  /** Switches to a crash handler, or leaves a `try` that the coordinator has confirmed. */
  changeLevel(change: LevelChange): void {
    this.history?.add(change);
    this.replay(change);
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
      if (monitor.standing(this.regionFor(envelope), envelope) !== 'stale') continue;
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
  rollBack(position: number, epochs: Epochs): { snapshot: Snapshot | undefined; cues: Cued[] } {
    const history = this.history!;
    const undone = history.cut(position);
    const taken = undone.flatMap((entry) =>
      entry.kind === 'receive' || entry.kind === 'drop' ? [entry.envelope] : [],
    );
    this.withdraw(epochs, taken);
    const snapshot = history.snapshots.at(-1);
    this.monitor.restore(snapshot?.monitor);
    return { snapshot, cues: undone.filter((entry) => entry.kind === 'cue') };
  }

  /** Removes the waiting messages whose send was undone, and puts `returned` ones ahead of the rest. */
  withdraw(epochs: Epochs, returned: readonly Envelope[] = []): void {
    const kept = [...returned, ...this.mailbox.list()].filter((envelope) => !epochs.isWithdrawn(envelope));
    this.mailbox.clear();
    for (const envelope of kept) this.mailbox.push(this.regionFor(envelope), envelope);
  }

  /** Moves the monitor as a logged entry did. Gives the edge, for an entry that took one. */
  replay(entry: Entry): Edge | undefined {
    if (!('region' in entry) || entry.region === UNTAGGED) return undefined;
    const { machine, monitor } = this;
    const region = machine.regions[entry.region]!;
    if (!('time' in entry)) {
      while (
        !monitor.at(region.owner!.region)?.children.includes(region) &&
        monitor.position!.leaveCompleted(machine.root)
      );
      if (entry.kind === 'switch') monitor.position!.switchTo(region);
      else monitor.position!.moveTo(region.owner!.next!);
      return undefined;
    }
    const { action, peer, label } = stepTaken(entry);
    const envelope = entry.kind === 'step' ? undefined : entry.envelope;
    const find = (): Edge | undefined => {
      const node = monitor.at(region);
      const edge = node && edgeOf(node, action, peer, label);
      const place = edge?.from.children[0] ?? region;
      return envelope && monitor.position?.standing(place, envelope) === 'early' ? undefined : edge;
    };
    // Leaving a block is not logged, so the role leaves those that stand between it and the entry.
    let edge = find();
    while (!edge && this.#leaveNearest(region)) edge = find();
    if (!edge) throw new Error(`The history of ${this.name} does not fit its machine at ${action} ${label}().`);
    monitor.take(edge, envelope?.payload, entry.time);
    return edge;
  }

  /** A completed scope in another parallel branch stays open, since a later entry may interrupt it. */
  #leaveNearest(region: LinkedRegion): boolean {
    if (this.monitor.position?.leaveCompleted(region)) return true;
    return region.owner !== undefined && this.#leaveNearest(region.owner.region);
  }
}

export function stepTaken(entry: Extract<Entry, { time: number }>): Pick<Edge, 'action' | 'peer' | 'label'> {
  if (entry.kind === 'step') return entry;
  const { kind, from, to, label } = entry.envelope;
  if (entry.kind === 'receive') return { action: incomingAction(entry.envelope), peer: from, label };
  return { action: kind === 'connect' ? 'connect' : 'send', peer: to, label };
}

export const incomingAction = ({ kind }: Envelope): 'accept' | 'receive' => (kind === 'connect' ? 'accept' : 'receive');

/** Whether the role can still come to take this message, by hearing from another sender first. */
function comesLater(node: Node, envelope: Envelope): boolean {
  const { from, label } = envelope;
  const action = incomingAction(envelope);
  const ahead = reachable(
    [node],
    (edge) => edge.peer !== from || (edge.action !== 'receive' && edge.action !== 'accept'),
  );
  return [...ahead].some((later) => edgeOf(later, action, from, label));
}
