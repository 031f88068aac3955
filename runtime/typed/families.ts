import { familyOf, roundFrom } from '../../monitor/format/rounds.js';
import type { Edge } from '../../monitor/machine.js';
import type { Message, ReceiveOptions } from '../roles/messages.js';
import { UsageError } from '../core/errors.js';
import type { StateContext } from './context.js';

export type PayloadOf = (position: number, member: string) => readonly unknown[];

export async function sendRound(
  context: StateContext,
  family: string,
  label: string,
  payloadOf: PayloadOf,
): Promise<void> {
  const first = context.node.edges.filter((edge) => edge.label === label && familyOf(edge.peer) === family);
  for (const [position, member] of membersOfRound(context, first).entries())
    await context.me.send(member, label, ...payloadOf(position, member));
}

export async function receiveRound(context: StateContext, options: ReceiveOptions | undefined): Promise<Message[]> {
  const messages: Message[] = [];
  for (const member of membersOfRound(context, context.node.edges))
    messages.push(await context.me.receive(member, options));
  return messages;
}

function membersOfRound({ me }: StateContext, first: readonly Edge[]): readonly string[] {
  const { states } = me.runner.machine.role.regions[me.region.index]!;
  const round = roundFrom(
    states,
    first.map(({ transition }) => transition),
  );
  if (!round) throw new UsageError(`${me.role} does not take this step with the members of a family here.`);
  return round.steps.map(({ peer }) => peer);
}
