import type { Envelope } from '../../../../monitor/envelope.js';
import type { Protocol } from '../../../../monitor/format/protocol.js';
import { durationText } from '../../../../monitor/format/timing-text.js';
import { History } from '../../../../monitor/history.js';
import { Coordinator, failureModelOf, finishedLevels, isDispensable, Notices } from '../../../../monitor/levels.js';
import { machinesOf } from '../../../../monitor/link.js';
import type { Edge } from '../../../../monitor/machine.js';
import { Participant } from '../../../../monitor/participant.js';
import { signatureOf } from '../../../../monitor/position.js';
import { reset } from '../../../../monitor/recovery/explorer/rollback.js';
import { isAboutToSend, loseMailbox } from '../../../../monitor/recovery/failure.js';
import { Epochs, undoFailure } from '../../../../monitor/undo.js';
import { signatureText } from '../../pictures/labels.js';
import type { Arrow, Item, Note } from '../chart/items.js';
import { rolesInProse } from '../words.js';
import { movesOf, moveText, type Move, type Surroundings } from './moves.js';

interface Sent {
  readonly envelope: Envelope;
  readonly edge: Edge;
  readonly time: number;
}

/** One session without any code: a real monitor for each role, moved from outside. Messages carry no values. */
export class SimulatedSession implements Surroundings {
  now = 0;
  readonly participants: ReadonlyMap<string, Participant>;
  readonly #events: (Sent | Note)[] = [];
  readonly #taken = new Set<Envelope>();
  readonly #epochs = new Epochs();
  readonly #coordinator: Coordinator;
  readonly #notices = new Notices();

  constructor(readonly protocol: Protocol) {
    const machines = [...machinesOf(protocol)].filter(([, machine]) => !machine.unchecked);
    this.participants = new Map(machines.map(([role, machine]) => [role, new Participant(machine, new History())]));
    this.#coordinator = new Coordinator(protocol);
    this.#settle();
  }

  isGone(role: string): boolean {
    return this.#coordinator.crashed.has(role);
  }

  isUnchecked(role: string): boolean {
    return !this.participants.has(role);
  }

