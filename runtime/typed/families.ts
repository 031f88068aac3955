import { familyOf, roundFrom } from '../../monitor/format/rounds.js';
import type { Edge } from '../../monitor/machine.js';
import type { Message, ReceiveOptions } from '../endpoint.js';
import { UsageError } from '../errors.js';
import type { Place } from './place.js';
import { borrow, lend, Step } from './step.js';

export type PayloadOf = (position: number, member: string) => readonly unknown[];

export async function sendRound(place: Place, family: string, label: string, payloadOf: PayloadOf): Promise<Step> {
  const first = place.node.edges.filter((edge) => edge.label === label && familyOf(edge.peer) === family);
  for (const [position, member] of membersOfRound(place, first).entries())
    await place.me.send(member, label, ...lend(payloadOf(position, member)));
  return new Step(place);
}

export async function receiveRound(place: Place, options: ReceiveOptions | undefined): Promise<unknown> {
  const messages: Message[] = [];
  for (const member of membersOfRound(place, place.node.edges)) messages.push(await place.me.receive(member, options));
  for (const { payload } of messages) borrow(payload);
  return { messages, next: new Step(place) };
}

function membersOfRound({ me }: Place, first: readonly Edge[]): readonly string[] {
  const { states } = me.seat.machine.role.regions[me.region.index]!;
  const round = roundFrom(
    states,
    first.map(({ transition }) => transition),
  );
  if (!round) throw new UsageError(`${me.role} does not take this step with the members of a family here.`);
  return round.steps.map(({ peer }) => peer);
}
