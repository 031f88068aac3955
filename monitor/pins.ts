// A pin is a point in a role's history that the outside knows of. A rollback stops short of it where it can.
import { lastOf, windowsOf, type Resets } from './clocks.js';
import type { Entry, Pasts } from './entries.js';
import { isTimeout } from './format/machine.js';
import type { Participant } from './participant.js';
import type { Edge } from './machine.js';
import { Monitor } from './monitor.js';
import { replayEntry } from './replay.js';
import type { Cuts } from './undo.js';

/** For each role that has a pin, the position below which its history stands. */
export type Pins = ReadonlyMap<string, number>;

export function isPin(entry: Entry): boolean {
  return entry.kind === 'call' ? !entry.repeatable : entry.kind === 'cue' || entry.kind === 'effect';
}

/** Whether the call at this position has reached only actors that can go back, and so pins nothing. */
export type Revocable = (role: string, position: number) => boolean;

/** The pins of effects, cues and timeouts. Those that a rollback must pass anyway, to reach `forced`, are left out. */
export function recordedPins(pasts: Pasts, forced?: Cuts, isRevocable?: Revocable): Map<string, number> {
  const pins = new Map<string, number>();
  for (const [role, past] of pasts) {
    const pinsAt = (position: number): boolean => {
      const entry = past.at(position)!;
      return entry.kind === 'step' ? isTimeout(entry) : isPin(entry) && !isRevocable?.(role, position);
    };
    let position = forced?.get(role) ?? past.end;
    while (position > past.floor && !pinsAt(position - 1)) position--;
    if (position > past.floor) pins.set(role, position);
  }
  return pins;
}

/** What a pin depends on stands with it: a receive cannot stay if its send is undone, nor an answer without its call. */
export function withCauses(pasts: Pasts, pins: Pins): Pins {
  const standing = new Map(pins);
  const followed = new Map<string, number>();
  const pending = new Set(pins.keys());
  const keep = (participant: string, position: number): void => {
    if (!pasts.has(participant) || position < (standing.get(participant) ?? 0)) return;
    standing.set(participant, position + 1);
    pending.add(participant);
  };
  for (const role of pending) {
    pending.delete(role);
    const past = pasts.get(role)!;
    const { scope = '', stable = 0 } = past;
    const end = Math.min(standing.get(role)!, past.end);
    for (let position = followed.get(role) ?? Math.max(past.floor, stable); position < end; position++) {
      const entry = past.at(position)!;
      if (entry.kind === 'receive') keep(scope + entry.envelope.from, entry.envelope.position);
      for (const cause of past.dependenciesAt?.(position)?.causes ?? []) keep(cause.participant, cause.position);
    }
    followed.set(role, Math.max(end, past.floor, stable));
  }
  return standing;
}

/**
 * The pin of the last timed step from `cut` to `end` that could not be done again in time, if the role set out from there
 * `now` and took as long as it did before. A clock whose reset is undone starts later too.
 */
export function timedPin({ machine, history }: Participant, cut: number, end: number, now: number): number | undefined {
  if (!machine.timed || cut >= end || !history?.canReplayTo(cut)) return undefined;
  const snapshot = history.snapshots.findLast(({ position }) => position <= cut);
  const monitor = new Monitor(machine);
  monitor.restore(snapshot?.monitor);
  let setOut = Math.max(0, ...(monitor.resets?.values() ?? []));
  for (let position = snapshot?.position ?? 0; position < cut; position++) {
    const entry = history.at(position)!;
    replayEntry(monitor, entry);
    if ('time' in entry) setOut = Math.max(setOut, entry.time);
  }

  const resets = new Map(monitor.resets);
  let pin: number | undefined;
  for (let position = cut; position < end; position++) {
    const entry = history.at(position)!;
    const edge = replayEntry(monitor, entry);
    if (!edge || !('time' in entry)) continue;
    const again = now + entry.time - setOut;
    if (again > lastChance(edge, resets)) pin = position + 1;
    for (const clock of edge.transition.timing?.resets ?? []) resets.set(clock, again);
  }
  return pin;
}

/** The last moment for a step. What has won a race wins again only until its timeout. */
function lastChance(edge: Edge, resets: Resets): number {
  const timeout = edge.from.race?.timeout;
  const closes = lastOf(windowsOf(edge.transition.timing, resets))?.closes ?? -1;
  return timeout && timeout !== edge
    ? Math.min(closes, windowsOf(timeout.transition.timing, resets)[0]!.opens)
    : closes;
}
