import type { ScopeState } from '../format/machine.js';
import { isIncoming, reachable, type Edge } from '../machine.js';
import { MOST_READINGS, waysTo, type Goal } from './assume.js';
import { clip, type Entry } from './entry.js';
import type { LogViolation } from './findings.js';
import { NOT_LOGGED } from './payloads.js';
import { letterOf, type Letter, type Player } from './player.js';
import type { Outcome, Reading } from './reading.js';

/** Follows a `send` line. */
export function send(reading: Reading, sender: Player, entry: Entry): Outcome {
  if (sender.machine.unchecked) return sendUnchecked(reading, sender, entry) ?? reading.alone;
  if (sender.copies && isCopy(sender, entry)) return reading.alone;
  const edge = sender.monitor.position ? sureEdge(sender, entry) : edgeAfterReceives(sender, entry);
  if (!edge) return search(reading, sender, entry);
  deliver(reading, sender.post(edge, entry));
  return reading.collect(sender);
}

/** Whether the line logs the sender's latest interrupt again, for another of its receivers. */
function isCopy(sender: Player, { to, label }: Entry): boolean {
  const others = sender.copies!.filter((copy) => copy.to !== to || copy.label !== label);
  const found = others.length < sender.copies!.length;
  sender.copies = others;
  return found;
}

/** A role without blocks has one way forward. */
function edgeAfterReceives(sender: Player, entry: Entry): Edge | undefined {
  for (;;) {
    const edge = sender.outgoing(entry);
    const offer = edge ? undefined : sender.offer();
    if (!offer?.edge) return edge;
    sender.assume(offer, entry, false);
  }
}

/** The edge, where no interrupt or crash that the role may have heard of leaves room for doubt. */
function sureEdge(sender: Player, { to, label }: Entry): Edge | undefined {
  if (to === '' || sender.mailbox.interrupts.length > 0 || sender.setting.crashed.length > 0) return undefined;
  return sender.monitor.find('send', to, label);
}

function search(reading: Reading, sender: Player, entry: Entry): Outcome {
  const { to, label } = entry;
  const byPeer = sender.machine.byMessage.get(label);
  const edgeAt = (player: Player): Edge | undefined => {
    const edge = player.outgoing(entry);
    const misdirected = edge?.peer === '' && to !== '' && (to === player.name || !scopeOf(edge).roles.includes(to));
    return misdirected ? undefined : edge;
  };
  const goal = {
    by: entry,
    regions: [...(byPeer?.get(to) ?? []), ...(byPeer?.get('') ?? [])],
    reached: (player: Player) => edgeAt(player) !== undefined,
  };
  return reading.attempt(sender, {
    ...goal,
    further: (player) => (edgeAt(player)!.peer === '' ? laterInstances(player, goal, edgeAt) : []),
    perform(player, where) {
      const edge = edgeAt(player)!;
      const letters = edge.peer === '' ? player.raise(edge, entry) : [player.post(edge, entry)];
      for (const letter of letters) deliver(where, letter);
    },
    refusal(player) {
      const happened = `sent ${clip(label)}() ${to === '' ? 'with no "to", as only an interrupt may be' : `to ${to}`}`;
      return player.violation({ code: 'unexpected-message', happened }, entry.line);
    },
  });
}

const scopeOf = (edge: Edge): ScopeState => edge.from.state as ScopeState;

/** A role that can get through a scope without sending may have done so, and mean its interrupt for a later one. */
function laterInstances(first: Player, goal: Goal, edgeAt: (player: Player) => Edge | undefined): Player[] {
  const instanceAt = (player: Player): string | undefined => {
    const body = edgeAt(player)?.from.children[0];
    return body && `${body.lane}/${player.monitor.instanceOf(body).join()}`;
  };
  const ways: Player[] = [];
  for (let player = first, idle = 0; idle < 2;) {
    const passed = instanceAt(player);
    const [next] = waysTo(player.clone(), { ...goal, reached: (moved) => (instanceAt(moved) ?? passed) !== passed });
    if (!next) break;
    idle = next.mailbox.size < player.mailbox.size ? 0 : idle + 1;
    // The latest instances are the likeliest.
    if (ways.unshift((player = next)) >= MOST_READINGS) ways.pop();
  }
  return ways;
}

function deliver(reading: Reading, letter: Letter): void {
  const receiver = reading.player(letter.to)!;
  if (!receiver.machine.unchecked && !receiver.hasCrashed) receiver.deliver(letter);
}

/** A peer of a hand-written local protocol has no machine, so its message is judged by the receiver's. */
export function sendUnchecked(reading: Reading, sender: Player, entry: Entry): LogViolation | undefined {
  const { from, to, label, line, payload = NOT_LOGGED } = entry;
  const receiver = to === '' ? reading.players.find(({ machine }) => !machine.unchecked)! : reading.player(to)!;
  if (receiver.machine.unchecked) return undefined;
  const fits = (edge: Edge): boolean => isIncoming(edge.action) && edge.peer === from && edge.label === label;
  const edge = [...reachable(receiver.monitor.active())].find(({ edges }) => edges.some(fits))?.edges.find(fits);
  if (edge) {
    const kind = edge.from.kind === 'scope' ? 'interrupt' : edge.action === 'accept' ? 'connect' : 'message';
    receiver.deliver(letterOf(sender.sendUntagged(kind, receiver.name, label, payload, 0), entry, undefined));
    return undefined;
  }
  const inFrames = receiver.machine.byMessage.get(label)?.get(from) ?? [];
  const mayBeStale = inFrames.some(
    ({ frames, nodes }) => frames.length > 0 || nodes.some((node) => node.kind === 'scope' && node.edges.some(fits)),
  );
  if (mayBeStale) return void receiver.excuseLater(entry);
  return receiver.violation({ code: 'unexpected-message', happened: `was sent ${clip(label)}() by ${from}` }, line);
}
