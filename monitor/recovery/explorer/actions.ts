import { isTimeout } from '../../format/machine.js';
import { failureModelOf } from '../../levels.js';
import { isIncoming, isWithin, type Edge, type Node } from '../../machine.js';
import type { Offer } from '../../offers.js';
import type { Participant } from '../../participant.js';
import { stepText } from '../../violation.js';
import { edgeTaken, type Change, type LocalState } from './local-state.js';
import { Flaw, messageText } from './global-state.js';

/** Something that a role can do by itself. */
interface Action {
  readonly text: string;
  readonly take: (epoch: number) => Change;
  readonly optional?: boolean;
  /** It is the default of a weak choice, and needs this chooser to be gone. */
  readonly without?: string;
}

export interface Options {
  readonly actions: Action[];
  /** There would be more, but for the bound on loops. */
  bounded: boolean;
}

/** What the role's code may do next, given that no step is taken more than `rounds` times. */
export function optionsOf(local: LocalState, rounds: number): Options {
  const { view } = local;
  const options: Options = { actions: [], bounded: false };
  const add = (action: Action, taken = 0): void => {
    if (taken < rounds) options.actions.push(action);
    else options.bounded = true;
  };
  const timesTaken = (edge: Edge): number => local.entries.filter((entry) => edgeTaken(entry) === edge).length;

  const mayUndoReceive = local.entries.at(-1)?.kind === 'receive' && failureModelOf(local.machine.protocol) === 'none';

  // An interrupt that has arrived goes before everything in its scope.
  const interrupt = view.offerInterrupt();
  if (interrupt) add(taking(local, interrupt, (participant) => participant.offerInterrupt()!));
  const scope = interrupt?.edge?.from;
  const isPreempted = (node: Node): boolean => !!scope && (node === scope || isWithin(node.region, scope.children[0]!));

  for (const node of view.monitor.active().filter((node) => !isPreempted(node))) {
    for (const edge of node.edges) if (!isIncoming(edge.action)) add(acting(local, edge), timesTaken(edge));
    for (const sender of node.senders) {
      const offerTo = (participant: Participant): Offer | undefined => participant.offer(sender, node.region);
      const offer = offerTo(view);
      if (offer) add(taking(local, offer, (participant) => offerTo(participant)!));
      else for (const edge of skippable(node, sender)) add(skipping(local, edge), timesTaken(edge));
    }
    if (node.senders.length > 0 && node.checkpoint && mayUndoReceive) add(waiting(local));
    if (node.kind !== 'try' && view.monitor.position?.completed.has(node)) {
      add(leaving(local, node), node.kind === 'scope' ? view.monitor.instanceOf(node.children[0]!).at(-1)! - 1 : 0);
    }
  }
  return options;
}

function acting(local: LocalState, edge: Edge): Action {
  const interrupts = edge.from.kind === 'scope';
  const act = (participant: Participant, epoch: number): Change['envelopes'] | void => {
    if (interrupts) return participant.interrupt(edge, [], 0, epoch);
    if (edge.action === 'send' || edge.action === 'connect') return [participant.send(edge, [], 0, epoch)];
    return participant.step(edge, 0);
  };
  const text = stepText(edge);
  return {
    text,
    take: (epoch) => local.change(`${edge.from.region.index} ${text} ${epoch}`, (copy) => act(copy, epoch), edge),
    // Only an exit ends a `loop`, so that is something which the members have to do in the end.
    optional: edge.from.state.kind === 'scope' && !edge.from.state.escape,
  };
}

function taking(local: LocalState, { envelope, edge }: Offer, again: (participant: Participant) => Offer): Action {
  const text = `take ${envelope.label}() from ${envelope.from}`;
  const take = (): Change => {
    if (!edge) throw new Flaw('reception-error', `${local.name} is given ${messageText(envelope)} and cannot take it`);
    return local.change(edge, (copy) => copy.take(again(copy), 0), edge);
  };
  return { text, take };
}

function skippable({ edges }: Node, sender: string): Edge[] {
  const optional = edges.every(({ transition }) => transition.unreliable);
  return edges.filter(({ peer, transition }) => peer === sender && (optional || transition.fallback || sender === ''));
}

function skipping(local: LocalState, edge: Edge): Action {
  return {
    text: isTimeout(edge) ? stepText(edge) : `go on without ${edge.label}() from ${edge.peer}`,
    take: () => local.change(edge, (copy) => copy.step(edge, 0), edge),
    ...(edge.transition.fallback && { without: edge.peer }),
  };
}

/** A role passes a checkpoint as it begins to wait, which puts its last receive out of a crash's reach. */
function waiting(local: LocalState): Action {
  const take = (): Change => local.change('wait', ({ history }) => history!.passCheckpoint());
  return { text: 'pass a checkpoint', take, optional: true };
}

function leaving(local: LocalState, block: Node): Action {
  const leave = (copy: Participant): void => {
    copy.monitor.position!.moveTo(block.next!);
    copy.sweep();
  };
  return { text: `leave the ${block.kind === 'scope' ? 'scope' : 'par'}`, take: () => local.change(block, leave) };
}
