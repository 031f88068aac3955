import type { Envelope } from '../../monitor/envelope.js';
import type { Protocol } from '../../monitor/format/protocol.js';
import { machinesOf } from '../../monitor/link.js';
import type { Edge } from '../../monitor/machine.js';
import { regionFor } from '../../monitor/offers.js';
import { Participant } from '../../monitor/participant.js';
import type { Histories } from '../support/random-races.js';

/** A line of a log. */
export interface Step {
  action: 'send' | 'receive' | 'timeout';
  from?: string;
  to?: string;
  label?: string;
}

interface Event {
  text: string;
  /** For an opening: the id under which its arbiter may take it. */
  opening?: string;
}

interface World {
  roles: Record<string, Participant>;
  events: Record<string, Event[]>;
  /** What is on its way, for each sender, receiver and lane. */
  wires: Record<string, Envelope[]>;
  taken: string[];
  log: Step[];
}

/** No role takes more steps than this, which is about two rounds of a loop. */
const LONGEST = 6;
/** A few protocols have far more states than the rest. The search then sees only their shorter runs. */
const MOST_WORLDS = 1_000;

/**
 * Plays the real monitors and mailboxes in every order, with every delay of a message. Gives the runs that come to their
 * end, and throws for one that gets stuck, leaves a message, or gives a role one that it cannot take.
 */
export function allRuns(protocol: Protocol): { histories: Histories; log: Step[] }[] {
  const machines = [...machinesOf(protocol)];
  const start: World = {
    roles: Object.fromEntries(machines.map(([name, machine]) => [name, new Participant(machine)])),
    events: Object.fromEntries(machines.map(([name]) => [name, []])),
    wires: {},
    taken: [],
    log: [],
  };
  const worlds = new Map([['', start]]);
  const runs = new Map<string, { histories: Histories; log: Step[] }>();
  for (const world of worlds.values()) {
    const { roles, events, wires, taken, log } = world;
    if (Object.values(events).some(({ length }) => length > LONGEST)) continue;
    const next = successors(world);
    for (const one of worlds.size < MOST_WORLDS ? next : []) {
      const key = keyOf(one);
      if (!worlds.has(key)) worlds.set(key, one);
    }
    if (next.length > 0) continue;

    const stuck = Object.values(roles).find(({ monitor, mailbox }) => !monitor.mayStop || mailbox.size > 0);
    if (stuck || Object.values(wires).flat().length > 0)
      throw new Error(`${stuck?.name} is stuck or has a message left after ${JSON.stringify(events)}`);
    const counted = (list: Event[]) => list.filter(({ opening }) => !opening || taken.includes(opening));
    const histories = Object.fromEntries(
      Object.entries(events).map(([role, list]) => [role, counted(list).map(({ text }) => text)]),
    );
    runs.set(JSON.stringify(events), { histories, log });
  }
  return [...runs.values()];
}

const idOf = ({ from, payload }: Pick<Envelope, 'from' | 'payload'>) => `${from}${payload[0] as number}`;

function keyOf({ roles, events, wires, taken }: World) {
  const places = Object.values(roles).map(({ monitor, mailbox }) => [
    monitor.snapshot(),
    mailbox.list().map(idOf).sort(),
  ]);
  const underWay = Object.values(wires).flatMap((wire) => wire.map((envelope) => idOf(envelope) + envelope.to));
  return JSON.stringify([places, events, underWay.sort(), taken.toSorted()]);
}

function successors(world: World): World[] {
  const found: World[] = [];
  const move = (name: string, act: (role: Participant, next: World) => void) => {
    const role = copyOf(world.roles[name]!);
    const { roles, events, wires, taken, log } = world;
    const next = {
      roles: { ...roles, [name]: role },
      events: { ...events, [name]: [...events[name]!] },
      wires: { ...wires },
      taken: [...taken],
      log: [...log],
    };
    act(role, next);
    found.push(next);
  };

  for (const [wire, [head, ...rest]] of Object.entries(world.wires)) {
    if (head) move(head.to, (role, { wires }) => ((wires[wire] = rest), role.deliver({ ...head })));
  }
  for (const [name, participant] of Object.entries(world.roles)) {
    const { monitor } = participant;
    if (monitor.position?.completed.size)
      move(name, (role) => monitor.position && role.monitor.settle() && role.sweep());
    const offers = [(role: Participant) => role.offerInterrupt()];
    for (const node of monitor.active()) {
      offers.push(...node.senders.map((sender) => (role: Participant) => role.offer(sender, node.region)));
      for (const edge of node.edges.filter(({ action, peer }) => action === 'send' || peer === ''))
        move(name, (role, next) => step(role, edge, next));
    }
    for (const offerTo of offers.filter((one) => one(participant))) {
      move(name, (role, { events, taken, log }) => {
        const offer = offerTo(role)!;
        const { from, label } = offer.envelope;
        if (!offer.edge) throw new Error(`${name} cannot take ${label} after ${JSON.stringify(events)}`);
        role.take(offer, 0);
        events[name]!.push({ text: `${from}?${label}` });
        taken.push(idOf(offer.envelope));
        log.push({ action: 'receive', from, to: name, label });
      });
    }
  }
  return found;
}

/** The payload is the sender's count of its steps, by which an opening is known again. */
function step(role: Participant, edge: Edge, { events, wires, log }: World) {
  const { name } = role;
  const { action, peer, label, transition } = edge;
  const payload = [events[name]!.length];
  if (action === 'receive') {
    role.step(edge, 0);
    events[name]!.push({ text: 'after' });
    return void log.push({ action: 'timeout', to: name });
  }
  const sent = peer === '' ? role.interrupt(edge, payload, 0, 0) : [role.send(edge, payload, 0, 0)];
  for (const envelope of sent) {
    const wire = [name, envelope.to, envelope.lane, envelope.kind].join();
    wires[wire] = [...(wires[wire] ?? []), envelope];
  }
  events[name]!.push({ text: `${peer}!${label}`, opening: transition.opening && idOf({ from: name, payload }) });
  log.push({ action: 'send', from: name, to: peer, label });
}

function copyOf({ machine, monitor, mailbox }: Participant): Participant {
  const copy = new Participant(machine);
  copy.monitor.restore(monitor.snapshot());
  for (const envelope of mailbox.list()) copy.mailbox.push(regionFor(copy.monitor, envelope), { ...envelope });
  return copy;
}
