import { constraintText, durationText } from '../../../monitor/format/timing-text.js';
import { allowedBy, type Timing } from '../../../monitor/format/timing.js';
import type { Details, Diagnostics } from '../../diagnostics.js';
import { actionOf } from '../../project/steps.js';
import type { Message } from '../../resolve/global.js';
import { abridged, actionText, labelText, listed, messageText } from '../words.js';
import type { Resets } from './resets.js';
import type { Moment, Schedule } from './schedule.js';
import { type Check, type Edge, SENT } from './timeline.js';

export function reportFailure(check: Check, run: Schedule, resets: Resets, diagnostics: Diagnostics): void {
  const { timeline } = run;
  const { kind, role, messages, span } = check;
  const action = actionsText(check);
  const moments = whatHappened(run.moments);
  const round = roundText(moments);
  const steps = story(moments, role);

  if (kind === 'wait') {
    const opens = opening(check, run);
    diagnostics.error(
      'not-wait-free',
      span,
      `${role} may have to wait for ${labelText(messages[0]!.label)} from ${messages[0]!.from}${round}`,
      {
        help: `open the window of ${role} later, or give ${messages[0]!.from} an earlier deadline`,
        run: [
          ...steps,
          `${role} can ${action} ${opens.strict ? 'right after' : 'from'} ${durationText(opens.time)}, before it is sent`,
        ],
      },
    );
    return;
  }

  const waitsForSender = kind === 'receive' && !messages[0]!.unreliable;
  const ready = Math.max(run.instant(timeline.cursor(role)), waitsForSender ? run.instant(SENT) : 0);
  const allowed = allowedAt(check);
  const clocks = [...new Set(allowed.flat().map(({ clock }) => clock))];
  const readings = clocks.map(
    (clock) => `${clock} is ${durationText(ready - run.instant(timeline.clock(role, clock)))}`,
  );
  diagnostics.error('infeasible-timing', span, `${role} can be left with no allowed time to ${action}${round}`, {
    ...resets.advise(role, messages, advice(moments, role, ready)),
    run: [
      ...steps,
      `at ${durationText(ready)}: ${role} cannot ${action}: ${listed(readings)}, and it needs ${constraintText(allowed)}`,
    ],
  });
}

export function reportUnboundedSender({ role, messages, span }: Check, resets: Resets, diagnostics: Diagnostics): void {
  const { from, label } = messages[0]!;
  diagnostics.warning(
    'unbounded-sender',
    span,
    `nothing makes ${from} send ${labelText(label)} before the deadline of ${role}`,
    resets.advise(role, messages, {
      help: `the monitor of ${role} enforces the deadline, so be ready for \`too-late\`; to rule it out, give deadlines to the actions that lead here`,
    }),
  );
}

export function reportClosedBranch(message: Message, resets: Resets, diagnostics: Diagnostics): void {
  diagnostics.error(
    'closed-branch',
    message.span,
    `it is always too late for the branch that starts with ${messageText(message)}`,
    resets.advise(message.from, [message], {
      help: `give ${message.opening ? 'the race more time' : `${message.from} a later deadline here`}, or remove the branch`,
    }),
  );
}

/** The usual cause is that the role's previous action has no deadline at all. */
function advice(moments: readonly Moment[], role: string, ready: number): Pick<Details, 'help' | 'related'> {
  for (const { note, time } of moments.toReversed()) {
    if (note.kind === 'event' && note.roles.includes(role)) break;
    if ((note.kind !== 'send' && note.kind !== 'receive') || actorOf(note.kind, note.message) !== role) continue;
    const { message } = note;
    const allowed = allowedBy(note.kind === 'send' ? message.senderTiming : message.receiverTiming) ?? [[]];
    if (time < ready || time === 0 || allowed.every((ranges) => ranges.some(({ max }) => max))) break;
    const action = actionText(actionOf(message, role));
    return {
      help: `give ${role} a deadline to ${action} as well`,
      related: [{ message: `${role} may take any time to ${action}`, span: message.span }],
    };
  }
  return { help: `give ${role} a later deadline here, or give the actions before this one earlier deadlines` };
}

function actionsText({ role, messages }: Check): string {
  return listed(
    messages.map((message) => actionText(actionOf(message, role))),
    'or',
  );
}

function allowedAt({ kind, messages }: Check): NonNullable<Timing['allowed']> {
  return messages.flatMap((message) => allowedBy(kind === 'send' ? message.senderTiming : message.receiverTiming)!);
}

/** The start of the first window that is not empty. */
function opening({ windows }: Check, run: Schedule): { time: number; strict?: boolean } {
  const timed = ({ variable, offset, strict }: Edge) => ({ time: run.instant(variable) + offset, strict });
  const inOrder = (a: ReturnType<typeof timed>, b: ReturnType<typeof timed>): number =>
    a.time - b.time || Number(a.strict ?? false) - Number(b.strict ?? false);
  const starts = windows.flatMap(({ after, before }) => {
    const start = after.map(timed).sort(inOrder).at(-1)!;
    const open = before
      .map(timed)
      .every(({ time, strict }) => (strict || start.strict ? start.time < time : start.time <= time));
    return open ? [start] : [];
  });
  return starts.sort(inOrder)[0]!;
}

/** Leaves out what each role only did in a block that ran on after it was cut short. */
function whatHappened(moments: readonly Moment[]): Moment[] {
  const undoing = new Map<string, number>();
  return moments
    .toReversed()
    .filter(({ note }) => {
      if (note.kind === 'restore' && !undoing.has(note.role)) undoing.set(note.role, note.depth);
      if (note.kind === 'save' && undoing.get(note.role) === note.depth) undoing.delete(note.role);
      return !((note.kind === 'send' || note.kind === 'receive') && undoing.has(actorOf(note.kind, note.message)));
    })
    .reverse();
}

/** Names the round of the loop that the run last went round, unless a cut came after it. */
function roundText(moments: readonly Moment[]): string {
  const last = moments.findLast(({ note }) => note.kind === 'repeat' || note.kind === 'restore')?.note;
  if (last?.kind !== 'repeat') return '';
  const entered = moments.findLastIndex(({ note }) => note.kind === 'enter' && note.loop === last.loop);
  const repeats = moments.slice(entered).filter(({ note }) => note.kind === 'repeat' && note.loop === last.loop);
  return `, once ${last.loop.name} has reached round ${repeats.length + 1}`;
}

/** The actions that lead up to the role's next one, in order of time. */
function story(moments: readonly Moment[], role: string): readonly string[] {
  const involved = new Set([role]);
  const steps: { time: number; text: string }[] = [];
  for (const { note, time } of moments.toReversed()) {
    if (note.kind === 'send' || note.kind === 'receive') {
      const { from, to } = note.message;
      const actor = actorOf(note.kind, note.message);
      if (!involved.has(actor) && !(steps.length === 0 && to === role)) continue;
      involved.add(from);
      steps.push({ time, text: `${actor} ${actionText(actionOf(note.message, actor), 's')}` });
    } else if (note.kind === 'event' && note.roles.some((other) => involved.has(other))) {
      for (const other of note.roles) involved.add(other);
      steps.push({ time, text: note.text });
    }
  }
  const lines = steps
    .reverse()
    .sort((a, b) => a.time - b.time)
    .map(({ time, text }) => `at ${durationText(time)}: ${text}`);
  return abridged(lines);
}

function actorOf(kind: 'send' | 'receive', { from, to }: Message): string {
  return kind === 'send' ? from : to;
}
