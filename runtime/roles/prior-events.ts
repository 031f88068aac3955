// Reads from a role's history, and from what rollbacks have taken out of it, what its next run is to meet.
import { isStep, type Call, type Cued, type Entry, type Refusal } from '../../monitor/entries.js';
import { areConcurrent, type Machine } from '../../monitor/machine.js';
import type { Participant } from '../../monitor/participant.js';
import { isPin } from '../../monitor/pins.js';
import { isError } from '../../monitor/realms.js';
import { messageOf } from '../core/errors.js';
import type { Run } from './effect-state.js';

export interface PriorEvent {
  readonly entry: Exclude<Entry, { kind: 'drop' | 'checkpoint' | 'effect' | 'refusal' }>;
  /** Where the history has it. Nothing, while it is undone. */
  position: number | undefined;
  /** The new run is past this point. */
  passed: boolean;
  /** It stands for the outcome of a call that has to run again, and says why. */
  readonly rerun?: 'unfinished' | 'failed';
}

type Event = Omit<PriorEvent, 'entry'> & { readonly entry: PriorEvent['entry'] | Refusal };

/** `crash` is the error with which the role itself has crashed, if it has. */
export function priorEvents(
  { history, machine }: Participant,
  from: number,
  undone: readonly Entry[],
  crash: { readonly error: unknown } | undefined,
): PriorEvent[] {
  const running = history!.snapshots.find(({ position }) => position === from)?.calls ?? [];
  const kept = [...running, ...history!.since(from)];
  if ([kept, undone].every((entries) => entries.every((entry) => isStep(entry) || isSilent(entry)))) return [];
  const all = [
    ...kept.flatMap((entry, index) => eventsOf(entry, from - running.length + index)),
    ...undone.flatMap((entry) => eventsOf(entry, undefined)),
  ];
  const events = withReruns(withoutRefused(all, machine), history!.end, crash);
  // Steps matter only for the order of what comes after them.
  return events.slice(0, events.findLastIndex(({ entry }) => !isStep(entry)) + 1);
}

/**
 * Of the `undone` entries, those that the new run may meet again. It makes a call anew that never started or was `revoked`,
 * and it asks an actor anew, unless a pin depends on the answer. Whatever came after those may have other inputs.
 */
export function withoutVoidCalls(
  runs: WeakMap<Call, Run> | undefined,
  undone: Entry[],
  revoked: readonly Entry[],
): Entry[] {
  const unstarted = undone.filter((entry) => isPin(entry) && runs?.get(entry as Call)?.started === false);
  const left = withoutCalls(undone, [...unstarted, ...revoked]);
  const unpinned = left.slice(left.findLastIndex(isPin) + 1);
  const query = unpinned.findIndex((entry) => entry.kind === 'call' && entry.actor !== undefined);
  return query < 0 ? left : withoutCalls(left, unpinned.slice(query));
}

/** A sleep keeps its end. */
function withoutCalls(entries: Entry[], calls: readonly Entry[]): Entry[] {
  const keys = new Set(calls.flatMap((entry) => (entry.kind === 'call' && entry.until === undefined ? entry.key : [])));
  return keys.size > 0 ? entries.filter((entry) => !('key' in entry && keys.has(entry.key))) : entries;
}

const isSilent = (entry: Entry): entry is Extract<Entry, { kind: 'drop' | 'checkpoint' }> =>
  entry.kind === 'drop' || entry.kind === 'checkpoint';

function eventsOf(entry: Entry, position: number | undefined): Event[] {
  // A deadline whose passing was undone passes again by itself.
  if (isSilent(entry) || (entry.kind === 'overdue' && position === undefined)) return [];
  if (entry.kind !== 'effect') return [{ entry, position, passed: false }];
  const { key, result } = entry;
  const name = key.replace(/^\d+\/|\/\d+$/g, '');
  return [
    {
      entry: { kind: 'call', key, name, ...(name.startsWith('new ') && { repeatable: true }) },
      position,
      passed: false,
    },
    { entry: { kind: 'outcome', key, result }, position, passed: false },
  ];
}

