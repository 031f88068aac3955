import { finishedLevels, Notices } from '../levels.js';
import type { Edge } from '../machine.js';
import { leaving } from './assume.js';
import { clip, type Entry } from './entry.js';
import type { LogViolation } from './findings.js';
import type { Player } from './player.js';
import type { Outcome, Reading } from './reading.js';

const refusing =
  (happened: string, { line }: Entry) =>
  (player: Player): LogViolation =>
    player.violation({ code: 'unexpected-message', happened }, line);

/** Follows a `skip` line: the role goes on without an unreliable message, or takes the default of a weak choice. */
export function skip(reading: Reading, receiver: Player, entry: Entry): Outcome {
  const { from, label } = entry;
  const edgeAt = ({ monitor }: Player): Edge | undefined => {
    const edge = monitor.find('receive', from, label);
    return (edge?.transition.unreliable ?? edge?.transition.fallback) ? edge : undefined;
  };
  const perform = (player: Player): void => {
    const edge = edgeAt(player)!;
    if (edge.transition.fallback) {
      player.setting.crash(from);
      // An announcement that the chooser's crash cut short counts for nobody.
      const offer = player.offer(from, edge.from.region);
      if (offer) player.discard(offer);
    }
    player.pass(edge, entry, false);
  };
  return reading.attempt(receiver, {
    by: entry,
    regions: receiver.machine.byMessage.get(label)?.get(from),
    reached: (player) => edgeAt(player) !== undefined,
    perform,
    refusal: refusing(`went on without ${clip(label)}() from ${from}`, entry),
  });
}

/** Follows a `switch` line: the role starts the handler for these crashes. */
export function switchLevel(reading: Reading, role: Player, entry: Entry): Outcome {
  const notices = new Notices();
  for (const crashed of entry.crashed) notices.add({ crashed });
  return reading.attempt(role, {
    by: entry,
    reached: ({ monitor }) => notices.nextChange(monitor) !== undefined,
    perform(player) {
      player.changeLevel(notices.nextChange(player.monitor)!);
      for (const crashed of entry.crashed) player.setting.crash(crashed);
    },
    refusal: refusing(`switched to a handler for the crash of ${entry.crashed.join(' and ')}`, entry),
  });
}

/** Follows a `leave` line: the role leaves a `try` that it has run to its end. */
export function leave(reading: Reading, role: Player, entry: Entry): Outcome {
  return reading.attempt(role, {
    by: entry,
    reached: ({ monitor }) => finishedLevels(monitor).length > 0,
    perform: (player) => player.changeLevel(leaving(finishedLevels(player.monitor)[0]!)),
    refusal: refusing('left a try', entry),
  });
}
