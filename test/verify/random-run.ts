import type { Envelope } from '../../monitor/envelope.js';
import type { Protocol } from '../../monitor/format/protocol.js';
import { machinesOf } from '../../monitor/link.js';
import { Participant } from '../../monitor/participant.js';

const RUNS = 12;
const STEPS = 300;

/** Plays a protocol on the real monitors and mailboxes under seeded random schedules, and says what goes wrong. */
export function randomRunFault(protocol: Protocol): string | undefined {
  let seed = 1;
  const below = (bound: number) => (seed = (seed * 48_271) % 2_147_483_647) % bound;
  for (let run = 0; run < RUNS; run++) {
    const fault = play(protocol, below);
    if (fault) return fault;
  }
  return undefined;
}

function play(protocol: Protocol, below: (bound: number) => number): string | undefined {
  const roles = new Map([...machinesOf(protocol)].map(([name, machine]) => [name, new Participant(machine)]));
  /** What is on its way, in order for each sender and receiver. */
  const wires = new Map<string, Envelope[]>();
  const post = (envelope: Envelope) => {
    const wire = `${envelope.from} ${envelope.to}`;
    wires.set(wire, [...(wires.get(wire) ?? []), envelope]);
  };

  for (let step = 0; step < STEPS; step++) {
    const moves: (() => unknown)[] = [];
    const interrupts: (() => unknown)[] = [];
    for (const wire of wires.values())
      if (wire.length > 0) moves.push(() => roles.get(wire[0]!.to)!.deliver(wire.shift()!));

    for (const role of roles.values()) {
      const { monitor } = role;
      if (monitor.position?.completed.size) moves.push(() => monitor.settle() && role.sweep());
      const offers = [role.offerInterrupt()];
      for (const node of monitor.active()) {
        offers.push(...node.senders.map((sender) => role.offer(sender, node.region)));
        for (const edge of node.edges.filter(({ action }) => action === 'send')) {
          if (edge.peer === '') interrupts.push(() => role.interrupt(edge, [], 0, 0).forEach(post));
          else moves.push(() => post(role.send(edge, [], 0, 0)));
        }
      }
      for (const offer of offers.filter((found) => found !== undefined)) {
        if (!offer.edge) return `${role.name} cannot take ${offer.envelope.label}`;
        moves.push(() => role.take(offer, 0));
      }
    }

    // Nobody has to interrupt, unless a block has no other way to end.
    const idle = [...roles.values()].some(({ monitor }) => monitor.active().some(({ kind }) => kind === 'idle'));
    const options = interrupts.length > 0 && (moves.length > 0 ? below(10) === 0 : idle) ? interrupts : moves;
    if (options.length === 0) {
      const stuck = [...roles.values()].find(({ monitor, mailbox }) => !monitor.mayStop || mailbox.size > 0);
      return stuck && `${stuck.name} is stuck, or is left with a message`;
    }
    options[below(options.length)]!();
  }
  return undefined;
}