/** Leaves out each cue that was refused, with the calls that its code made. */
function withoutRefused(events: readonly Event[], { regions }: Machine): PriorEvent[] {
  const result: PriorEvent[] = [];
  for (const event of events) {
    if (event.entry.kind !== 'refusal') {
      result.push(event as PriorEvent);
      continue;
    }
    const at = result.findLastIndex(({ entry }) => entry.kind === 'cue');
    if (at < 0) continue;
    const [cue, ...since] = result.splice(at);
    const region = regions[(cue!.entry as Cued).branch ?? 0]!;
    const calls = since.flatMap(({ entry }) =>
      entry.kind === 'call' && !areConcurrent(regions[entry.branch ?? 0]!, region) ? entry.key : [],
    );
    result.push(...since.filter(({ entry }) => !('key' in entry && calls.includes(entry.key))));
  }
  return result;
}

/**
 * Gives each call of the history one outcome. An error is given again only if the role got over it, and a call that
 * never ended runs again only once the replay has shown that it is still wanted.
 */
function withReruns(events: readonly PriorEvent[], end: number, crash: { error: unknown } | undefined): PriorEvent[] {
  const lastDeed = events.findLastIndex(
    ({ entry, position }) => isPin(entry) || (position !== undefined && isStep(entry)),
  );
  const lastKeptStep = events.findLastIndex(({ entry, position }) => position !== undefined && isStep(entry));
  const latest = new Map<string, [PriorEvent, index: number]>();
  for (const [index, event] of events.entries())
    if (event.entry.kind === 'outcome') latest.set(event.entry.key, [event, index]);
  const rerun = (key: string, why: PriorEvent['rerun']): PriorEvent => ({
    entry: { kind: 'outcome', key, result: undefined },
    position: end,
    passed: false,
    rerun: why,
  });

  const unfinished = events.flatMap(({ entry, position }) =>
    entry.kind === 'call' && !entry.nested && position !== undefined && !latest.has(entry.key)
      ? rerun(entry.key, 'unfinished')
      : [],
  );
  const result = events.flatMap((event, index): PriorEvent[] => {
    const { entry } = event;
    if (entry.kind === 'overdue') return index < lastKeptStep ? [event] : [];
    if (entry.kind !== 'outcome') return [event];
    // A call that ran again has its last outcome in the place of its first.
    const [last, at] = latest.get(entry.key) ?? [];
    if (last?.entry.kind !== 'outcome') return [];
    latest.delete(entry.key);
    const isOvercome = at! < lastDeed && !(crash && isCausedBy(crash.error, last.entry.result));
    return [last.entry.threw && !isOvercome ? rerun(entry.key, 'failed') : last];
  });
  // A call that never ended must not win a race against one that did.
  const last = result.findLastIndex(({ entry, position }) => position !== undefined || entry.kind === 'outcome');
  return result.toSpliced(last + 1, 0, ...unfinished);
}

/** An error from another process is a copy, so its message has to do. */
function isCausedBy(error: unknown, cause: unknown): boolean {
  for (let depth = 0; error !== undefined && depth < 10; depth++) {
    if (error === cause || messageOf(error).includes(messageOf(cause))) return true;
    error = isError(error) ? error.cause : undefined;
  }
  return false;
}

/** A `catch` may have made these calls. If the effect that threw has run again since, a replay does not go there. */
export function callsAfterErrors({ history }: Participant, from: number): Set<string> {
  const keys = new Set<string>();
  let hasThrown = false;
  for (const entry of history!.since(from)) {
    if (isStep(entry)) hasThrown = false;
    else if (entry.kind === 'overdue' || (entry.kind === 'outcome' && entry.threw)) hasThrown = true;
    else if (entry.kind === 'call' && hasThrown) keys.add(entry.key);
  }
  return keys;
}

/** The calls that have changed an actor and stay in the history, unless an error or an interrupt may make a replay skip them. */
export function bindingCalls(runner: Participant, from: number, events: readonly PriorEvent[]): PriorEvent[] {
  const calls = events.filter(
    ({ entry, position = -1 }) =>
      entry.kind === 'call' && entry.actor && !entry.repeatable && !entry.nested && position >= from,
  );
  if (calls.length === 0) return calls;
  const optional = callsAfterErrors(runner, from);
  const answered = new Set(
    events.flatMap(({ entry, rerun }) => (entry.kind === 'outcome' && !entry.threw && !rerun ? entry.key : [])),
  );
  const lastPreemption = from + runner.history!.since(from).findLastIndex(isPreemption);
  return calls.filter(({ entry, position }) => {
    const { key } = entry as Call;
    return answered.has(key) && !optional.has(key) && position! > lastPreemption;
  });
}

const isPreemption = (entry: Entry): boolean =>
  entry.kind === 'switch' || ('envelope' in entry && entry.envelope.kind === 'interrupt');
