import type { Envelope } from '../../../monitor/envelope.js';
import type { CompiledProtocol } from '../../../monitor/format/protocol.js';
import { Coordinator, finishedLevels, Notices, type Notice } from '../../../monitor/levels.js';
import { machinesOf } from '../../../monitor/link.js';
import { isIncoming } from '../../../monitor/machine.js';
import type { Offer } from '../../../monitor/offers.js';
import { Participant } from '../../../monitor/participant.js';

export interface Line {
  action: string;
  from?: string;
  to?: string;
  label?: string;
  crashed?: string[];
}

/** Runs a protocol under a schedule that `pick` decides, with slow channels, lost messages and crashes. */
export function randomRun(protocol: CompiledProtocol, pick: (count: number) => number, steps: number) {
  const lines: Line[] = [];
  const coordinator = new Coordinator(protocol);
  const roles = [...machinesOf(protocol).values()].map((machine) => ({
    me: new Participant(machine),
    notices: new Notices(),
    reported: new Set<number>(),
    post: [] as Notice[],
    inFlight: [] as Envelope[],
  }));
  const announce = (notices: Notice[]) => roles.forEach(({ post }) => post.push(...notices));
  const post = (envelope: Envelope) => {
    lines.push({ action: 'send', from: envelope.from, to: envelope.to, label: envelope.label });
    roles.find(({ me }) => me.name === envelope.to)!.inFlight.push(envelope);
  };

  function movesOf({ me, notices, reported, post: waiting, inFlight }: (typeof roles)[number]) {
    const { monitor, name } = me;
    const take = (offer: Offer) => () => {
      lines.push({ action: 'receive', from: offer.envelope.from, to: name, label: offer.envelope.label });
      me.take(offer, 0);
    };
    me.sweep();
    const change = notices.nextChange(monitor);
    const changeLevel = () => {
      const crashed = [...notices.crashed];
      lines.push(change!.kind === 'switch' ? { action: 'switch', to: name, crashed } : { action: 'leave', to: name });
      me.changeLevel(change!);
    };
    if (change) return [changeLevel];
    const interrupt = me.offerInterrupt();
    if (interrupt) return [take(interrupt)];

    const moves: (() => unknown)[] = [];
    for (const sender of new Set(inFlight.map(({ from }) => from))) {
      moves.push(() =>
        me.deliver(
          inFlight.splice(
            inFlight.findIndex(({ from }) => from === sender),
            1,
          )[0]!,
        ),
      );
    }
    if (waiting.length > 0) moves.push(() => notices.add(waiting.shift()!));
    for (const { lane } of finishedLevels(monitor).filter(({ lane }) => !reported.has(lane))) {
      moves.push(() => reported.add(lane) && announce(coordinator.finish(name, lane)));
    }
    if ([...(monitor.position?.completed ?? [])].some(({ kind }) => kind !== 'try')) moves.push(() => monitor.settle());
    for (const node of monitor.active()) {
      const offer = node.kind === 'action' && me.offer(undefined, node.region);
      if (offer) moves.push(take(offer));
      for (const edge of node.edges) {
        const { action, peer, label } = edge;
        if (edge.transition.unreliable && isIncoming(action) && !offer) {
          moves.push(() => lines.push({ action: 'skip', from: peer, to: name, label }) && me.step(edge, 0));
        } else if (peer === '') {
          moves.push(() => pick(3) === 0 && me.interrupt(edge, [], 0, 0).forEach(post));
        } else if (!isIncoming(action)) {
          moves.push(() =>
            action === 'send' || action === 'connect' ? post(me.send(edge, [], 0, 0)) : me.step(edge, 0),
          );
        }
      }
    }
    if (!me.machine.role.robust && monitor.active().some(({ kind }) => kind === 'try')) {
      moves.push(
        () => pick(8) === 0 && lines.push({ action: 'crash', from: name }) && announce(coordinator.crash(name)),
      );
    }
    return moves;
  }

  for (let step = 0; step < steps; step++) {
    const moves = roles.filter(({ me }) => !coordinator.crashed.has(me.name)).flatMap(movesOf);
    if (moves.length === 0) return { lines, ended: true };
    moves[pick(moves.length)]!();
  }
  return { lines, ended: false };
}