  get #alive(): Participant[] {
    return [...this.participants.values()].filter(({ name }) => !this.isGone(name));
  }

  moves(role?: string): Move[] {
    return this.#alive.filter(({ name }) => name === (role ?? name)).flatMap((actor) => movesOf(actor, this));
  }

  /** A role that joins late may stop at its start, unless it has been called. */
  get hasEnded(): boolean {
    return this.#alive.every(
      ({ machine, monitor, mailbox }) =>
        monitor.mayStop && (mailbox.size === 0 || monitor.at(machine.root)!.kind === 'end'),
    );
  }

  perform(move: Move): void {
    const actor = this.participants.get(move.role)!;
    this.now = move.time;
    switch (move.kind) {
      case 'receive':
        actor.take(move.offer, this.now);
        this.#taken.add(move.offer.envelope);
        break;
      case 'send':
        this.#send(actor, move.edge);
        break;
      case 'interrupt':
        for (const copy of actor.interrupt(move.edge, [], this.now, this.#epochs.current)) this.#post(copy, move.edge);
        break;
      case 'supply':
        this.#supply(actor, move.edge);
        break;
      case 'leave':
        actor.monitor.position!.moveTo(move.scope.next!);
        actor.sweep();
        this.#note('step', move.role, moveText(move));
        break;
      default:
        actor.step(move.edge, this.now);
        this.#note('step', move.role, moveText(move));
    }
    this.#settle();
  }

  /** The announcements of a weak choice leave together, so that a crash cannot split their receivers. */
  #send(actor: Participant, first: Edge): void {
    const told = new Set<string>();
    for (let edge: Edge | undefined = first; edge;) {
      this.#post(actor.send(edge, [], this.now, this.#epochs.current), edge);
      told.add(edge.peer);
      const [next, other]: readonly Edge[] = edge.transition.weak ? edge.to.edges : [];
      edge = next?.transition.weak && next.action === 'send' && !other && !told.has(next.peer) ? next : undefined;
    }
  }

  #supply({ name }: Participant, edge: Edge): void {
    const peer = new Participant(machinesOf(this.protocol).get(edge.peer)!);
    const kind = edge.from.kind === 'scope' ? 'interrupt' : edge.action === 'accept' ? 'connect' : 'message';
    this.#post(peer.sendUntagged(kind, name, edge.label, [], this.#epochs.current), edge);
  }

  #post(envelope: Envelope, edge: Edge): void {
    this.#events.push({ envelope, edge, time: this.now });
    if (this.isUnchecked(envelope.to)) this.#taken.add(envelope);
    else if (!this.isGone(envelope.to)) this.participants.get(envelope.to)!.deliver(envelope);
  }

  /** A protocol with handlers or defaults loses a crashed role for good. Any other rolls back and carries on. */
  get recovers(): boolean {
    return failureModelOf(this.protocol) === 'none';
  }

  canCrash(role: string): boolean {
    const actor = this.participants.get(role);
    if (!actor || this.isGone(role) || this.participants.size < this.protocol.roles.length) return false;
    return this.recovers || isDispensable(actor.monitor);
  }

  crash(role: string, mailboxLost: boolean): void {
    const failed = this.participants.get(role)!;
    if (this.recovers) {
      this.#rollBack(failed, mailboxLost);
    } else {
      failed.mailbox.clear();
      this.#note('crash', role, `${role} crashes for good`);
      for (const notice of this.#coordinator.crash(role)) this.#notices.add(notice);
    }
    this.#settle();
  }

  #rollBack(failed: Participant, mailboxLost: boolean): void {
    const pasts = new Map([...this.participants].map(([role, { history }]) => [role, history!]));
    const lost = mailboxLost ? loseMailbox(failed) : [];
    const cuts = undoFailure(pasts, { role: failed.name, aboutToSend: isAboutToSend(failed.monitor), lost });
    const back = [...pasts].filter(([role, { end }]) => (cuts.get(role) ?? end) < end).map(([role]) => role);
    this.#epochs.raise(cuts);
    for (const [role, participant] of this.participants) {
      if (cuts.has(role)) reset(participant, cuts.get(role)!, this.#epochs);
      else participant.withdraw(this.#epochs);
    }
    const outcome =
      back.length === 0 ? 'nothing is undone' : `${rolesInProse(back)} ${back.length > 1 ? 'go' : 'goes'} back`;
    this.#note('crash', failed.name, `${failed.name} crashes: ${outcome}`);
  }

  /** Takes the steps in which nobody has a say: joins of `par`, and what the coordinator decides about each `try`. */
  #settle(): void {
    while (this.#alive.filter((participant) => this.#advance(participant)).length > 0);
  }

  #advance(participant: Participant): boolean {
    const { monitor, machine, name } = participant;
    if (!monitor.position) return false;
    const joined = [...monitor.position.completed].find(({ kind }) => kind === 'parallel');
    if (joined) {
      monitor.position.moveTo(joined.next!);
      return true;
    }
    const notices = finishedLevels(monitor).flatMap(({ lane }) => this.#coordinator.finish(name, lane));
    for (const notice of notices) this.#notices.add(notice);
    const change = this.#notices.nextChange(monitor);
    if (change) participant.changeLevel(change);
    if (change?.kind === 'switch') {
      this.#note('step', name, `handle (${signatureOf(machine.regions[change.region]!).join(', ')})`);
    }
    return change !== undefined || notices.length > 0;
  }

  #note(look: Note['look'], role: string, text: string): void {
    this.#events.push({ kind: 'note', look, role, text });
  }

  /** The run so far, with a row for each message. */
  chart(): Item[] {
    const waiting = new Set(this.#alive.flatMap(({ mailbox }) => mailbox.list()));
    const timed = this.#alive.some(({ machine }) => machine.timed);
    const fateOf = (envelope: Envelope): Arrow['fate'] => {
      if (this.#epochs.isWithdrawn(envelope)) return 'undone';
      return waiting.has(envelope) ? 'waiting' : this.#taken.has(envelope) ? undefined : 'dropped';
    };
    return this.#events.map((event, index): Item => {
      if ('kind' in event) return { ...event, number: index + 1 };
      const { envelope, edge, time } = event;
      return {
        kind: 'arrow',
        look: edge.transition.unreliable ? 'unreliable' : envelope.kind,
        from: envelope.from,
        targets: [{ role: envelope.to }],
        text: edge.label === '' && envelope.kind === 'connect' ? 'connect' : signatureText(edge.transition),
        number: index + 1,
        aside: timed ? `at ${durationText(time)}` : undefined,
        notes: [],
        fate: fateOf(envelope),
      };
    });
  }
}
